"""Measures a limit's figure and its use by day, as rows of the table `limits`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

import risk
from tasks.settings.limits import LimitSettings

# A benchmark's figure stands through its market's holidays, and not through a dead feed.
_BENCHMARK_AGE = pd.Timedelta(days=7)


@dataclass(frozen=True)
class Figures:
    """The forecasts, values, stress results and sensitivities on which limits are measured.

    They are rows of the lake's tables, for a book, a portfolio, a series or a group.

    `values` has a row for each day: a book's net value, else the `position`, or 1 without one.
    """

    values: pd.Series
    #: The lead model's.
    forecasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    published: pd.DataFrame = field(default_factory=pd.DataFrame)
    horizon_forecasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    stress_totals: pd.DataFrame = field(default_factory=pd.DataFrame)
    valuations: pd.DataFrame = field(default_factory=pd.DataFrame)
    sensitivities: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: For each day on which some prices are not of that day, a sentence that says so.
    late: Mapping[pd.Timestamp, str] = field(default_factory=dict)
    #: Whether it is on hold, stale or has failed, so that its last figure is not carried on.
    has_stopped: bool = False
    #: Why its figures cannot serve as a benchmark on the last day.
    doubt: str | None = None
    #: Why it has no figures at all.
    problem: str | None = None


def with_forecasts(figures: Figures, rows: pd.DataFrame) -> Figures:
    """Return a copy of a limit's input figures with these forecasts, and no published ones."""
    return replace(figures, forecasts=rows, horizon_forecasts=rows, published=pd.DataFrame())


def measure_limit(name: str, limit: LimitSettings, figures: Mapping[str, Figures]) -> pd.DataFrame:
    """Return one limit's rows of the table `limits`, from the figures of its subjects by name.

    There is a row for each day from its first figure on. A scenario or a sensitivity has one only
    for the days on which a run computed it, and for the last.
    """
    own = figures[limit.of]
    measured, days = _measured(limit, own), own.values.index
    if limit.kind in ("scenario", "sensitivity"):
        shown = measured.index.union(days[-1:])
    else:
        shown = measured.index.union(days[days >= measured.index.min()]).union(days[-1:])
    measured = measured.reindex(shown)
    note = measured["note"].where(measured["share"].isna() | measured["money"].isna())
    note = note.mask(
        measured["note"].isna(), own.problem or f"{limit.of} has no such figure for this day"
    )

    late_notes = dict(own.late)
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
        why = figures[limit.benchmark].problem or "has no recent figure above zero"
        note = note.fillna(f"its benchmark {limit.benchmark} {why}")
        for day, text in figures[limit.benchmark].late.items():
            late_notes.setdefault(day, f"for its benchmark {limit.benchmark}, {text}")
    use = risk.limit_use(figure, allowed, limit.warn_at, days)
    late = pd.Series(late_notes, dtype="str").reindex(shown)
    note = note.where(use["state"] == "unknown", late.fillna(measured["caveat"]))
    if (is_unproven := late.notna() & (use["state"] == "kept")).any():
        proven = risk.limit_use(figure.mask(is_unproven), allowed, limit.warn_at, days)
        use[["state", "days"]] = proven[["state", "days"]]
    use["note"] = note
    return use.rename_axis("as_of").reset_index().assign(limit=name, terms=limit.terms)


def _measured(limit: LimitSettings, figures: Figures) -> pd.DataFrame:
    """Return the limited figure, such as VaR, by day: in `money` and as a `share` of net value.

    `note` says why one of them is missing, and `caveat` what a scenario has left out.
    """
    if figures.problem:
        nothing = {"money": 0.0, "share": 0.0, "note": "", "caveat": ""}
        return pd.DataFrame(nothing, figures.values.index)[:0]
    rows = _forecast_rows(limit, figures) if limit.kind == "forecast" else _money(limit, figures)
    value = figures.values.reindex(rows.index)
    if limit.kind == "forecast":
        # A book's forecasts are fractions of its exposure, and the others' of their value.
        base = rows["exposure"].fillna(value) if "exposure" in rows else value
        money, why = rows[limit.measure] * base, pd.Series("it has no figure", rows.index)
    else:
        money, why = rows["money"], rows["status"]
    share = money / value.where(value > 0)
    if limit.kind == "forecast":  # exactly the forecast, so that a figure at its limit keeps it
        share = share.mask((base == value) & (value > 0), rows[limit.measure])
    note = np.where(money.isna(), why, "its net value is not above zero")
    caveat = why.where((why != "ok") & (limit.kind == "scenario"))
    found = pd.DataFrame({"money": money, "share": share, "note": note, "caveat": caveat})
    return found.astype({"note": "str", "caveat": "str"})


def _money(limit: LimitSettings, figures: Figures) -> pd.DataFrame:
    """Return by day the amount that a stress-loss, exposure or sensitivity limit applies to.

    The columns are `money` and `status`.
    """
    if limit.kind == "scenario":
        rows = figures.stress_totals[figures.stress_totals["scenario"] == limit.measure]
        rows = rows.drop_duplicates("as_of").set_index("as_of").sort_index()
        rows = rows.rename(columns={"loss": "money"})
    elif limit.kind == "exposure":
        rows = (
            figures.valuations.set_index("date")["exposure"].to_frame("money").assign(status="ok")
        )
    else:
        each = figures.sensitivities
        amounts = each["amount"].where(each["measure"] == limit.measure.lower(), 0.0)
        net = amounts.groupby(each["as_of"]).sum().abs()
        empty = figures.valuations["date"][figures.valuations["exposure"] == 0]
        net = net.reindex(net.index.union(pd.Index(empty)), fill_value=0.0)
        rows = net.to_frame("money").assign(status="ok")
    return rows[rows.index.isin(figures.values.index)]  # a withdrawn day keeps its rows


def _forecast_rows(limit: LimitSettings, figures: Figures) -> pd.DataFrame:
    last = figures.values.index.max()
    if limit.horizon > 1:
        rows = figures.horizon_forecasts[figures.horizon_forecasts["horizon"] == limit.horizon]
    else:
        rows, record = figures.forecasts, figures.published
        if len(record):  # what was published on a day stands, whichever model led then
            record = record[record["is_lead"] & (record["as_of"] <= last)]
            if not limit.amount:
                record = record[~_is_restated(record, rows)]
            # The last day has the figure that the report shows, which a backfill may have changed.
            rows = pd.concat([record[record["as_of"] < last], rows, record], ignore_index=True)
    rows = rows[rows["level"] == limit.confidence]
    return rows.drop_duplicates("as_of").set_index("as_of").sort_index()


def _is_restated(record: pd.DataFrame, forecasts: pd.DataFrame) -> pd.Series:
    """Flag the published days whose holdings or prices have been corrected since publication."""
    if "exposure" not in forecasts:
        return pd.Series(False, record.index)
    present = forecasts.groupby("as_of")["exposure"].first().reindex(record["as_of"]).to_numpy()
    return (record["exposure"] - present).abs() > 1e-9 * present
