import pandas as pd
import pytest

import risk

DAYS = pd.bdate_range("2023-01-02", periods=300)
VAR = pd.Series(1.0, DAYS)


def gains(*breaches):
    return pd.Series([-2.0 if day in breaches else 0.5 for day in range(300)], DAYS)


def test_the_larger_of_the_desks_counts_in_the_last_250_days_is_official():
    result = risk.pnl_backtest(
        VAR,
        actual=gains(*range(45, 56)),
        hypothetical=gains(60, 70),
        theoretical=gains(*range(100, 120)),
    )
    assert [count.breaches for count in result.counts.values()] == [6, 2, 20]
    count = result.counts[result.official]
    assert (result.official, count.zone, count.plus_factor) == ("actual", "yellow", 0.5)
    assert count.breach_dates == tuple(DAYS[50:56])


def test_the_models_pnl_stands_in_for_a_hypothetical_one_that_is_not_given():
    result = risk.pnl_backtest(VAR, actual=gains(60), theoretical=gains(70, 80))
    assert result.official == "theoretical"


def test_a_late_day_is_missing_and_only_an_overdue_one_is_a_breach_for_the_frtb():
    actual = gains(60, 61, 62, 63)
    late, overdue = (risk.pnl_backtest(VAR, actual=actual[:-n]).counts["actual"] for n in (2, 3))
    assert (late.days, late.missing, late.frtb_multiplier) == (248, tuple(DAYS[-2:]), 1.5)
    assert (overdue.breaches, overdue.plus_factor, overdue.frtb_multiplier) == (4, 0, 1.7)


def test_days_before_the_first_figure_are_not_missing():
    count = risk.pnl_backtest(VAR, actual=gains()[-30:]).counts["actual"]
    assert (count.days, count.missing, count.plus_factor) == (30, (), None)


def test_a_negative_var_and_no_common_day_are_refused():
    with pytest.raises(risk.InputError, match="positive number"):
        risk.pnl_backtest(-VAR, actual=gains())
    with pytest.raises(risk.InputError, match="No day has both"):
        risk.pnl_backtest(VAR[:10], actual=gains()[10:])
