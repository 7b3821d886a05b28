"""Limits on figures that can be checked by eye."""

import numpy as np
import pandas as pd
import pytest

from tasks.limits import Figures, measure_limit
from tasks.settings.limits import LimitSettings

DAYS = pd.bdate_range("2024-01-01", periods=12)
NONE = pd.DataFrame()


def rows(var, **columns):
    figures = {"as_of": DAYS[: len(var)], "level": 0.99, "var": var, "es": 1.5 * np.array(var)}
    return pd.DataFrame(figures | columns)


def figures(values, forecasts=NONE, published=NONE, horizons=NONE, stress=NONE):
    values = pd.Series(values, DAYS[: len(values)], dtype=float)
    return Figures(values, forecasts, published, horizons, stress)


def measure(fund, index=None, **keys):
    return measure_limit("desk", LimitSettings(of="FUND", **keys), {"FUND": fund, "INDEX": index})


def test_a_leveraged_books_share_is_of_its_net_value_and_not_its_exposure():
    book = figures([100, 50], rows([0.04, 0.04], exposure=300))
    use = measure(book, share=0.2)
    assert use["figure"].tolist() == pytest.approx([0.12, 0.24])
    assert use["state"].tolist() == ["kept", "passed"]
    assert measure(book, amount=24, measure="es", level=0.99)["used"].tolist() == [0.75, 0.75]


def test_a_series_exactly_at_its_limit_keeps_it():
    assert measure(figures([3e6 / 7], rows([0.07])), share=0.07)["used"].tolist() == [1]


def test_a_book_without_net_value_has_no_share_but_an_amount():
    book = figures([100, -5], rows([0.04, 0.04], exposure=300))
    last = measure(book, share=0.2).iloc[-1]
    assert (last["state"], last["note"]) == ("unknown", "its net value is not above zero")
    assert measure(book, amount=10)["state"].tolist() == ["passed"] * 2


def test_a_day_on_record_uses_the_var_that_the_lead_model_published():
    record = pd.concat([rows([0.9], is_lead=False), rows([0.05], is_lead=True)])
    use = measure(figures([1, 1], rows([0.01, 0.02]), record), share=0.04)
    assert use["figure"].tolist() == [0.05, 0.02]


def test_a_horizon_takes_its_own_rows_and_days_without_them_are_unknown():
    horizons = pd.concat([rows([0.1] * 3, horizon=10), rows([0.3] * 2, horizon=20)])
    use = measure(figures([1] * 3, rows([0.01] * 3), horizons=horizons), share=0.2, horizon=20)
    assert use["state"].tolist() == ["passed", "passed", "unknown"]
    assert use["note"].iloc[-1] == "FUND has no such figure for this day"


def test_a_benchmark_stands_through_holidays_and_not_for_ever():
    book, index = figures([100] * 12, rows([0.02] * 12, exposure=150)), figures([7], rows([0.02]))
    use = measure(book, index, times=2, benchmark="INDEX")
    assert use["used"][:6].tolist() == pytest.approx([0.75] * 6)
    assert set(use["state"][6:]) == {"unknown"} and "benchmark INDEX" in use["note"][6]


def test_a_scenario_counts_the_days_between_runs_and_says_why_it_is_missing():
    totals = {"as_of": DAYS[[0, 4, 5]], "scenario": "Lehman", "loss": [30, 40, np.nan]}
    stress = pd.DataFrame(totals | {"status": ["ok", "held still: VIX", "BP has no history then"]})
    use = measure(figures([100] * 6, stress=stress), share=0.25, measure="Lehman")
    assert use[["state", "days"]].to_numpy().tolist() == [
        ["passed", 1],
        ["passed", 5],
        ["unknown", 1],
    ]
    assert use["note"].fillna("").tolist() == ["", "held still: VIX", "BP has no history then"]


@pytest.mark.parametrize("keys", [{"share": 0.2}, {"times": 2, "benchmark": "INDEX"}])
def test_without_any_forecast_the_last_day_is_unknown(keys):
    young = figures([1] * 3, rows([]))
    assert measure(young, young, **keys)[["as_of", "state"]].to_numpy().tolist() == [
        [DAYS[2], "unknown"]
    ]
    assert measure(figures([], rows([])), young, **keys).empty
