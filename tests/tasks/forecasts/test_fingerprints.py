import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from tasks.forecasts.fingerprints import fingerprints

WINDOW = 10
RETURNS = pd.Series(np.linspace(-0.02, 0.03, 40), pd.bdate_range("2020-01-01", periods=40))


def of(returns):
    return fingerprints(returns, np.arange(len(returns)) - WINDOW + 1)


@given(st.integers(0, 39))
def test_the_last_bit_of_a_return_shows_in_exactly_the_windows_that_hold_it(place):
    changed = RETURNS.copy()
    changed.iloc[place] = np.nextafter(changed.iloc[place], 1)
    differing = np.flatnonzero(of(changed) != of(RETURNS))
    assert list(differing) == list(range(place, min(place + WINDOW, 40)))


def test_the_order_and_the_dates_count():
    swapped = RETURNS.copy()
    swapped.iloc[[35, 36]] = RETURNS.iloc[[36, 35]].to_numpy()
    assert of(swapped)[-1] != of(RETURNS)[-1] != of(RETURNS.shift(1, freq="D"))[-1]


def test_what_lies_outside_a_window_does_not_count():
    assert of(RETURNS[5:30])[-1] == of(RETURNS)[29]


def test_fingerprints_in_existing_lakes_stay_valid():
    returns = pd.Series([0.5, -0.25], pd.to_datetime(["2020-01-02", "2020-01-03"]))
    assert list(fingerprints(returns, np.array([0, 0]))) == [
        -2007069821444155910,
        -1957777947309823336,
    ]
