import numpy as np
import pytest
from pytest import approx
from scipy import stats

import risk
from risk.tails.pareto import fit_excesses
from tests.risk import simulate, twins


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.2, 0.6])
def test_the_pareto_fit_equals_that_of_scipy(shape):
    y = np.sort(stats.genpareto.rvs(shape, scale=0.7, size=300, random_state=1))
    theirs, _, scale = stats.genpareto.fit(y, floc=0)
    assert fit_excesses(y[None, :])[0] == approx([theirs, scale], abs=2e-4)


def test_var_and_es_are_those_of_mcneil_and_frey():
    x = simulate.garch(1000, df=4).to_numpy()
    fitted, row = risk.fit(x, "garch-evt").parameters, risk.forecast(x, "garch-evt", 0.99).iloc[0]
    mean = fitted["mean"]
    sigma = twins.garch_sigma(x - mean, fitted["omega"], fitted["alpha[1]"], 0, fitted["beta[1]"])
    z = np.sort((mean - x) / sigma[:-1])
    u = z[-101]
    shape, _, scale = stats.genpareto.fit(z[-100:] - u, floc=0)
    var = u + scale / shape * ((0.01 / 0.1) ** -shape - 1)
    es = (var + scale - shape * u) / (1 - shape)
    assert [row["var"], row["es"]] == approx(sigma[-1] * np.array([var, es]) - mean, rel=2e-4)


@pytest.mark.filterwarnings("ignore::risk.ShortWindowWarning")
@pytest.mark.parametrize("level", [0.6, 0.9, 0.99])
def test_es_is_the_mean_of_var_above_the_level_and_pit_inverts_var(level):
    x = simulate.garch(500).to_numpy()
    row = risk.forecast(x, "ewma-evt", level).iloc[0]
    above = level + (1 - level) * (np.arange(3000) + 0.5) / 3000
    assert row["es"] == approx(risk.forecast(x, "ewma-evt", above)["var"].mean(), rel=5e-4)
    after = risk.rolling_forecast(np.append(x, -row["var"]), "ewma-evt", 500, 0.5)
    assert after["pit"][0] == approx(level, abs=1e-9)
