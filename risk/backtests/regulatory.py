"""The Basel Committee's traffic light and plus factor, and the FRTB's multiplier and desk test."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import bdtr, bdtrc

from risk.arrays import Flags, Positions
from risk.backtests.inputs import check_sample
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
from risk.backtests.sample import Options, Sample
from risk.checks import whole_number

YEAR = 250

# By the number of breaches in 250 days at 99%; the last entry is for 10 or more.
_PLUS_FACTORS = (0.0,) * 5 + (0.40, 0.50, 0.65, 0.75, 0.85, 1.00)
_MULTIPLIERS = (1.50,) * 5 + (1.70, 1.76, 1.83, 1.88, 1.92, 2.00)
_DESK_LIMITS = {0.99: 12, 0.975: 30}


def zone(probability: ArrayLike) -> NDArray[np.str_]:
    """From the probability that right forecasts do no worse."""
    return np.array([GREEN, YELLOW, RED])[np.digitize(np.asarray(probability), [0.95, 0.9999])]


def traffic_light(sample: Sample) -> Finding:
    count, days = sample.breaches, sample.days
    return Finding(
        float(bdtr(count, days, sample.tail)),
        exact_p_value=float(bdtrc(count - 1, days, sample.tail)) if count else 1.0,
        verdict=str(_breach_zone(count, days, sample.tail)),
        detail=f"{counted(count, 'breach')} in {counted(days)}; {sample.expected:.6g} expected",
    )


def basel_plus_factor(sample: Sample) -> Finding:
    return _look_up(_PLUS_FACTORS, sample, count_missing=False)


def frtb_multiplier(sample: Sample) -> Finding:
    return _look_up(_MULTIPLIERS, sample, count_missing=True)


def frtb_desk(sample: Sample) -> Finding:
    """A desk fails at either level, so the verdict takes in the other one where it is known."""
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
    loss: ArrayLike, var: ArrayLike, level: float = 0.99, window: int = YEAR
) -> pd.DataFrame:
    """The traffic light on each day, over the trailing `window` days.

    Parameters
    ----------
    loss, var, level
        As for `backtest`.
    window
        The number of days to look back, the day itself included.

    Returns
    -------
    DataFrame
        A row for each day: `date`, `days`, `breaches` and `zone`. `days` is below `window` at the
        start and where figures are missing, and the zone is then that of so many days. With no
        day at all it is "not applicable".
    """
    sample = check_sample(loss, var, None, None, level, Options())
    return zones_by_day(sample, whole_number(window, "window", least=1))


def zones_by_day(sample: Sample, window: int = YEAR) -> pd.DataFrame:
    days, breaches = _trailing(~sample.missing, window), _trailing(sample.breached, window)
    # Few pairs of days and breaches occur, and the binomial law is the slow part.
    _, examples, pair = np.unique(
        days * (sample.days + 1) + breaches, return_index=True, return_inverse=True
    )
    known = _breach_zone(breaches[examples], days[examples], sample.tail)
    zones = pd.array(np.where(days[examples] > 0, known, NOT_APPLICABLE), dtype="str")
    return pd.DataFrame(
        {"date": sample.dates, "days": days, "breaches": breaches, "zone": zones.take(pair)}
    )


def _trailing(flags: Flags, window: int) -> Positions:
    totals = np.cumsum(flags, dtype=np.int64)
    totals[window:] = totals[window:] - totals[:-window]
    return totals


def _breach_zone(count: int | Positions, days: int | Positions, tail: float) -> NDArray[np.str_]:
    # In a few days even no breach has a cumulative probability above 95%.
    return zone(np.where(count == 0, 0.0, bdtr(count, days, tail)))


def _last_year(sample: Sample, count_missing: bool) -> tuple[int, str]:
    """The number of breaches in the last 250 days, and the same in words."""
    if sample.days < YEAR:
        raise NotApplicable(f"it needs {YEAR} days, not {sample.days}")
    year = sample.latest(YEAR)
    missing = int(year.missing.sum())
    if missing == YEAR and not count_missing:
        raise NotApplicable(f"none of the last {YEAR} days has both a loss and a VaR")
    count = year.breaches + missing * count_missing
    detail = f"{counted(count, 'breach')} in the last {YEAR} days"
    if missing:
        detail += f", {'' if count_missing else 'not '}counting {counted(missing, 'missing day')}"
    return count, detail


def _look_up(table: tuple[float, ...], sample: Sample, count_missing: bool) -> Finding:
    if not sample.is_at(0.99):
        raise NotApplicable("it is defined at 99% only")
    count, detail = _last_year(sample, count_missing)
    verdict = str(_breach_zone(count, YEAR, 0.01))
    return Finding(table[min(count, len(table) - 1)], verdict=verdict, detail=detail)


def _against_desk_limit(sample: Sample) -> tuple[int, bool, str]:
    for level, limit in _DESK_LIMITS.items():
        if sample.is_at(level):
            count, detail = _last_year(sample, count_missing=True)
            return count, count > limit, f"{detail}; {limit} allowed"
    raise NotApplicable("it is defined at 97.5% and 99% only")
