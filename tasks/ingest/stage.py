"""The ingest stage's job: join a source's prices to the stored ones, and write the result."""

from tasks.ingest import Scope, clock, curves, ingest_delivery, storing
from tasks.jobs.findings import Findings
from tasks.jobs.job import Job, RunInfo, damage, fault
from tasks.jobs.stage import Progress, RunContext, Stage
from tasks.lake import Lake, SeriesState, table_key
from tasks.settings.series import SeriesSettings
from tasks.sources.bars import Delivery
from tasks.sources.curves.options import CurveSeries


def _jobs(current: RunContext, progress: Progress) -> list[Job]:
    run, name, delivery = current.run, progress.name, progress.delivery
    progress.delivery = None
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
    tables = curves.TABLES if isinstance(settings, CurveSeries) else storing.TABLES
    needs = [table_key(table, name) for table in tables]
    hints = {"before": current.before.get(name)}
    return [Job(name, ingest, needs, arguments, hints, is_light=True)]


def ingest(
    lake: Lake,
    run: RunInfo,
    name: str,
    settings: SeriesSettings,
    delivery: Delivery,
    scope: Scope,
    clock: object,
    before: SeriesState | None,
) -> Findings:
    """Validate and store one series' or curve's fetched data, and report what was found.

    `clock` changes when time alone could change the result.
    """
    if isinstance(settings, CurveSeries):
        curve = curves.read_stored(lake, name, settings, before)
        found = curves.ingest_curve(name, settings, curve, delivery, run.now, scope)
        store, histories = curves.store, ["curve_quarantine", "curve_revisions"]
    else:
        stored = storing.read_stored(lake, name, settings, before)
        found = ingest_delivery(name, settings, stored, delivery, run.now, scope)
        store, histories = storing.store, ["quarantine", "revisions"]
    return Findings(
        quarantined=store(lake, name, found, run.run_id),
        checks=found.checks_json,
        held=found.held,
        held_at=found.held_at,
        stale=found.stale,
        notices=dict(found.notices),
    ) + damage(lake, name, histories)


def _undelivered(lake: Lake, run: RunInfo, name: str, why: Findings) -> Findings:
    return why


INGEST = Stage("ingest", "Join a source's prices to the stored ones, and validate them.", _jobs)
