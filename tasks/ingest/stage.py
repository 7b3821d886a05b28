"""From a source's delivery and the stored history to validated prices."""

from tasks.ingest import Scope, clock, ingest_delivery, storing
from tasks.jobs.findings import Findings
from tasks.jobs.job import Issuer, Job, damage, fault
from tasks.jobs.progress import Series
from tasks.lake import Lake, SeriesState, table_key
from tasks.pipeline.open_run import OpenRun, Stage
from tasks.settings.series import SeriesSettings
from tasks.sources.bars import Delivery


def _jobs(current: OpenRun, series: Series) -> list[Job]:
    run, name, delivery = current.run, series.name, series.delivery
    series.delivery = None
    if delivery is None:
        return []
    if isinstance(delivery, Exception):
        # Through a task all the same, which the UI then shows as failed.
        return [Job(name, _undelivered, [], {"why": fault(delivery)})]
    settings = run.sources[name]
    starts = [run.settings.start, run.span.start]
    start = min(filter(None, starts)) if all(starts) else None
    arguments = {
        "settings": settings,
        "delivery": delivery,
        "scope": Scope(run.as_of, start, run.settings.window),
        "clock": clock(settings, run.started),
    }
    needs = [table_key(table, name) for table in storing.TABLES]
    return [Job(name, ingest, needs, arguments, {"before": current.before.get(name)})]


def ingest(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    settings: SeriesSettings,
    delivery: Delivery,
    scope: Scope,
    clock: object,
    before: SeriesState | None,
) -> Findings:
    """`clock` changes whenever the time alone could change the result."""
    stored = storing.read_stored(excerpt, name, settings, before)
    found = ingest_delivery(name, settings, stored, delivery, issuer.now, scope)
    return Findings(
        quarantined=storing.store(excerpt, name, found, issuer.run_id),
        checks=found.checks_json,
        held=found.held,
        held_at=found.held_at,
        stale=found.stale,
        notices=dict(found.notices),
    ) + damage(excerpt, name, ["quarantine", "revisions"])


def _undelivered(excerpt: Lake, issuer: Issuer, name: str, why: Findings) -> Findings:
    return why


INGEST = Stage("ingest", "Join a source's prices to the stored ones, and validate them.", _jobs)
