import numpy as np
import pandas as pd
import pytest
from pytest import approx

import risk

DAYS = pd.bdate_range("2024-01-01", periods=4)
PRICES = pd.DataFrame({"A": [100, 110, 99, 121], "B": [50, 40, 44, 55.0]}, DAYS)
RETURNS = risk.log_returns(PRICES)


def test_a_return_is_labelled_with_the_day_on_which_it_ends():
    returns = risk.log_returns(PRICES["A"])
    assert returns.to_dict() == approx(dict(zip(DAYS[1:], np.log([1.1, 0.9, 11 / 9]), strict=True)))
    assert list(risk.log_returns([100, 110])) == approx([np.log(1.1)])


def test_prices_are_aligned_before_returns_are_taken():
    holiday = PRICES.assign(B=[50, np.nan, 44, 55])
    assert list(risk.log_returns(holiday).loc[DAYS[2]]) == approx(list(np.log([0.99, 0.88])))


@pytest.mark.parametrize(
    ("prices", "message"), [([1, 0], "positive"), ([1, np.nan], "finite"), ([1], "at least 2")]
)
def test_bad_prices_are_refused(prices, message):
    with pytest.raises(risk.InputError, match=message):
        risk.log_returns(prices)


def test_weights_are_equal_or_fixed_and_matched_by_name():
    assert list(risk.portfolio_returns(RETURNS)) == approx(list(RETURNS.mean(axis=1)))
    expected = list(0.25 * RETURNS["A"] + 0.75 * RETURNS["B"])
    assert list(risk.portfolio_returns(RETURNS, {"B": 0.75, "A": 0.25})) == approx(expected)
    assert list(risk.portfolio_returns(RETURNS.to_numpy(), [0.25, 0.75])) == approx(expected)


@pytest.mark.filterwarnings("ignore::risk.LeverageWarning")
def test_the_exact_return_with_daily_weights_that_leave_cash():
    weights = pd.DataFrame([[0.5, 0.2], [1, 0], [-0.9, 0.4]], DAYS[1:], ["A", "B"])
    exact = risk.portfolio_returns(RETURNS, weights[::-1], exact=True)
    assert list(exact) == approx([0.05 - 0.04, -0.1, -0.2 + 0.1])


def test_leverage_earns_a_warning():
    with pytest.warns(risk.LeverageWarning, match="sum to 1.5"):
        risk.portfolio_returns(RETURNS, [1, 0.5])


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1], "Give 2"),
        ({"A": 0.5, "C": 0.5}, "one weight for each column"),
        (pd.DataFrame(0.5, DAYS[2:], ["A", "B"]), "every day"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(risk.InputError, match=message):
        risk.portfolio_returns(RETURNS, weights)


def test_a_masked_figure_is_missing_whatever_lies_under_the_mask():
    with pytest.raises(risk.InputError, match="nan at position 1"):
        risk.log_returns(np.ma.array([100, 9999, 101], mask=[0, 1, 0]))
    with pytest.raises(risk.InputError, match="returns must be finite"):
        risk.portfolio_returns(np.ma.masked_equal([[0.01, -99], [0.02, 0.01]], -99))
    with pytest.raises(risk.InputError, match="weights must be finite"):
        risk.portfolio_returns(RETURNS, np.ma.array([0.5, 0.5], mask=[0, 1]))


def test_named_weights_need_named_returns():
    with pytest.raises(risk.InputError, match="weights have names, but returns do not"):
        risk.portfolio_returns(RETURNS.to_numpy(), {"B": 0.9, "A": 0.1})


def market(zone, start="2024-03-18"):
    return pd.Series(np.linspace(100, 110, 20), pd.bdate_range(start, periods=20, tz=zone))


@pytest.mark.parametrize("zones", [("Asia/Tokyo", "America/New_York"), ("Europe/London", "UTC")])
def test_markets_joined_in_different_time_zones_are_refused_with_the_cause(zones):
    """London and UTC agree in winter, so only the summer would go missing."""
    markets = {str(zone): market(zone) for zone in zones}
    with pytest.raises(risk.InputError, match="time zones differ"):
        risk.log_returns(pd.concat(markets, axis=1, sort=False))
    plain = {k: one.tz_localize(None).rename(pd.Timestamp.normalize) for k, one in markets.items()}
    assert len(risk.log_returns(pd.DataFrame(plain))) == 19


def test_markets_with_no_day_in_common_are_refused():
    prices = pd.DataFrame({"OLD": market(None, "2020-01-01")[:5], "NEW": market(None)})
    with pytest.raises(
        risk.InputError, match=r"0 dates in common\. 'OLD' has the fewest prices, 5"
    ):
        risk.log_returns(prices)


def test_weights_in_another_time_zone_are_refused():
    prices = pd.DataFrame({"A": market("Asia/Tokyo")})
    with pytest.raises(risk.InputError, match="weights have Asia/Tokyo and returns have none"):
        risk.portfolio_returns(risk.log_returns(prices), prices * 0 + 1)
