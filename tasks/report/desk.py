"""A book's backtests on its desk's own P&L, and the attribution of that P&L."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

import risk
from tasks.desk import PnlStanding
from tasks.record.official import YEAR
from tasks.report.figures import RECENT_DAYS, Figure
from tasks.report.inputs import records
from tasks.report.plots import scatter_plot

_KINDS = ("actual", "hypothetical")
#: A desk's P&L that lacks more days than this no longer stands for the year.
_MOST_MISSING = 20


@dataclass(frozen=True)
class DeskSummary:
    """A book's results on its desk's own P&L: the attribution test's zone and recent breaches."""

    attribution: str | None
    recent_breaches: tuple[tuple[str, date], ...]
    #: The rows of the export, one for each level and kind of P&L.
    counts: tuple[dict[str, Any], ...] = field(default=(), hash=False)


def desk_summary(standing: PnlStanding, rows: pd.DataFrame, level: float) -> DeskSummary:
    since = rows["date"].drop_duplicates().nlargest(RECENT_DAYS).min()
    counts = standing.levels[level].counts if level in standing.levels else {}
    recent = tuple(
        (kind, day.date())
        for kind, count in counts.items()
        for day in count.breach_dates
        if kind in _KINDS and day >= since
    )
    found = standing.attribution
    attributed = found and {"attribution": found.zone, "spearman": found.spearman, "ks": found.ks}
    exported = tuple(
        {
            "as_of": rows["date"].max().date().isoformat(),
            "level": result.level,
            "pnl": kind,
            "is_official": kind == result.official,
            "breaches": count.breaches,
            "missing": len(count.missing),
            **{
                key: getattr(count, key)
                for key in ("days", "zone", "plus_factor", "frtb_multiplier")
            },
            **(attributed if attributed and kind == "hypothetical" else {}),
            "message": standing.mistakes.get(kind),
        }
        for result in standing.levels.values()
        for kind, count in result.counts.items()
    )
    return DeskSummary(found.zone if found else None, recent, exported)


def with_desk_zone(figure: Figure, standing: PnlStanding, rows: pd.DataFrame) -> Figure:
    """Replace a forecast's traffic-light zone and breach count by those from the desk's P&L.

    A P&L that covers only part of the year, or seems mistaken, hides no larger count by our own.
    """
    if (result := standing.levels.get(figure.level)) is None or figure.zone is None:
        return figure
    count = result.counts[result.official]
    is_short = count.days + min(len(count.missing), _MOST_MISSING) < (figure.zone_days or 0)
    if (is_short or standing.mistakes) and count.breaches <= (figure.zone_breaches or 0):
        return figure
    year = rows[rows["level"] == figure.level].tail(YEAR)
    return replace(
        figure,
        zone=count.zone,
        zone_days=count.days,
        zone_breaches=count.breaches,
        zone_pnl=result.official,
        days_on_record=int((year["on_record"] & year[result.official].notna()).sum()),
        plus_factor=count.plus_factor,
        frtb_multiplier=count.frtb_multiplier,
        frtb_desk=_desk_test(year, result.official, figure.level),
    )


def _desk_test(year: pd.DataFrame, kind: str, level: float) -> str | None:
    """Return the FRTB desk-level backtest's verdict on the desk's actual or hypothetical P&L.

    A missing P&L counts as a breach, unless it may still arrive.
    """
    loss = -year[kind].to_numpy()
    loss[-risk.PnlCount.DAYS_TO_ARRIVE :] = np.nan_to_num(loss[-risk.PnlCount.DAYS_TO_ARRIVE :])
    test = risk.backtest(loss, year["var"].clip(lower=0).to_numpy(), level, tests="frtb_desk")
    return None if np.isnan(test["frtb_desk"].statistic) else test["frtb_desk"].verdict


def desk_breaches(rows: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the breaches by actual and hypothetical P&L in the last 250 days, newest first."""
    year = records(rows.groupby("level").tail(YEAR)) if len(rows) else []
    found = [
        {key: row[key] for key in ("model", "level", "on_record")}
        | {"date": row["date"].date(), "pnl": kind}
        | {"loss_money": -row[kind], "var_money": row["var"]}
        for row in year
        for kind in _KINDS
        if -row[kind] > max(row["var"], 0)
    ]
    return sorted(found, key=lambda row: row["date"], reverse=True)


def desk_view(standing: PnlStanding, rows: pd.DataFrame) -> dict[str, Any]:
    """Return what the book's page shows of the desk's P&L."""
    days = rows[rows["level"] == max(standing.levels)].tail(YEAR)
    both = days.dropna(subset=["theoretical", "hypothetical"])
    return {
        "levels": standing.levels,
        "breaches": desk_breaches(rows),
        "attribution": standing.attribution,
        "scatter": scatter_plot(both["date"], both["theoretical"], both["hypothetical"]),
    }
