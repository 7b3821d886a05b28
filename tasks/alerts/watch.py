"""What the ledger notes before and after a run. The caller holds the lake's lock."""

from typing import Literal

from tasks.alerts.facts import adopt_stored_history, forecast_facts, mark_as_history, state_facts
from tasks.alerts.ledger import Ledger
from tasks.lake import Lake
from tasks.settings import Settings

RunKind = Literal["daily", "backfill"]


def before_run(ledger: Ledger, settings: Settings, lake: Lake, kind: RunKind) -> None:
    """Writes only what a kill would otherwise lose, so a refused run leaves the lake as it was."""
    stored = ledger.model_dump()
    if kind == "backfill" and not ledger.backfilling:
        # A killed daily run may have left news, which must not pass for the backfill's history.
        ledger.add(
            forecast_facts(ledger, settings, lake, settings.names, daily=False),
            settings.alerts.destinations,
        )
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


def after_run(ledger: Ledger, settings: Settings, lake: Lake, kind: RunKind) -> None:
    if kind == "backfill":
        mark_as_history(ledger, settings, lake)
        ledger.backfilling = False
    elif run := lake.last_run():
        covered = [name for name in settings.names if name in run.covered]
        ledger.add(
            forecast_facts(ledger, settings, lake, covered, daily=True) + state_facts(run),
            settings.alerts.destinations,
        )
    ledger.save(lake)
