import numpy as np
import pytest
from arch.univariate import SkewStudent
from pytest import approx
from scipy import integrate, stats

import risk
from risk.distributions import Normal, SkewedT, StudentT
from tests.risk import simulate


@pytest.mark.parametrize("shape", [(5.0, -0.3), (3.0, 0.6), (30.0, 0.0)])
def test_the_skewed_t_is_that_of_arch(shape):
    law, theirs, shape = SkewedT(), SkewStudent(), np.array(shape)
    z, p = np.linspace(-6, 6, 25), np.linspace(0.001, 0.999, 25)
    assert law.cdf(z, shape) == approx(theirs.cdf(z, shape), rel=1e-9)
    assert law.quantile(p, shape) == approx(theirs.ppf(p, shape), rel=1e-7)
    densities = theirs.loglikelihood(shape, z, np.ones(25), individual=True)
    assert law.log_density(z, shape) == approx(densities, rel=1e-9)


@pytest.mark.parametrize(
    ("law", "shape"), [(Normal(), []), (StudentT(), [4.0]), (SkewedT(), [5.0, -0.3])]
)
@pytest.mark.parametrize("probability", [0.01, 0.3, 0.9])
def test_the_lower_mean_is_the_mean_of_the_quantiles(law, shape, probability):
    shape = np.array(shape)
    area = integrate.quad(lambda p: law.quantile(np.array(p), shape), 0, probability)[0]
    assert law.lower_mean(np.array(probability), shape) == approx(area / probability, rel=1e-6)


def test_degrees_of_freedom_and_skew_are_recovered():
    z = SkewStudent(seed=0).simulate([6.0, -0.2])(30_000)
    assert SkewedT().estimate(z) == approx([6.0, -0.2], rel=0.1)


def test_the_t_tail_follows_its_formulas():
    x = simulate.garch(601)
    estimates = risk.fit(x[:-1], "garch-t").parameters
    row = risk.rolling_forecast(x, "garch-t", 600, 0.975).iloc[0]
    m, v = estimates["mean"], estimates["df"]
    q, c = stats.t.ppf(0.975, v), np.sqrt((v - 2) / v)
    assert m == approx(x[:-1].mean())
    assert row["var"] == approx(-m + row["sigma"] * c * q, rel=1e-9)
    tail = stats.t.pdf(q, v) * (v + q**2) / ((v - 1) * 0.025)
    assert row["es"] == approx(-m + row["sigma"] * c * tail, rel=1e-9)
    assert row["pit"] == approx(stats.t.cdf((row["loss"] + m) / (row["sigma"] * c), v), rel=1e-9)


def test_negative_skew_raises_var():
    x = 0.01 * SkewStudent(seed=1).simulate([8.0, -0.4])(3000)
    skewed, symmetric = (
        risk.forecast(x, name, 0.99)["var"][0] for name in ("ewma-skewt", "ewma-t")
    )
    assert skewed > 1.08 * symmetric
