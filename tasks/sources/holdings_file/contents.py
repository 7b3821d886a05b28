"""The rows, securities and notes that are read from a holdings file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from tasks.sources.holdings_file import (
    trades,
)
from tasks.sources.holdings_file.positions import Security
from tasks.sources.holdings_file.rows import Log
from tasks.sources.terms import no_terms

COLUMNS = [
    "date",
    "series",
    "group",
    "quantity",
    "value",
    "price",
    "market_value",
    "weight",
    "line",
]


@dataclass(frozen=True)
class HoldingsFile:
    """A holdings file as it was understood."""

    #: The columns `COLUMNS`, in the order of the dates, which are all NaT if the file has none.
    #: A row has either a `quantity` or a `value`. The columns after those are the file's own.
    rows: pd.DataFrame
    securities: Mapping[str, Security]
    #: The bonds and derivatives, as `tasks.sources.terms.read_terms` gives them.
    terms: pd.DataFrame = field(default_factory=no_terms)
    log: Log = field(default_factory=Log)
    #: Whether the rows are trades, which `held` adds up.
    are_trades: bool = False
    #: Whether it is someone else's export of one day, which may be the day after the last close.
    is_snapshot: bool = False
    #: The file's name, for messages.
    name: str = ""
    #: The column that was taken for each role, such as "quantity".
    columns: Mapping[str, str] = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        """The warnings about this file: whatever may make the book's figures wrong."""
        return self.log.warnings

    @property
    def currencies(self) -> dict[str, str]:
        """The currency of each name's price, where the file gives it."""
        return {name: one.currency for name, one in self.securities.items() if one.currency}

    def held(self, splits: Mapping[str, pd.DataFrame] | None = None) -> pd.DataFrame:
        """Return the holdings: the rows, or the trades added up across these splits."""
        return trades.added_up(self.rows, splits or {}) if self.are_trades else self.rows


def tidy(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with the columns `COLUMNS`, in the order of their dates."""
    rows = rows.reindex(columns=COLUMNS)
    texts = {key: pd.Categorical(rows[key]) for key in ("series", "group")}
    rows = rows.assign(
        **{key: own.categories.astype("str").take(own.codes) for key, own in texts.items()}
    )
    rows = rows.astype({"date": "datetime64[us]"})
    if not rows["date"].is_monotonic_increasing:
        rows = rows.sort_values("date", kind="stable")
    return rows.reset_index(drop=True)
