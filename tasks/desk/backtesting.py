"""Compare the desk's reported P&L with the official VaR and with Tailwatch's P&L and net value."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

import risk
from tasks.record.official import YEAR, official_days

KINDS = ("actual", "hypothetical")

#: Over fewer days, a single one moves the Kolmogorov-Smirnov distance by more than a zone's width.
_FEWEST_FOR_ATTRIBUTION = 20
_VALUE_TOLERANCE = 0.01
_VALUES_CHECKED = 20


@dataclass(frozen=True)
class PnlStanding:
    """A book's backtests on its desk's P&L in the last 250 days, and its attribution."""

    levels: dict[float, risk.PnlBacktest]
    attribution: risk.Attribution | None

    @property
    def mistakes(self) -> dict[str, str]:
        """A warning for each of the desk's P&L series (actual, hypothetical) that looks wrong."""
        counts = self.levels[max(self.levels)].counts
        return {
            kind: f"the desk's {kind} P&L {'; and it '.join(count.notes)}"
            for kind, count in counts.items()
            if count.notes
        }


def backtest_rows(
    forecasts: pd.DataFrame, published: pd.DataFrame, pnl: pd.DataFrame, lead: str
) -> pd.DataFrame:
    """Build the table `pnl_backtests`: each day's official VaR beside the desk's reported P&L.

    There are no rows from before the desk's first figure.
    """
    frames, first = [], pnl.dropna(subset=list(KINDS), how="all")["date"].min()
    for (_, level), days in official_days(forecasts, published, lead).items():
        columns = {name: getattr(days, name) for name in ("as_of", "date", "model", "on_record")}
        rows = pd.DataFrame(columns).assign(
            level=level, var=days.var * days.exposure, theoretical=0.0 - days.loss * days.exposure
        )
        rows = rows[rows["date"] >= first]
        frames.append(rows.assign(**{kind: _gains(pnl, kind, rows) for kind in KINDS}))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _gains(pnl: pd.DataFrame, kind: str, rows: pd.DataFrame) -> "pd.Series[float]":
    """Return the desk's gain over each forecast's period, which may span a weekend or a holiday."""
    given = pnl.set_index("date")[kind].dropna()
    if given.empty:
        return pd.Series(np.nan, rows.index)
    starts, ends = (given.index.searchsorted(rows[edge], "right") for edge in ("as_of", "date"))
    values = given.to_numpy()
    sums = pd.Series([values[a:b].sum() for a, b in zip(starts, ends, strict=True)], rows.index)
    # A desk gives no figure for a holiday, which a book without a calendar has as a day.
    is_closed = (rows["theoretical"] == 0) & rows["date"].between(given.index[0], given.index[-1])
    return sums.astype(float).where(rows["date"].isin(given.index) | is_closed)


def pnl_standing(rows: pd.DataFrame) -> PnlStanding | None:
    """Count the breaches and test attribution on rows of `pnl_backtests`; None without any day."""
    levels, attribution = {}, None
    for level in sorted(rows["level"].unique().tolist()) if len(rows) else ():
        days = rows[rows["level"] == level].set_index("date")
        if days[list(KINDS)].tail(YEAR).notna().any(axis=None):
            gains = {kind: days[kind] for kind in (*KINDS, "theoretical")}
            levels[level] = risk.pnl_backtest(days["var"].clip(lower=0), level, last=YEAR, **gains)
    if not levels:
        return None
    days = rows[rows["level"] == max(levels)].set_index("date")
    if days["hypothetical"].tail(YEAR).count() >= _FEWEST_FOR_ATTRIBUTION:
        with suppress(risk.InputError):  # a book without risk has nothing to attribute
            attribution = risk.pnl_attribution(days["hypothetical"], days["theoretical"])
    return PnlStanding(levels, attribution)


def overdue(standing: PnlStanding, rows: pd.DataFrame) -> str | None:
    """Return a notice on the days without a desk's P&L. The last two may still be awaited."""
    due = rows["date"].drop_duplicates().sort_values()[: -risk.PnlCount.DAYS_TO_ARRIVE].max()
    said = []
    for kind, count in standing.levels[max(standing.levels)].counts.items():
        if count.missing and count.missing[0] <= due:
            days = ", ".join(f"{day:%Y-%m-%d}" for day in count.missing[-5:])
            more = f" and {len(count.missing) - 5} earlier days" if len(count.missing) > 5 else ""
            said.append(f"the desk's {kind} P&L has no figure for {days}{more}")
    return "; ".join(said) or None


def value_mismatch(pnl: pd.DataFrame, valuations: pd.DataFrame) -> str | None:
    """Warn if any of the desk's last 20 net values is over 1% from Tailwatch's valuation."""
    both = pnl[["date", "value"]].dropna().merge(valuations, on="date", suffixes=("", "_ours"))
    both = both.tail(_VALUES_CHECKED)
    off = both[
        (both["value"] - both["value_ours"]).abs() > _VALUE_TOLERANCE * both["value_ours"].abs()
    ]
    if off.empty:
        return None
    day, theirs, ours = off.iloc[-1][["date", "value", "value_ours"]]
    by = f", a difference of {abs(theirs / ours - 1):.1%}" if ours else ""
    others = f" It is over 1% off on {len(off)} of its last {len(both)} days." * (len(off) > 1)
    return (
        f"the desk's net value on {day:%Y-%m-%d} is {theirs:,.0f} and ours is {ours:,.0f}{by}."
        f"{others} Look for cash or a position that the holdings lack, or for another unit"
    )
