"""Apply the rules in turn, and sort the bars into kept, quarantined and on hold."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from tasks.settings.series import SeriesSettings
from tasks.validation import measures, rules
from tasks.validation.checker import Checker
from tasks.validation.splits import unadjusted

Remark = tuple[pd.Timestamp, str, str]
"""A date, the name of a rule, and what is to be said."""


@dataclass(frozen=True)
class Verdict:
    """The result of validating prices: the rows to keep, those rejected, and any suspect jump.

    Such a jump puts the series on hold.
    """

    kept: pd.DataFrame
    """Bars with unique, ascending dates, up to the day before `jump_date`."""
    quarantined: pd.DataFrame
    """Bars, with `rule` and `reason`."""
    warnings: pd.DataFrame
    checks: pd.DataFrame
    jump_date: pd.Timestamp | None
    jump: str
    """Why the series stops before `jump_date`."""
    jump_is_newest: bool
    """No later price tells yet whether the jump lasts."""
    jump_rule: str = ""
    jump_ratio: float = 1.0
    """The price before the jump over the price after it."""


class _Failure(NamedTuple):
    row: int
    rule: str
    outcome: str
    reason: str


def validate(
    bars: pd.DataFrame,
    settings: SeriesSettings,
    splits: Mapping[pd.Timestamp, float] | None = None,
    since: date | None = None,
    *,
    stated: pd.DataFrame | None = None,
    forecasts_from: tuple[date, int] | None = None,
    checker: Checker | None = None,
) -> Verdict:
    """Validate bars that are in order of date.

    Args:
        bars: A frame as `make_bars` gives it.
        settings: The series, for its price, calendar, limits and accepted moves.
        splits: The splits that the source lists, in new shares for each old one.
        since: No jump before this day holds the series.
        stated: A file's own columns of returns and factors, as in `Delivery.stated`.
        forecasts_from: The first day to forecast, and the window. A jump before all that they
            use holds nothing: the days before it are quarantined.
        checker: Knows what was judged before.

    >>> from tasks.sources.bars import make_bars
    >>> bars = make_bars(["2024-03-13", "2024-03-14", "2024-03-15"], close=[100, 0, 101])
    >>> validate(bars, SeriesSettings(file="fund.csv")).quarantined["rule"].tolist()
    ['invalid_price']
    """
    if not bars["date"].is_unique:
        bars = bars.drop_duplicates(["date", settings.price], keep="last")
    bars = bars.reset_index(drop=True)
    checks: list[tuple[str, str, bool, int, str]] = []
    judge = checker or Checker()

    def run(
        suite: Sequence[rules.Rule], rows: pd.DataFrame, measured: measures.Measures
    ) -> list[_Failure]:
        found, labels = [], rows.index.to_numpy()
        for rule, places in judge.failures(suite, measured).items():
            checks.append((rule.name, rule.outcome, not len(places), len(places), rule.expects))
            said = {key: measured[key] for key in measured if f"{{{key}:" in rule.reason}
            for place in places:
                reason = rule.reason.format_map({key: said[key][place] for key in said})
                found.append(_Failure(labels[place], rule.name, rule.outcome, reason))
        return sorted(found, key=lambda failure: failure.row)

    rejected = run(rules.rows(settings), bars, measures.of_rows(bars, settings))
    sound = _without(bars, rejected)
    spikes = run(rules.excursions(settings.kind), sound, measures.of_excursions(sound, settings))
    sound = _without(sound, spikes)
    is_price = settings.kind == "price"
    split = unadjusted(sound, settings.price, splits or {}, stated) if is_price else np.ones(1)
    suite = rules.moves(settings, has_splits=bool(splits) or bool((split != 1).any()))
    remarks = run(suite, sound, measures.of_moves(sound, settings, split, since))

    holds = [remark for remark in remarks if remark.outcome == "hold"]
    unused = _before_unused_jump(sound, holds, forecasts_from)
    first = sound.index[len(unused)] if unused else -1
    hold = next((hold for hold in holds if hold.row > first), None)
    stop = hold.row if hold else len(bars)
    warned = [r for r in remarks if r.outcome == "warn" and first < r.row < stop]
    days = bars["date"].to_numpy()
    around = sound[settings.price].loc[:stop].to_numpy()[-2:]
    return Verdict(
        kept=sound.loc[first : stop - 1].reset_index(drop=True),
        quarantined=_quarantined(bars, rejected + spikes + unused),
        warnings=warning_rows((days[r.row], r.rule, r.reason) for r in warned),
        checks=pd.DataFrame(checks, columns=["rule", "outcome", "success", "count", "detail"]),
        jump_date=pd.Timestamp(days[stop]) if hold else None,
        jump=hold.reason if hold else "",
        jump_is_newest=hold is not None and stop == sound.index[-1],
        jump_rule=hold.rule if hold else "",
        jump_ratio=float(around[0] / around[1]) if hold and is_price else 1.0,
    )


def warning_rows(rows: Iterable[Remark]) -> pd.DataFrame:
    """Make a frame of `date`, `rule` and `detail` from warnings."""
    days, names, details = tuple(zip(*rows, strict=True)) or ((), (), ())
    return pd.DataFrame(
        {
            "date": np.array(days, dtype="datetime64[us]"),
            "rule": pd.array(names, dtype="str"),
            "detail": pd.array(details, dtype="str"),
        }
    )


def _without(bars: pd.DataFrame, failures: list[_Failure]) -> pd.DataFrame:
    return bars.drop([failure.row for failure in failures]) if failures else bars


def _quarantined(bars: pd.DataFrame, failures: list[_Failure]) -> pd.DataFrame:
    """Return the rejected bars, each with the first rule that it fails."""
    firsts = sorted({failure.row: failure for failure in reversed(failures)}.values())
    rows = [failure.row for failure in firsts]
    return pd.DataFrame(
        {
            **{name: bars[name].to_numpy()[rows] for name in bars},
            "rule": pd.array([failure.rule for failure in firsts], dtype="str"),
            "reason": pd.array([failure.reason for failure in firsts], dtype="str"),
        }
    )


def _before_unused_jump(
    sound: pd.DataFrame, holds: list[_Failure], forecasts_from: tuple[date, int] | None
) -> list[_Failure]:
    """Quarantine the prices before a suspicious jump that is older than every forecast's window.

    If they stayed, the jump would pass for a return.
    """
    if forecasts_from is None or not holds:
        return []
    start, window = forecasts_from
    first_used = int(sound["date"].searchsorted(pd.Timestamp(start))) - window - 1
    unused = [hold for hold in holds if sound.index.searchsorted(hold.row) <= first_used]
    if not unused:
        return []
    jump = unused[-1]
    reason = (
        f"no forecast uses this day, and on {sound['date'][jump.row]:%Y-%m-%d} {jump.reason}, "
        "so the history starts there"
    )
    return [
        _Failure(row, "before_jump", "quarantine", reason) for row in sound.index if row < jump.row
    ]
