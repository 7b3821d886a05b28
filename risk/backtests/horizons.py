"""Backtesting losses over several days: selecting a horizon's rows, and allowing for overlap."""

from dataclasses import replace
from math import ceil

import numpy as np
import pandas as pd

from risk import checks
from risk.backtests.results import counted
from risk.backtests.sample import Sample
from risk.errors import InputError

# The simulated law of the breaches takes blocks of 1,500 days for independent.
LONGEST_HORIZON = 500


def check_horizon(horizon: object) -> int:
    days = checks.whole_number(horizon, "horizon", least=1)
    if days > LONGEST_HORIZON:
        raise InputError(f"horizon is {days:,}; a backtest takes at most {LONGEST_HORIZON} days.")
    return days


def rows_of_horizon(forecasts: pd.DataFrame, horizon: object) -> tuple[pd.DataFrame, int]:
    """Return a forecast table's rows for one horizon, and that horizon in days.

    If none is asked for, the table must have only one.
    """
    asked = None if horizon is None else check_horizon(horizon)
    if "horizon" not in forecasts or forecasts.empty:
        return forecasts, asked or 1
    # Frames of one day have no such column, so it is NaN where they were joined to others.
    horizons = forecasts["horizon"].fillna(1)
    found = sorted(
        check_horizon(int(h) if isinstance(h, float) and h.is_integer() else h)
        for h in horizons.unique().tolist()
    )
    if asked is None and len(found) == 1:
        return forecasts, found[0]
    if asked is None or asked not in found:
        named = " and ".join(map(counted, found))
        raise InputError(f"The forecasts are over {named}. Give one of their horizons.")
    return forecasts[horizons == asked], asked


def over_horizon(sample: Sample, horizon: int) -> Sample:
    """Return a backtest sample with its horizon, and how many successive losses overlap.

    Rows are taken to be a day apart unless their dates say otherwise.
    """
    if horizon == 1:
        return sample
    step = 1.0
    if isinstance(sample.dates, pd.DatetimeIndex) and sample.days > 2:
        days = sample.dates.tz_localize(None).to_numpy("datetime64[D]")
        step = max(float(np.median(np.busday_count(days[:-1], days[1:]))), step)
    return replace(sample, horizon=horizon, overlap=ceil(horizon / step))


def notes_on_overlap(sample: Sample) -> list[str]:
    """Return warnings where multi-day losses overlap less than their horizon implies.

    That makes the traffic light too lenient.
    """
    notes = []
    if sample.overlap != sample.horizon:
        shared = f"only {sample.overlap} in a row" if sample.overlap > 1 else "none"
        notes.append(
            f"the dates are days apart, so of the {sample.horizon}-day losses {shared} overlap"
        )
    found = autocorrelation(sample) if sample.overlap > 1 else None
    if found is not None and found < (expected := 1 - 1 / sample.overlap) / 2:
        notes.append(
            f"one loss and the next have a correlation of {found:.2f}, where overlap would give "
            f"{expected:.2f}: check that each is over {sample.horizon} days, as VaR is"
        )
    return notes


def autocorrelation(sample: Sample) -> float | None:
    """Return the correlation of each loss with the next, or None if too few or all equal."""
    if sample.days < 100 or not np.ptp(sample.loss):
        return None
    centred = sample.loss - sample.loss.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred))
