"""The pipeline's interface to a portfolio, whose returns are its members' at fixed weights."""

import json
from contextlib import suppress
from datetime import date

import pandas as pd

from tasks import record
from tasks.errors import DamagedFileError, TailwatchError
from tasks.forecasts import Returns, member_notes
from tasks.jobs.findings import Findings
from tasks.lake import Lake, table_key
from tasks.returns import as_series, portfolio_returns, series_returns
from tasks.returns.gaps import member_gaps
from tasks.subjects.series import Prices, ReturnsTerms, SeriesSubject

_BACKTESTED_DAYS = 250
#: The tag of the table `returns` that keeps the `member_notes`, so that each model's job need not
#: read the members' prices again.
_NOTES = "notes"


class PortfolioSubject(SeriesSubject):
    """A portfolio of series at fixed weights, as the pipeline's stages value and forecast it."""

    def has_configured_source(self, lake: Lake) -> bool:
        return True  # `_prices` checks each member's

    def forecaster(self, lake: Lake) -> Returns:
        table, tags = lake.read_file("returns", self.name)
        days = json.loads(tags.get(_NOTES, "{}"))
        said = {day: note for note in days for day in days[note]}
        notes = pd.Series(list(said.values()), pd.DatetimeIndex(list(said)), dtype="str")
        return Returns(as_series(table), notes, self.fits)

    def record_files(self, lake: Lake) -> list[str]:
        priced = {self.name, *self.members}
        with suppress(DamagedFileError):  # its record may rest on members that it no longer has
            for text in lake.read("published", self.name, columns=["basis"])["basis"].unique():
                priced |= record.Basis.read(text).prices.keys()
        return [table_key("prices", one) for one in sorted(priced)]

    def _prices(self, lake: Lake) -> Prices:
        prices = {}
        for name, member in self.members.items():
            prices[name], tags = lake.read_file("prices", name)
            if tags.get("source") != member.source:
                raise TailwatchError(
                    f"its member {name} has no prices yet: that series needs a successful run first"
                )
        return prices

    def _returns(self, prices: Prices, window: int) -> tuple[pd.DataFrame, Returns]:
        table = portfolio_returns(prices, self.members, self.origin)
        held = [name for name, weight in (self.origin.weights or {}).items() if weight]
        own = {name: as_series(series_returns(prices[name], self.members[name])) for name in held}
        return table, Returns(as_series(table), member_notes(as_series(table), own, window))

    def _tags(self, forecaster: Returns) -> dict[str, str]:
        notes = forecaster.notes
        if notes is None or notes.empty:
            return {}
        days = pd.Series(pd.DatetimeIndex(notes.index).strftime("%Y-%m-%d"))
        return {_NOTES: json.dumps({note: list(on) for note, on in days.groupby(notes.to_numpy())})}

    def _check_prices(self, prices: Prices, last: date | None, terms: ReturnsTerms) -> Findings:
        days = {name: pd.DatetimeIndex(prices[name]["date"]) for name in self.members}
        calendars = {name: member.calendar for name, member in self.members.items()}
        found = member_gaps(days, calendars, terms.window + _BACKTESTED_DAYS)
        holes = found.holes
        if terms.as_of and last and terms.as_of < last and not terms.span.closed:
            # A look back reports that day's figures, whose window may have had other holes.
            then = {name: own[own <= pd.Timestamp(terms.as_of)] for name, own in days.items()}
            holes = member_gaps(then, calendars, terms.window + _BACKTESTED_DAYS).holes or holes
        return Findings(stale=found.lag, gaps=holes)
