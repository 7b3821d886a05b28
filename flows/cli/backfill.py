"""`tailwatch backfill`: recompute the forecasts for a range of days."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Annotated

from flows.cli.options import DEFAULT_CONFIG, ConfigOption, ModelOption, SeriesOption, day_option

if TYPE_CHECKING:
    from flows.outcome import Outcome
    from tasks.pipeline import Run


def backfill(
    config: ConfigOption = None,
    start: Annotated[date | None, day_option("--start", "The first day to forecast.")] = None,
    end: Annotated[date | None, day_option("--end", "The last day to forecast.")] = None,
    series: SeriesOption = None,
    model: ModelOption = None,
) -> None:
    """Recompute the forecasts for a range of days.

    Forecasts for other days stay as they are. If it is stopped, the same command resumes it.
    """
    from flows.cli.launching import launch

    path = config or DEFAULT_CONFIG

    def plan() -> Run:
        from tasks.settings import load_settings

        settings = load_settings(path)
        from tasks.pipeline import Run

        return Run.backfill(settings, start, end, series, model)

    def flow() -> Outcome:
        from flows.backfill import backfill

        return backfill(str(path.absolute()), start, end, series, model)

    launch(plan, flow)
