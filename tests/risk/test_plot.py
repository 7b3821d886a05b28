import pytest

import risk
from tests.risk import simulate

X = simulate.garch(700)


@pytest.fixture(scope="module")
def frame():
    return risk.rolling_forecast(X, "hs", 100)


def test_losses_are_drawn_from_returns_or_forecasts(frame):
    assert list(risk.plot.losses(X).data[0].y) == list(-X)
    assert list(risk.plot.losses(frame).data[0].y) == list(-X[100:])


def test_breaches_are_marked(frame):
    rows = frame[frame["level"] == 0.99][:-1]
    _, var, breaches = risk.plot.value_at_risk(frame).data
    assert (var.name, list(var.y)) == ("99% VaR", list(rows["var"]))
    assert list(breaches.y) == list(rows["loss"][rows["loss"] > rows["var"]]) != []


def test_losses_beyond_es_are_marked(frame):
    rows = frame[frame["level"] == 0.975][:-1]
    *_, es, beyond = risk.plot.shortfall(frame).data
    assert (es.name, list(es.y)) == ("97.5% ES", list(rows["es"]))
    assert list(beyond.y) == list(rows["loss"][rows["loss"] > rows["es"]]) != []


def test_volatility_and_scale_are_drawn():
    fit = risk.fit(X, "semi-garch-t")
    _, volatility, scale = risk.plot.volatility(fit).data
    assert (list(volatility.y), list(scale.y)) == (list(fit.volatility), list(fit.scale))


def test_what_cannot_be_drawn_is_refused(frame):
    with pytest.raises(risk.InputError, match=r"no level 0\.95"):
        risk.plot.value_at_risk(frame, 0.95)
    with pytest.raises(risk.InputError, match="No loss is known"):
        risk.plot.shortfall(risk.forecast(X, "hs"))
    with pytest.raises(risk.InputError, match="no volatility"):
        risk.plot.volatility(risk.fit(X, "hs"))
