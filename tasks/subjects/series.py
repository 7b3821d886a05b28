"""The pipeline's interface to a price series, whose returns come from its own prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache

import pandas as pd

import risk
from tasks import record
from tasks.forecasts import Returns
from tasks.jobs.findings import Findings, Issue
from tasks.jobs.job import RunInfo
from tasks.jobs.recipes import Span
from tasks.jobs.scope import RunScope
from tasks.jobs.subject import States, Subject
from tasks.lake import Lake, StoredSeries, table_key
from tasks.returns import as_series, series_returns

#: The stored prices of each series, by name.
Prices = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class ReturnsTerms:
    """The settings that the returns stage needs for a series or a portfolio."""

    is_ingested: bool
    window: int
    span: Span
    as_of: date | None


@dataclass(frozen=True)
class SeriesSubject(Subject):
    """A price series as the pipeline's stages value and forecast it; also a portfolio's base."""

    origin: StoredSeries
    members: Mapping[str, StoredSeries]
    fits: risk.FitCache = field(default_factory=risk.FitCache, compare=False)

    @property
    def source_files(self) -> list[str]:
        return [table_key("prices", one) for one in self.members or [self.name]]

    @property
    def forecast_files(self) -> list[str]:
        return [table_key("returns", self.name)]

    def has_configured_source(self, lake: Lake) -> bool:
        return lake.tags("prices", self.name).get("source") == self.origin.source

    def valuation_terms(self, run: RunScope, states: States, findings: Findings) -> ReturnsTerms:
        return ReturnsTerms(findings.checks is not None, run.settings.window, run.span, run.as_of)

    def value(self, lake: Lake, run: RunInfo, terms: ReturnsTerms) -> Findings:
        # After a failed download the stored prices still count, if they are of the same source.
        if not (terms.is_ingested or self.has_configured_source(lake)):
            return Findings()
        prices = self._prices(lake)
        table, forecaster = self._returns(prices, terms.window)
        lake.write("returns", table, self.name, tags=self._tags(forecaster))
        last_date = table["date"].iloc[-1].date() if len(table) else None
        findings = Findings(has_returns=True, last_date=last_date)
        findings += self._check_prices(prices, last_date, terms)
        if self.origin.forecast:
            findings += Findings(short=_why_no_forecast(forecaster.returns, terms))
        return findings

    def forecaster(self, lake: Lake) -> Returns:
        return Returns(as_series(lake.read_file("returns", self.name)[0]), fits=self.fits)

    def recompute(self, lake: Lake, window: int) -> tuple[dict[str, pd.DataFrame], Returns]:
        table, forecaster = self._returns(self._prices(lake), window)
        return {"returns": table}, forecaster

    def record_files(self, lake: Lake) -> list[str]:
        return [table_key("prices", one) for one in sorted({self.name, *self.members})]

    def outcomes(self, lake: Lake, published: pd.DataFrame, horizon: int = 1) -> pd.DataFrame:
        return record.outcomes(
            published, cache(lambda one: lake.read_file("prices", one)[0]), horizon
        )

    def to_publish(
        self, lake: Lake, published: pd.DataFrame, issues: Sequence[Issue], is_on_hold: bool
    ) -> tuple[Sequence[Issue], str]:
        return issues, record.Basis.of(self.name, self.origin, self.members).text()

    def finish_record(self, lake: Lake, published: pd.DataFrame, basis: str) -> Findings:
        newest = published["as_of"].max()
        unsettled = published[published["date"].isna() & (published["basis"] != basis)]
        for day, text in unsettled[unsettled["as_of"] < newest][["as_of", "basis"]].to_numpy()[-1:]:
            priced = record.Basis.read(text).prices
            ended = [one for one in priced if lake.read("prices", one)["date"].max() <= day]
            if ended and newest - day < pd.Timedelta(days=365):
                notice = (
                    f"The forecast on record as of {day:%Y-%m-%d} has no outcome, because the "
                    f"prices of {', '.join(ended)} end there. Keep it for a day, with "
                    "forecast = false."
                )
                return Findings(notices={"record": notice})
        return Findings()

    def _prices(self, lake: Lake) -> Prices:
        price = [self.origin.price or "close"]
        return {self.name: lake.read_file("prices", self.name, columns=price)[0]}

    def _returns(self, prices: Prices, window: int) -> tuple[pd.DataFrame, Returns]:
        table = series_returns(prices[self.name], self.origin)
        return table, Returns(as_series(table))

    def _tags(self, forecaster: Returns) -> dict[str, str]:
        return {}

    def _check_prices(self, prices: Prices, last: date | None, terms: ReturnsTerms) -> Findings:
        doubts = risk.doubts.about_prices(prices[self.name][self.origin.price or "close"])
        return Findings(notices={"gross_returns": str(doubts[-1])} if doubts else {})


def _why_no_forecast(returns: pd.Series, terms: ReturnsTerms) -> str | None:
    """Explain why a series has no day that can be forecast, or return None if it has one."""
    count, window, span, as_of = len(returns), terms.window, terms.span, terms.as_of
    if count < window:
        until = f" up to {as_of}" if as_of else ""
        return (
            f"the window of {window:,} returns is longer than the {count:,} there are{until}: "
            "lower `window` in the configuration, or supply a longer history"
        )
    if span.of(returns)[window - 1 :].any():
        return None
    first, last = returns.index[window - 1], returns.index[-1]
    mend = "choose a range within them" if span.closed else "set an earlier `start`"
    return (
        f"none of the days asked for can be forecast, only those after {first:%Y-%m-%d} and up to "
        f"the one after {last:%Y-%m-%d}: {mend}"
    )
