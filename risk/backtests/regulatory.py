"""The Basel Committee's traffic light and plus factor, and the FRTB's multiplier and desk test."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import bdtr, bdtrc

from risk.arrays import Flags, Floats, Indices
from risk.backtests.horizons import check_horizon
from risk.backtests.inputs import check_sample
from risk.backtests.overlap import count_survival
from risk.backtests.results import (
    FAIL,
    GREEN,
    NOT_APPLICABLE,
    PASS,
    RED,
    YELLOW,
    Finding,
    NotApplicable,
    counted,
    percent,
)
from risk.backtests.sample import BacktestOptions, Sample
from risk.checks import fraction, whole_number

YEAR = 250

# By the number of breaches in 250 days at 99%; the last entry is for 10 or more.
_PLUS_FACTORS = (0.0,) * 5 + (0.40, 0.50, 0.65, 0.75, 0.85, 1.00)
_MULTIPLIERS = (1.50,) * 5 + (1.70, 1.76, 1.83, 1.88, 1.92, 2.00)
_ZONES, _LIMITS = (GREEN, YELLOW, RED, NOT_APPLICABLE), np.array([0.95, 0.9999])
_SMALLEST_SIMULATED_P = 1e-5
_DESK_LIMITS = {0.99: 12, 0.975: 30}


def zone(probability: ArrayLike) -> NDArray[np.str_]:
    """Return the Basel traffic light zone for a cumulative probability of the breach count.

    It is yellow from 95% and red from 99.99%.
    """
    return np.array(_ZONES)[np.searchsorted(_LIMITS, np.asarray(probability), "right")]


def traffic_light(sample: Sample) -> Finding:
    count, days, tail, overlap = sample.breaches, sample.days, sample.tail, sample.overlap
    detail = f"{counted(count, 'breach')} in {counted(days)}; {sample.expected:.6g} expected"
    if overlap > 1:
        green, yellow = _limits(days, tail, overlap)
        detail += f"; as the losses overlap, green up to {green:,} and yellow up to {yellow:,}"
        as_many = max(float(count_survival(days, tail, overlap)[count]), _SMALLEST_SIMULATED_P)
    else:
        as_many = float(bdtrc(count - 1, days, tail)) if count else 1.0
    return Finding(
        float(_no_more_than(count, days, tail, overlap)),
        exact_p_value=as_many,
        verdict=_ZONES[int(_breach_zone(count, days, tail, overlap))],
        detail=detail,
    )


def basel_plus_factor(sample: Sample) -> Finding:
    return _look_up(_PLUS_FACTORS, sample, count_missing=False)


def frtb_multiplier(sample: Sample) -> Finding:
    return _look_up(_MULTIPLIERS, sample, count_missing=True)


def frtb_desk(sample: Sample) -> Finding:
    """Apply the FRTB's desk test. A desk fails if it is over the limit at either level."""
    count, failed, detail = _against_desk_limit(sample)
    if sample.partner is None or sample.partner.days < YEAR:
        detail += f"; the limit at {'97.5%' if sample.is_at(0.99) else '99%'} is not checked"
    else:
        other, other_failed, _ = _against_desk_limit(sample.partner)
        failed |= other_failed
        detail += f"; {other:,} at {percent(sample.partner.level)}"
        detail += f", {'over' if other_failed else 'within'} that limit"
    return Finding(float(count), verdict=FAIL if failed else PASS, detail=detail)


def daily_zones(
    loss: ArrayLike, var: ArrayLike, level: float = 0.99, window: int = YEAR, *, horizon: int = 1
) -> pd.DataFrame:
    """Return the traffic light of each day, over the `window` days that end on it.

    `loss`, `var`, `level` and `horizon` are as for `backtest`.

    Returns
    -------
    DataFrame
        A row for each day: `date`, `days`, `breaches` and `zone`. `days` is below `window` at the
        start and where figures are missing, and the zone is then that of so many days. With no
        day at all it is "not applicable".

    Examples
    --------
    >>> import risk
    >>> zones = risk.daily_zones(loss=[0.0] * 245 + [2.0] * 5, var=[1.0] * 250, level=0.99)
    >>> zones[["days", "breaches", "zone"]].tail(2).values.tolist()
    [[249, 4, 'green'], [250, 5, 'yellow']]
    """
    sample = check_sample(loss, var, None, None, level, BacktestOptions(), horizon)
    return pd.DataFrame(zone_columns([sample], whole_number(window, "window", least=1)))


def zone_limits(days: int = YEAR, level: float = 0.99, horizon: int = 1) -> tuple[int, int]:
    """Return the highest breach counts in `days` days for the green and the yellow zone.

    Examples
    --------
    >>> import risk
    >>> risk.zone_limits(250, 0.99)
    (4, 9)
    >>> risk.zone_limits(500, 0.99, horizon=10)
    (13, 32)
    """
    tail = 1 - fraction(level, "level", example=0.99)
    return _limits(whole_number(days, "days", least=1), tail, check_horizon(horizon))


def zone_columns(samples: Sequence[Sample], window: int) -> dict[str, Any]:
    """Return the daily traffic light columns of several samples, joined end to end."""
    days = [_trailing(~sample.missing, window) for sample in samples]
    breaches = [_trailing(sample.breached, window) for sample in samples]
    zones = np.concatenate(list(map(_zones_by_day, samples, days, breaches)))
    return {
        "date": samples[0].dates.append([sample.dates for sample in samples[1:]]),
        "days": np.concatenate(days),
        "breaches": np.concatenate(breaches),
        "zone": pd.array(_ZONES, dtype="str").take(zones),
    }


def _zones_by_day(sample: Sample, days: Indices, breaches: Indices) -> Indices:
    # The zone changes only with the days or the breaches, and their law is the slow part.
    is_new = np.append(True, (np.diff(days) != 0) | (np.diff(breaches) != 0))
    known = _breach_zone(breaches[is_new], days[is_new], sample.tail, sample.overlap)
    return np.where(days > 0, known[is_new.cumsum() - 1], _ZONES.index(NOT_APPLICABLE))


def _trailing(flags: Flags, window: int) -> Indices:
    totals = np.cumsum(flags, dtype=np.int64)
    totals[window:] = totals[window:] - totals[:-window]
    return totals


def _limits(days: int, tail: float, overlap: int) -> tuple[int, int]:
    zones = _breach_zone(np.arange(days + 1), days, tail, overlap)
    return int((zones < 1).sum()) - 1, int((zones < 2).sum()) - 1


def _breach_zone(count: int | Indices, days: int | Indices, tail: float, overlap: int) -> Indices:
    """Return the traffic light zone of each breach count, as an index into `_ZONES`."""
    # In a few days even no breach has a cumulative probability above 95%.
    return np.searchsorted(
        _LIMITS, (count > 0) * _no_more_than(count, days, tail, overlap), "right"
    )


def _no_more_than(count: int | Indices, days: int | Indices, tail: float, overlap: int) -> Floats:
    """Return the probability that right forecasts have at most so many breaches."""
    if overlap == 1:
        return np.asarray(bdtr(count, days, tail))
    beyond = np.vectorize(lambda k, n: count_survival(int(n), tail, overlap)[k + 1], [float])
    return np.asarray(1 - beyond(count, days))


def _last_year(sample: Sample, count_missing: bool) -> tuple[int, str]:
    """Count the breaches of the last 250 days, and describe the count in words."""
    if sample.days < YEAR:
        raise NotApplicable(f"it needs {YEAR} days, not {sample.days}")
    missing = int(np.count_nonzero(sample.missing[-YEAR:]))
    if missing == YEAR and not count_missing:
        raise NotApplicable(f"none of the last {YEAR} days has both a loss and a VaR")
    count = int(np.count_nonzero(sample.breached[-YEAR:]) + missing * count_missing)
    detail = f"{counted(count, 'breach')} in the last {YEAR} days"
    if missing:
        detail += f", {'' if count_missing else 'not '}counting {counted(missing, 'missing day')}"
    return count, detail


def _look_up(table: tuple[float, ...], sample: Sample, count_missing: bool) -> Finding:
    if not sample.is_at(0.99):
        raise NotApplicable("it is defined at 99% only")
    count, detail = _last_year(sample, count_missing)
    verdict = _ZONES[int(_breach_zone(count, YEAR, 0.01, 1))]
    return Finding(table[min(count, len(table) - 1)], verdict=verdict, detail=detail)


def _against_desk_limit(sample: Sample) -> tuple[int, bool, str]:
    for level, limit in _DESK_LIMITS.items():
        if sample.is_at(level):
            count, detail = _last_year(sample, count_missing=True)
            return count, count > limit, f"{detail}; {limit} allowed"
    raise NotApplicable("it is defined at 97.5% and 99% only")
