"""The daily flow, which fetches prices, forecasts VaR and ES, backtests and reports."""

from datetime import date

from prefect import flow, get_run_logger
from prefect.runtime import flow_run

import flows.own_packages  # noqa: F401
from flows.deployments.retrying import try_again_later
from flows.deployments.schedules import scheduled_series
from flows.outcome import Outcome, SeriesFailedError
from flows.pipeline import pipeline
from flows.prepared import prepared_run
from tasks.pipeline import Run
from tasks.settings import load_settings


def _run_name() -> str:
    schedule, as_of = (flow_run.parameters.get(key) for key in ("schedule", "as_of"))
    return " ".join(filter(None, ["daily", schedule, as_of and f"as of {as_of}"]))


@flow(name="daily", flow_run_name=_run_name, persist_result=False)
def daily(
    config: str = "tailwatch.toml",
    as_of: date | None = None,
    series: list[str] | None = None,
    schedule: str | None = None,
) -> Outcome | None:
    """Fetch new prices, compute whatever forecasts are missing, backtest and publish the report.

    Args:
        config: The configuration file.
        as_of: Take no price later than this day. Leave empty for the latest.
        series: Run only these series and portfolios. Leave empty for all.
        schedule: Run only the series of this schedule, such as asia, europe or us.
    """
    run = prepared_run() or Run.daily(load_settings(config), as_of, series)
    settings = run.settings
    if schedule:
        scheduled = [name for name in scheduled_series(settings, schedule) if name in run.names]
        if not scheduled:
            get_run_logger().info("The schedule %s has no series to run", schedule)
            return None
        run = Run.daily(settings, as_of, scheduled)
    try:
        return pipeline(run)
    except SeriesFailedError as error:
        made_of_others = [name for name in run.names if name not in run.sources]
        try_again_later(error.outcome.result.unavailable, made_of_others)
        raise
