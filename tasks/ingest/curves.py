"""Join a curve's quotes to the stored ones, validate each tenor as a rate, and store the result."""

from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import partial

import numpy as np
import pandas as pd

import risk
from tasks import validation
from tasks.errors import SourceError
from tasks.ingest import freshness, identity, messages, storing
from tasks.ingest.prices import looking_back
from tasks.ingest.results import Ingested, Scope, StoredPrices
from tasks.ingest.validating import validate_joined
from tasks.lake import Lake, SeriesState
from tasks.lake.history import keep_curve_quarantined, keep_curve_revisions
from tasks.lake.schemas import SCHEMAS
from tasks.sources.bars import Delivery, among, make_bars
from tasks.sources.comparing import FILE_TOLERANCE
from tasks.sources.curves.file import tenor_name
from tasks.sources.curves.options import CurveSeries
from tasks.sources.units import doubtful_unit, in_percent
from tasks.validation import Checker, Verdict

TABLES = ("curves", "checks", "warnings", "curve_quarantine", "curve_revisions")
"""The tables in which `read_stored` and `store` use a curve's own file."""

_KEY = ["date", "tenor"]
_QUOTE = [*_KEY, "quote"]


def _no_quotes() -> pd.DataFrame:
    quotes: pd.DataFrame = SCHEMAS["curves"].empty_table().to_pandas()
    return quotes


@dataclass(frozen=True)
class StoredCurve(StoredPrices):
    """A curve in the lake. Its `prices` are the rows of the table `curves`."""

    prices: pd.DataFrame = field(default_factory=_no_quotes)


def read_stored(
    lake: Lake, name: str, settings: CurveSeries, before: SeriesState | None = None
) -> StoredCurve:
    """Read a curve's quotes and tags. `before` is its state after the last run."""
    quotes, tags = lake.read_file("curves", name)
    return StoredCurve(
        prices=quotes,
        origin=tags,
        configured=storing.origin(lake, settings),
        judged=lake.tags("checks", name).get("judged", ""),
        before=before,
    )


def store(lake: Lake, name: str, ingested: Ingested, run_id: str) -> int:
    """Store a curve's changed quotes, and return the number of newly quarantined ones."""
    quarantined = keep_curve_quarantined(lake, name, ingested.quarantined, run_id)
    keep_curve_revisions(lake, name, ingested.replaced, run_id)
    if ingested.changed:
        lake.write("curves", ingested.prices, name, tags=ingested.origin)
    storing.store_checks(lake, name, ingested, run_id)
    return quarantined


def ingest_curve(
    name: str,
    settings: CurveSeries,
    stored: StoredCurve,
    delivery: Delivery,
    now: datetime,
    scope: Scope | None = None,
) -> Ingested:
    """Merge a curve's newly fetched quotes with the stored ones, and validate them.

    The result's frames have `date`, `tenor` and `quote`.
    """
    now, scope, old = now.astimezone(UTC), scope or Scope(), stored.prices
    fresh = (old[:0] if delivery.quotes is None else delivery.quotes)[_QUOTE]
    fresh = fresh.sort_values(_KEY).assign(
        quote=lambda x: in_percent(x["quote"].to_numpy(), settings.unit)
    )
    is_new_source = old.empty or not stored.is_same_source
    if is_new_source and fresh.empty:
        raise SourceError(f"the source of the curve {name} has no quotes")
    notices = {}
    histories = [quotes.to_numpy() for _, quotes in fresh.groupby("tenor")["quote"]]
    if settings.file and (doubt := doubtful_unit(histories, "rate", settings.unit)):
        if settings.unit is None and is_new_source:
            raise SourceError(f"the curve {name}: {doubt}")
        notices["unit"] = doubt
    days = Delivery(make_bars(fresh["date"].unique(), close=np.ones(fresh["date"].nunique())))
    final, remarks = freshness.final_bars(
        name, days, settings, old["date"].to_numpy(), now, scope.as_of
    )
    fresh = fresh[among(fresh["date"], final["date"])]

    both = old.merge(fresh.drop_duplicates(_KEY), on=_KEY)
    overlap = identity.overlap_of_values(both["quote_x"].to_numpy(), both["quote_y"].to_numpy())
    last: date | None = old["date"].iloc[-1].date() if len(old) else None
    if last is None or (not overlap.is_other and (overlap.is_same or not is_new_source)):
        result = _join(name, settings, old, fresh, stored.judged, scope)
    elif settings.accept_new_history == last or (
        is_new_source and among(old["date"], fresh["date"]).mean() > 0.5
    ):
        result = _join(name, settings, old[:0], fresh, "", scope)
    else:
        result = _join(name, settings, old, fresh[:0], stored.judged, scope)
        held = messages.at_other_history(
            name, old.drop_duplicates("date"), len(final), overlap, "quotes"
        )
        return replace(result, prices=old, held=held, held_at=last, origin=stored.origin)

    quotes = _with_zero_rates(result.prices, settings)
    result = replace(
        result,
        prices=quotes,
        changed=is_new_source or not quotes[_QUOTE].equals(old[_QUOTE]),
        replaced=_replaced(old, quotes, result.quarantined),
        origin=stored.configured,
        notices=notices,
    )
    if len(quotes):
        newest = quotes["date"].iloc[-1]
        remarks += [(newest, "source", note) for note in delivery.notes]
        if result.held is None and settings.curve.source != "embedded":
            stale, _ = freshness.staleness(name, newest, None, scope.as_of, now, "quote")
            result = replace(result, stale=stale)
    warnings = pd.concat([result.warnings, validation.warning_rows(remarks)])
    result = replace(
        result, warnings=warnings.sort_values("date", kind="stable", ignore_index=True)
    )
    return looking_back(result, stored, scope.as_of)


def _join(
    name: str,
    settings: CurveSeries,
    old: pd.DataFrame,
    fresh: pd.DataFrame,
    judged: str,
    scope: Scope,
) -> Ingested:
    """Merge and validate a curve's quotes tenor by tenor. A jump in any puts the curve on hold."""
    checker = Checker(judged)

    def verdict_of(tenor: float) -> Verdict:
        given, known = (rows[rows["tenor"] == tenor] for rows in (fresh, old))
        offer = Delivery(make_bars(given["date"], close=given["quote"]))
        bars = make_bars(known["date"], close=known["quote"])
        return validate_joined(offer, settings, bars, FILE_TOLERANCE, scope, checker).verdict

    tenors = sorted({*old["tenor"].unique(), *fresh["tenor"].unique()})
    if not tenors:
        raise SourceError(f"the curve {name} has no quotes up to {scope.as_of}")
    found = validation.together([partial(verdict_of, tenor) for tenor in tenors])
    verdicts = dict(zip(tenors, found, strict=True))

    def rows_of(part: str) -> pd.DataFrame:
        rows: pd.DataFrame = pd.concat(
            getattr(one, part).assign(tenor=tenor) for tenor, one in verdicts.items()
        )
        return rows.rename(columns={"close": "quote"}).sort_values(_KEY, ignore_index=True)

    kept, rejected = _without_spoilt_days(rows_of("kept")[_QUOTE], rows_of("quarantined"), old)
    warned = rows_of("warnings").drop_duplicates(["date", "rule"])
    details = [
        f"{tenor_name(t)}: {d}" for t, d in zip(warned["tenor"], warned["detail"], strict=True)
    ]
    checks = pd.concat(one.checks for one in found).groupby("rule", sort=False, as_index=False)
    result = Ingested(
        prices=kept,
        changed=False,
        quarantined=rejected[[*_QUOTE, "reason"]],
        replaced=old[:0].assign(reason=""),
        checks=checks.agg(
            {"outcome": "first", "success": "all", "count": "sum", "detail": "first"}
        ),
        warnings=validation.warning_rows(zip(warned["date"], warned["rule"], details, strict=True)),
        judged=checker.judged,
    )
    jumps = [(one.jump_date, tenor) for tenor, one in verdicts.items() if one.jump_date is not None]
    if not jumps:
        return result
    day, tenor = min(jumps)
    # Storing only the days before the jump would erase the rest.
    kept = old[_QUOTE] if (old["date"] >= day).any() else kept[kept["date"] < day]
    last = kept["date"].iloc[-1]
    verdict = replace(verdicts[tenor], jump=f"at {tenor_name(tenor)}, {verdicts[tenor].jump}")
    held = messages.at_jump(name, settings, last, verdict)
    return replace(result, prices=kept, held=held, held_at=last.date(), jump_date=day.date())


def _without_spoilt_days(
    kept: pd.DataFrame, rejected: pd.DataFrame, old: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Reject all new quotes of a day on which several tenors have a unit error.

    The error is too small to be seen in a tenor whose rate is near zero. Stored quotes stay.
    """
    errors = rejected["date"][rejected["rule"] == "unit_error"]
    spoilt = errors[errors.duplicated()]
    if spoilt.empty:
        return kept, rejected
    on_those_days = among(kept["date"], spoilt)
    stays = old[among(old["date"], spoilt)][_QUOTE]
    others = kept[on_those_days].merge(stays, how="left", indicator=True)
    others = others[others["_merge"] == "left_only"]
    others = others.assign(reason="several other tenors have a unit error on this day")
    return (
        pd.concat([kept[~on_those_days], stays]).sort_values(_KEY, ignore_index=True),
        pd.concat([rejected, others]).sort_values(_KEY, ignore_index=True),
    )


def _with_zero_rates(quotes: pd.DataFrame, settings: CurveSeries) -> pd.DataFrame:
    quotes = quotes.reset_index(drop=True)
    if quotes.empty or settings.curve.quotes == "zero":
        return quotes.assign(zero=quotes["quote"])
    table = quotes.pivot(index="date", columns="tenor", values="quote")
    zeros = risk.Curve(table, settings.curve.currency, "par").zeros
    rows, columns = (
        zeros.index.get_indexer(pd.Index(quotes["date"])),
        zeros.columns.get_indexer(pd.Index(quotes["tenor"])),
    )
    return quotes.assign(zero=zeros.to_numpy()[rows, columns])


def _replaced(old: pd.DataFrame, quotes: pd.DataFrame, rejected: pd.DataFrame) -> pd.DataFrame:
    """Return a curve's stored quotes that were restated or withdrawn, each with its `reason`."""
    rows = old.merge(quotes[_QUOTE], "left", on=_KEY, suffixes=("", "_new"))
    rows = rows[rows["quote"] != rows["quote_new"]]
    rows = rows.merge(rejected.drop_duplicates(_KEY)[[*_KEY, "reason"]], "left", on=_KEY)
    reasons = [
        f"withdrawn: {why}" if np.isnan(new) else f"restated: quote {was:.10g} became {new:.10g}"
        for was, new, why in zip(
            rows["quote"], rows["quote_new"], rows["reason"].fillna("a new history"), strict=True
        )
    ]
    return rows[list(old)].assign(reason=pd.array(reasons, dtype="str"))
