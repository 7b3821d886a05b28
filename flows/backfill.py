"""The backfill flow, which recomputes the forecasts for a range of past days."""

from datetime import date

from prefect import flow
from prefect.runtime import flow_run

import flows.own_packages  # noqa: F401
from flows.outcome import Outcome
from flows.pipeline import pipeline
from tasks.pipeline import Run
from tasks.settings import load_settings


def _run_name() -> str:
    start, end = (flow_run.parameters.get(key) for key in ("start", "end"))
    return " ".join(filter(None, ["backfill", start and f"from {start}", end and f"to {end}"]))


@flow(name="backfill", flow_run_name=_run_name, persist_result=False)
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
    return pipeline(Run.backfill(load_settings(config), start, end, series, models))
