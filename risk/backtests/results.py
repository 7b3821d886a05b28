"""The result of one test, and of a whole backtest."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import nan
from typing import NamedTuple

import pandas as pd

PASS, REJECT, FAIL = "pass", "reject", "fail"
GREEN, YELLOW, RED = "green", "yellow", "red"
INFO = "info"
NOT_APPLICABLE = "not applicable"


class NotApplicable(Exception):
    """A test cannot be made on this sample. The message says why, and becomes its detail."""


class Finding(NamedTuple):
    """The result of one test: statistic, p-values, verdict and detail. What it lacks is NaN."""

    statistic: float = nan
    p_value: float = nan
    exact_p_value: float = nan
    verdict: str = INFO
    detail: str = ""


COLUMNS = ("test", *Finding._fields)


def counted(number: int, thing: str = "day") -> str:
    """Format a count with its noun, such as "1 day" or "2 breaches"."""
    ending = "" if number == 1 else "es" if thing.endswith("ch") else "s"
    return f"{number:,} {thing}{ending}"


def percent(level: float) -> str:
    """Format a level as a percentage, such as "97.5%"."""
    return f"{100 * level:.10g}%"


@dataclass(frozen=True, repr=False)
class Backtest:
    """The results of every test of one model at one level. `backtest["duration"]` gives one.

    Attributes
    ----------
    level
        The confidence level of the forecasts.
    days
        The days that have both a loss and a VaR.
    missing
        The days that lack either.
    breaches
        The days on which the loss exceeded VaR.
    notes
        Whatever in the input looks like a mistake, in words.
    findings
        By test: `statistic`, `p_value`, `exact_p_value`, `verdict` and `detail`.
    horizon
        The days that each loss spans.

    Examples
    --------
    >>> import risk
    >>> result = risk.backtest(loss=[0.5, 1.5, -0.2], var=[1.0, 1.0, 1.0], level=0.9)
    >>> result["breaches"].detail
    '1 in 3 days; 0.3 expected'
    >>> result.to_frame()["test"].head(3).tolist()
    ['breaches', 'missing', 'traffic_light']
    """

    level: float
    days: int
    missing: int
    breaches: int
    notes: tuple[str, ...]
    findings: Mapping[str, Finding]
    horizon: int = 1

    def __getitem__(self, test: str) -> Finding:
        return self.findings[test]

    def __iter__(self) -> Iterator[str]:
        return iter(self.findings)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each test: test, statistic, p_value, exact_p_value, verdict, detail."""
        rows = [(test, *finding) for test, finding in self.findings.items()]
        return pd.DataFrame(rows, columns=list(COLUMNS))

    def __repr__(self) -> str:
        over = f" over {counted(self.horizon)}" if self.horizon > 1 else ""
        heading = (
            f"Backtest at {percent(self.level)}{over}: {counted(self.breaches, 'breach')} in "
            f"{counted(self.days)}, {self.missing:,} missing"
        )
        table = self.to_frame().set_index("test").drop(columns="detail").rename_axis(None)
        body = table.to_string(na_rep="", float_format="{:.4g}".format)
        return "\n".join([heading, *(f"Note: {note}" for note in self.notes), body])
