import numpy as np
import pytest
from pytest import approx

import risk
from tests.risk import simulate, twins

LEVELS = (0.5, 0.9, 0.975, 0.99, 0.9999)


def twin(name, window, level):
    if name == "age":
        return twins.aged(-window, level)
    sigma = twins.ewma_sigma(window)
    factor = {"hs": 1, "vwhs-ewma": sigma[-2] / sigma[:-1], "fhs-ewma": sigma[-1] / sigma[:-1]}
    return twins.plain(-window * factor[name], level)


@pytest.mark.filterwarnings("ignore::risk.ShortWindowWarning")
@pytest.mark.parametrize("name", ["hs", "age", "vwhs-ewma", "fhs-ewma"])
@pytest.mark.parametrize(("window", "digits"), [(5, 12), (77, 12), (250, 12), (100, 3)])
def test_compiled_rolling_forecasts_equal_plain_numpy(name, window, digits):
    x = simulate.garch(window + 120, seed=window).round(digits).to_numpy()
    frame = risk.rolling_forecast(x, name, window, LEVELS)
    expected = [
        twin(name, x[end - window : end], level)
        for end in range(window, x.size + 1)
        for level in LEVELS
    ]
    np.testing.assert_allclose(frame[["var", "es"]], expected, rtol=1e-10, atol=1e-15)


@pytest.mark.parametrize("name", ["hs", "age", "vwhs-ewma", "fhs-garch"])
@pytest.mark.filterwarnings("ignore::risk.DoubtfulInputWarning")
def test_pit_inverts_the_quantile(name):
    x = simulate.garch(260)
    frame = risk.rolling_forecast(x, name, 200, 0.9)
    inside = frame[frame["pit"].between(0.05, 0.999)]
    assert len(inside) > 40
    for row in inside[::4].itertuples():
        at_pit = risk.rolling_forecast(x, name, 200, row.pit, as_of=row.as_of)
        assert at_pit["var"][0] == approx(row.loss, abs=1e-10)


@pytest.mark.parametrize("name", ["hs", "age"])
def test_a_loss_equal_to_var_is_no_breach_by_its_pit_either(name):
    frame = risk.rolling_forecast(simulate.garch(900).round(2), name, 101, (0.9, 0.95)).dropna(
        subset="loss"
    )
    assert (frame["loss"] == frame["var"]).sum() > 10
    assert ((frame["loss"] > frame["var"]) == (frame["pit"] > frame["level"])).all()


def test_draws_follow_the_seed_and_the_date_and_approach_the_whole_sample():
    x = simulate.garch(1000)

    def es(returns=x, **options):
        return risk.forecast(returns, risk.model("fhs-ewma", **options), 0.975)["es"][0]

    assert es(draws=2000) == es(draws=2000)
    assert es(draws=2000) != es(draws=2000, seed=1)
    assert es(draws=2000) != es(x.shift(1, freq="B"), draws=2000)
    assert es(draws=1_000_000) == approx(es(), rel=0.02)


@pytest.mark.filterwarnings("ignore::risk.LowLevelWarning")
def test_order_statistic_es_equals_worked_examples():
    x = -np.arange(1.0, 101)
    assert risk.order_statistic_es(x, 0.95) == 97.5
    assert risk.order_statistic_es(x, 0.955) == approx(97.75)
    assert risk.order_statistic_es(x, 0.57) == 78.5  # 100 x 0.57 is just under 57 in binary.
    with pytest.raises(risk.InputError, match="at least 200 returns"):
        risk.order_statistic_es(x, 0.005)
