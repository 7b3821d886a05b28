"""`tailwatch run`: the daily flow."""

from __future__ import annotations

from datetime import date
from functools import cache
from typing import TYPE_CHECKING, Annotated

from flows.cli.options import DEFAULT_CONFIG, ConfigOption, SeriesOption, day_option

if TYPE_CHECKING:
    from flows.outcome import Outcome
    from tasks.pipeline import Run


def run(
    config: ConfigOption = None,
    as_of: Annotated[date | None, day_option("--as-of", "Take no price after this day.")] = None,
    series: SeriesOption = None,
) -> None:
    """Fetch prices, forecast, backtest and write the report.

    This is the daily flow. It computes whatever is missing or out of date: on an empty lake,
    all history.
    """
    from flows.cli.launching import launch

    path = config or DEFAULT_CONFIG

    @cache
    def plan() -> Run:
        from tasks.settings import load_settings

        settings = load_settings(path)
        from tasks.pipeline import Run

        return Run.daily(settings, as_of, series)

    def flow() -> Outcome | None:
        from flows.daily import daily
        from flows.prepared import prepared

        with prepared(plan()):
            return daily(str(path.absolute()), as_of, series)

    launch(plan, flow)
