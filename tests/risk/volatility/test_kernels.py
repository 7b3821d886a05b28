"""Each compiled part of a fit, compared with the same formula in plain Python."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import optimize

import risk
from risk.compiled import kernel
from risk.volatility import optimiser, simd_math
from risk.volatility.garch_kernel import fused_likelihood
from risk.volatility.likelihood import likelihood
from risk.volatility.optimiser import Objective, Region, call_objective, maximise
from tests.risk import simulate, twins

RECURSIONS = {
    "gjr": (twins.garch_sigma, [0.04, 0.05, 0.07, 0.87]),
    "egarch": (twins.egarch_sigma, [0.01, 0.15, -0.08, 0.95]),
    "aparch": (twins.aparch_sigma, [0.04, 0.08, 0.4, 0.88, 1.4]),
    "figarch": (twins.figarch_sigma, [0.05, 0.2, 0.45, 0.55]),
}


def standardised(n):
    x = simulate.garch(n).to_numpy()
    return (x - x.mean()) / x.std()


@kernel
def _evaluate(problem, at, out):
    return call_objective(
        problem.address, (problem.windows[0], at, problem.setup, problem.work, out)
    )


def assert_twins(problem, at, twin):
    at, out = np.array(at), np.empty((len(at) + 1, len(at)))
    _evaluate(problem, 0.9 * at, out)  # Nothing of this may be left behind.
    assert _evaluate(problem, at, out) == approx(twin(at), rel=1e-12)
    slopes = [(twin(at + step) - twin(at - step)) / 2e-7 for step in 1e-7 * np.eye(at.size)]
    assert out[-1] == approx(slopes, rel=1e-5, abs=1e-4)
    assert np.linalg.eigvalsh(out[:-1]).min() > 0


@pytest.mark.parametrize("n", [33, 250, 1000])
@pytest.mark.parametrize("student", [False, True])
def test_the_garch_objective_and_gradient_equal_plain_python(n, student):
    x = standardised(n)

    def twin(theta):
        if student:
            return -twins.garch_log_likelihood(x, *theta[:4], 1 / theta[4]) - n * np.log(np.pi) / 2
        return -twins.garch_log_likelihood(x - theta[4], *theta[:4]) - n * np.log(2 * np.pi) / 2

    assert_twins(fused_likelihood(x[None], student), [0.04, 0.05, 0.07, 0.87, 0.15], twin)


@pytest.mark.parametrize("name", RECURSIONS)
@pytest.mark.parametrize(
    ("n", "orders", "mean", "shape"),
    [
        (64, None, [], [0.15]),
        (1100, None, [], [0.2, -0.3]),  # Longer than FIGARCH's lags.
        (1030, (0, 0), [0.05], []),
        (101, (2, 0), [0.05, 0.2, -0.1], [0.1]),
        (101, (0, 1), [0.05, 0.3], []),
        (150, (1, 2), [-0.05, 0.5, -0.3, 0.1], [0.25, 0.2]),
    ],
)
def test_each_compiled_likelihood_equals_plain_python(name, n, orders, mean, shape):
    (sigma, theta), x = RECURSIONS[name], standardised(n)

    def twin(at):
        own, level, ar, ma, law = np.split(
            at, np.cumsum([len(theta), bool(mean), *(orders or (0, 0))])
        )
        e, _ = twins.arma_residuals(x, level.sum(), ar, ma)
        return -twins.log_likelihood(e, sigma(e, *own)[:-1], *1 / law[:1], *law[1:])

    recursion = risk.model(f"{name}-t").parts.volatility.search().recursion
    assert_twins(likelihood(x[None], recursion, len(theta), orders), theta + mean + shape, twin)


@pytest.mark.parametrize("name", ["egarch", "aparch", "figarch"])
def test_compiled_volatilities_equal_plain_python_and_arch(name):
    (sigma, theta), e = RECURSIONS[name], standardised(1200)
    e[[5, 700]] = 0.0
    volatility, row = risk.model(f"{name}-t").parts.volatility, np.array([[0.01, *theta]])
    ours = volatility.sigma(row, 0.01 * e[None])[0]
    assert ours == approx(0.01 * sigma(e, *theta), rel=1e-11)
    assert np.array_equal(volatility.sigma(row, 0.01 * e[None, :777])[0], ours[:778])
    process, variance = volatility.process(), np.empty(e.size)
    limits = np.tile([1e-9, 1e9], (e.size, 1))
    process.compute_variance(np.array(theta), e, variance, process.backcast_transform(1.0), limits)
    assert ours[:-1] == approx(0.01 * np.sqrt(variance), rel=1e-11)
    assert np.isnan(volatility.sigma(np.nan * row, e[None])).all()


@kernel
def _exp_and_log(x):
    return simd_math.exp(x), simd_math.log(x)


def test_exp_and_log_are_right_to_the_last_bits():
    sizes = np.append(np.geomspace(1e-300, 599, 999), np.linspace(0.5, 2, 1000))
    exp, log = np.transpose([_exp_and_log(x) for x in np.append(sizes, -sizes)])
    np.testing.assert_allclose(exp, np.exp(np.append(sizes, -sizes)), rtol=7e-16)
    np.testing.assert_allclose(log[: sizes.size], np.log(sizes), rtol=7e-16)
    assert np.isnan([*log[sizes.size :], *_exp_and_log(np.nan)]).all()


@optimiser.objective
def _two_wells(x, at, setup, work, out):
    """A test objective with two minima: (a^2 - 1)^2 + tilt a + (b - a)^2."""
    a, b, tilt = at[0], at[1], x[0, 0]
    out[0, 0], out[0, 1], out[1, 0], out[1, 1] = 10.0, -2.0, -2.0, 2.0
    out[2, 0], out[2, 1] = 4 * a * (a * a - 1) + tilt - 2 * (b - a), 2 * (b - a)
    return (a * a - 1) ** 2 + tilt * a + (b - a) ** 2


def test_the_optimiser_finds_the_best_point_within_the_limits_as_scipy_does():
    tilts, starts = np.array([0.3, -0.1, -3.0, np.nan]), np.array([[0.6, 0.0], [-0.8, -0.5]])
    limits, free = np.array([[0.0, 1.0, -0.9], [-1.0, -1.0, -1.5]]), np.ones(2, dtype=bool)
    nothing = np.zeros(0, dtype=np.int64), np.zeros((0, 0))
    problem = Objective(_two_wells.address, tilts.reshape(-1, 1, 1), *nothing)
    fits, values = maximise(problem, Region(limits, 1, free, free), starts)
    for tilt, fit, value in zip(tilts[:3], fits, values, strict=False):
        tries = [
            optimize.minimize(
                lambda at, tilt=tilt: (at[0] ** 2 - 1) ** 2 + tilt * at[0] + (at[1] - at[0]) ** 2,
                start,
                constraints=optimize.LinearConstraint(limits[:, :2], limits[:, 2]),
                tol=1e-12,
            )
            for start in starts
        ]
        best = min(tries, key=lambda found: found.fun)
        assert (value, *fit) == approx((best.fun, *best.x), abs=1e-4)
    assert values[3] == np.inf


def test_threads_give_the_same_forecasts():
    x, names = simulate.garch(330), ["egarch-t", "aparch-t", "figarch-t", "gjr-skewt"] * 2

    def roll(name):
        return risk.rolling_forecast(x, risk.model(name, refit="daily"), 300)

    with ThreadPoolExecutor(4) as pool:
        for name, frame in zip(names, list(pool.map(roll, names)), strict=True):
            assert_frame_equal(frame, roll(name), check_exact=True)


LOADED = """
import gc, sys, numpy as np, risk
from risk.compiled import Callback
def loaded():
    found = [each for each in gc.get_objects() if isinstance(each, Callback) and each._compiled]
    return sorted(each.function.__module__.split(".")[-1] for each in found)
risk.warm_up()
assert loaded() == ["garch_kernel"], loaded()
risk.forecast(np.random.default_rng(0).standard_normal(200), "egarch-t")
assert loaded() == ["egarch", "garch_kernel", "likelihood"], loaded()
assert "arch" not in sys.modules
"""


@pytest.mark.slow
def test_a_run_compiles_only_the_kernels_that_it_needs():
    subprocess.run([sys.executable, "-c", LOADED], check=True)
