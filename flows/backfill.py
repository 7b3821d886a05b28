"""The backfill flow."""

from datetime import date

from prefect import flow

from flows.running import Outcome, carry_out
from tasks.pipeline import Run
from tasks.settings import load_settings


@flow(name="backfill", persist_result=False)
def backfill(
    config: str = "tailwatch.toml",
    start: date | None = None,
    end: date | None = None,
    series: list[str] | None = None,
    models: list[str] | None = None,
) -> Outcome:
    """Recompute the forecasts for a range of days, and no others. Run it again to resume.

    Args:
        config: The configuration file.
        start: The first day to forecast. Leave empty for the configuration's start.
        end: The last day to forecast. Leave empty for the latest.
        series: Recompute only these series and portfolios. Leave empty for all.
        models: Recompute only these models of the configuration. Leave empty for all.
    """
    return carry_out(Run.backfill(load_settings(config), start, end, series, models))
