"""The pipeline's interface to a curve, rate, level or volatility, which has no returns."""

from dataclasses import dataclass

import pandas as pd

from tasks.forecasts import Returns
from tasks.jobs.findings import Findings
from tasks.jobs.job import RunInfo
from tasks.lake import Lake, table_key
from tasks.subjects.series import ReturnsTerms, SeriesSubject


@dataclass(frozen=True)
class FactorSubject(SeriesSubject):
    """A risk factor that only books use, and that is not forecast itself."""

    @property
    def source_files(self) -> list[str]:
        return [table_key(self.origin.table, self.name)]

    def has_configured_source(self, lake: Lake) -> bool:
        return lake.tags(self.origin.table, self.name).get("source") == self.origin.source

    def value(self, lake: Lake, run: RunInfo, terms: ReturnsTerms) -> Findings:
        if not (terms.is_ingested or self.has_configured_source(lake)):
            return Findings()
        lake.remove("returns", self.name)  # left from a time when its kind was `price`
        days = lake.read_file(self.origin.table, self.name)[0]["date"]
        return Findings(last_date=days.iloc[-1].date() if len(days) else None)

    def recompute(self, lake: Lake, window: int) -> tuple[dict[str, pd.DataFrame], Returns]:
        return {}, self.forecaster(lake)
