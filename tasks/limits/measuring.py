"""The table `limits`: each limit's figure and bound, by day."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

import risk
from tasks.settings.limits import LimitSettings

# A benchmark's figure stands through its market's holidays, and not through a dead feed.
_BENCHMARK_AGE = pd.Timedelta(days=7)


@dataclass(frozen=True)
class Figures:
    """What limits need of one book, portfolio or series. The frames are rows of the lake's tables.

    `values` has a row for each of its days, by date: a book's net value, else the `position`,
    or 1 without one. `forecasts` and `horizon_forecasts` are the lead model's.
    `has_stopped` is for one that is held, stale or has failed: its last figure is not carried on.
    `doubt` says why its figures cannot serve as a benchmark on the last day.
    """

    values: pd.Series
    forecasts: pd.DataFrame
    published: pd.DataFrame
    horizon_forecasts: pd.DataFrame
    stress_totals: pd.DataFrame
    has_stopped: bool = False
    doubt: str | None = None


def measure_limit(name: str, limit: LimitSettings, figures: Mapping[str, Figures]) -> pd.DataFrame:
    """One limit's rows of the table `limits`.

    Args:
        name: The limit's name.
        limit: Its settings.
        figures: Those of each of its subjects, by name.

    Returns:
        A row for each day from its first figure to its subject's last day; for a scenario, only
        for the days on which that was computed, and the last. `figure` and `allowed` are money for
        an `amount`, and else shares of net value. `note` says why a day's `state` is "unknown".

    Examples:
        >>> day, none = pd.Timestamp("2024-03-04"), pd.DataFrame()
        >>> forecasts = pd.DataFrame({"as_of": [day], "level": 0.99, "var": 0.03})
        >>> figures = {"DAX": Figures(pd.Series(1e6, [day]), forecasts, none, none, none)}
        >>> rows = measure_limit("desk", LimitSettings(of="DAX", amount=25_000), figures)
        >>> rows[["figure", "allowed", "used", "state"]]
            figure  allowed  used   state
        0  30000.0  25000.0   1.2  passed
    """
    own = figures[limit.of]
    measured, days = _measured(limit, own), own.values.index
    if limit.is_stress:
        shown = measured.index.union(days[-1:])
    else:
        shown = measured.index.union(days[days >= measured.index.min()]).union(days[-1:])
    measured = measured.reindex(shown)
    note = measured["note"].where(measured["share"].isna() | measured["money"].isna())
    note = note.mask(measured["note"].isna(), f"{limit.of} has no such figure for this day")

    allowed: float | pd.Series
    if limit.amount:
        figure, allowed = measured["money"], limit.amount
    elif limit.share:
        figure, allowed = measured["share"], limit.share
    else:
        assert limit.times and limit.benchmark
        theirs = _measured(limit, figures[limit.benchmark])["share"]
        is_over = figures[limit.benchmark].has_stopped & (shown > theirs.index.max())
        theirs = theirs.reindex(shown, method="ffill", tolerance=_BENCHMARK_AGE).mask(is_over)
        if (doubt := figures[limit.benchmark].doubt) and len(shown):
            theirs.iloc[-1], note.iloc[-1] = np.nan, f"its benchmark {limit.benchmark} {doubt}"
        figure, allowed = measured["share"], limit.times * theirs
        note = note.fillna(f"its benchmark {limit.benchmark} has no recent figure above zero")
    use = risk.limit_use(figure, allowed, limit.warn_at, days)
    use["note"] = note.where(use["state"] == "unknown")
    return use.rename_axis("as_of").reset_index().assign(limit=name, terms=limit.terms)


def _measured(limit: LimitSettings, figures: Figures) -> pd.DataFrame:
    """The figure by day in `money` and as a `share` of net value, and a `note` for a NaN."""
    rows = _rows(limit, figures)
    value = figures.values.reindex(rows.index)
    if limit.is_stress:
        money, why = rows["loss"], rows["status"]
    else:
        # A book's forecasts are fractions of its exposure, and the others' of their value.
        base = rows["exposure"].fillna(value) if "exposure" in rows else value
        money, why = rows[limit.measure] * base, pd.Series("it has no figure", rows.index)
    share = money / value.where(value > 0)
    if not limit.is_stress:  # exactly the forecast, so that a figure at its limit keeps it
        share = share.mask((base == value) & (value > 0), rows[limit.measure])
    note = np.where(money.isna(), why, "its net value is not above zero")
    return pd.DataFrame({"money": money, "share": share, "note": note}).astype({"note": "str"})


def _rows(limit: LimitSettings, figures: Figures) -> pd.DataFrame:
    last = figures.values.index.max()
    if limit.is_stress:
        rows = figures.stress_totals[figures.stress_totals["scenario"] == limit.measure]
        rows = rows[rows["as_of"].isin(figures.values.index)]  # a withdrawn day keeps its rows
    elif limit.horizon > 1:
        rows = figures.horizon_forecasts[figures.horizon_forecasts["horizon"] == limit.horizon]
    else:
        rows, record = figures.forecasts, figures.published
        if len(record):  # what was published on a day stands, whichever model led then
            record = record[record["is_lead"] & (record["as_of"] <= last)]
            if not limit.amount:
                record = record[~_is_restated(record, rows)]
            # The last day has the figure that the report shows, which a backfill may have changed.
            rows = pd.concat([record[record["as_of"] < last], rows, record], ignore_index=True)
    if not limit.is_stress:
        rows = rows[rows["level"] == limit.confidence]
    return rows.drop_duplicates("as_of").set_index("as_of").sort_index()


def _is_restated(record: pd.DataFrame, forecasts: pd.DataFrame) -> pd.Series:
    """Whether a book is now worth something else than on that evening, whose net value is lost."""
    if "exposure" not in forecasts:
        return pd.Series(False, record.index)
    present = forecasts.groupby("as_of")["exposure"].first().reindex(record["as_of"]).to_numpy()
    return (record["exposure"] - present).abs() > 1e-9 * present
