import doctest

import numpy as np
import pandas as pd
import pytest

import risk
from risk import limits

DAYS = pd.bdate_range("2024-01-01", periods=8)


def by_day(*values):
    return pd.Series(values, DAYS[: len(values)], dtype=float)


def test_the_docstring_example_gives_its_output():
    assert doctest.testmod(limits) == (0, 2)


def test_a_figure_at_its_limit_keeps_it_and_a_gain_uses_less_than_nothing():
    use = risk.limit_use(by_day(80, 100, 100.001, -5), 100, warn_at=0.8)
    assert use["state"].tolist() == ["kept", "near", "passed", "kept"]
    assert use["used"].tolist() == pytest.approx([0.8, 1, 1.00001, -0.05])


def test_what_cannot_be_compared_is_never_kept():
    use = risk.limit_use(by_day(np.nan, 1, 1, 1, -1, 1), by_day(5, np.nan, 0, np.inf, -5))
    assert set(use["state"]) == {"unknown"} and use["used"].isna().all()
    assert use["days"].tolist() == [1, 2, 3, 4, 5, 6]


def test_days_count_the_trading_days_between_sparse_figures():
    figure = pd.Series([0.5, 2, 2, 0.5], DAYS[[0, 1, 6, 7]])
    assert risk.limit_use(figure, 1, days=DAYS)["days"].tolist() == [1, 1, 6, 1]


def test_no_figure_gives_no_row():
    assert risk.limit_use(by_day(), 1).empty


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((by_day(1), 0), "positive number"),
        ((by_day(1), float("nan")), "positive number"),
        ((by_day(1), 1, 80), "0.8 for 80%"),
        (([1.0], 1), "pandas Series"),
        ((by_day(1, 2)[::-1], 1), "must ascend"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(risk.InputError, match=message):
        risk.limit_use(*arguments)
