"""Update the ledger of alerts before and after a run. The caller holds the lake's lock."""

from typing import Literal

from tasks.alerts.detection import (
    adopt_stored_history,
    forecast_alerts,
    mark_as_history,
    state_alerts,
)
from tasks.alerts.holdings import holdings_alerts
from tasks.alerts.ledger import Ledger
from tasks.alerts.limits import limit_alerts
from tasks.alerts.pnl import pnl_alerts
from tasks.lake import Lake
from tasks.report import Summary
from tasks.settings import Settings

RunKind = Literal["daily", "backfill"]


def before_run(ledger: Ledger, settings: Settings, lake: Lake, kind: RunKind) -> None:
    """Note in the alert ledger, before a run, which stored days are too old to raise alerts.

    The ledger is saved only if it changed.
    """
    stored = ledger.model_dump()
    if kind == "backfill" and not ledger.backfilling:
        # A killed daily run may have left news, which must not pass for the backfill's history.
        facts = forecast_alerts(ledger, settings, lake, dict.fromkeys(settings.names), daily=False)
        ledger.add(facts, settings.alerts.destinations)
    if kind == "daily":
        adopt_stored_history(ledger, settings, lake, every=ledger.backfilling)
    ledger.marks = {series: marks for series, marks in ledger.marks.items() if marks}
    ledger.backfilling = kind == "backfill" and bool(ledger.marks)
    if ledger.model_dump() != stored:
        ledger.save(lake)


def after_refusal(ledger: Ledger, lake: Lake, *, was_backfilling: bool) -> None:
    if ledger.backfilling and not was_backfilling:
        ledger.backfilling = False
        ledger.save(lake)


def after_run(
    ledger: Ledger, settings: Settings, lake: Lake, kind: RunKind, summary: Summary | None = None
) -> None:
    """Add the run's alerts to the ledger. A `summary` saves reading unchanged series."""
    run = summary.run if summary else lake.last_run()
    known = {one.name: one for one in summary.series} if summary else {}
    facts = limit_alerts(ledger, run, lake, known) if run else []
    if kind == "backfill":
        mark_as_history(ledger, settings, lake)
        ledger.backfilling = False
    elif run:
        covered = set(run.covered)
        summaries = {name: known.get(name) for name in settings.names if name in covered}
        facts += forecast_alerts(ledger, settings, lake, summaries, daily=True) + state_alerts(run)
        facts += holdings_alerts(run, lake)
        facts += pnl_alerts(ledger, run, lake, settings.alerts.levels or settings.levels)
    ledger.add(facts, settings.alerts.destinations)
    ledger.save(lake)
