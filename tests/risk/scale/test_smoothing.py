import numpy as np
import pytest
from pytest import approx

import risk
from tests.risk import simulate, twins


@pytest.mark.parametrize("bandwidth", [0.05, 0.3, 0.49])
@pytest.mark.parametrize(
    ("degree", "derivative", "exponent"), [(0, 0, 0), (1, 0, 1), (3, 0, 1), (3, 1, 2), (5, 4, 3)]
)
def test_the_smoother_equals_one_regression_for_each_point(bandwidth, degree, derivative, exponent):
    y = simulate.innovations(201, 0)
    ours = risk.local_polynomial(
        y, bandwidth, degree=degree, derivative=derivative, kernel_exponent=exponent
    )
    theirs = twins.local_polynomial(y, bandwidth, degree, derivative, exponent)
    np.testing.assert_allclose(ours, theirs, atol=1e-8 * np.abs(theirs).max())


@pytest.mark.parametrize("long_memory", [False, True])
@pytest.mark.parametrize(
    "options",
    [{}, {"degree": 1}, {"kernel_exponent": 2}, {"inflation": "naive"}, {"start_bandwidth": 0.3}],
)
def test_the_chosen_bandwidth_is_nearly_the_best(long_memory, options):
    trend = 2 * np.sin(np.linspace(0, 9, 4000))
    y = trend + simulate.innovations(4000, 1)
    found = risk.select_bandwidth(y, long_memory=long_memory, **options)
    shape = {
        "degree": options.get("degree", 3),
        "kernel_exponent": options.get("kernel_exponent", 1),
    }

    def error(bandwidth):
        return np.mean((risk.local_polynomial(y, bandwidth, **shape) - trend)[200:-200] ** 2)

    assert error(found.bandwidth) < 1.5 * min(map(error, np.arange(0.02, 0.49, 0.02)))


@pytest.mark.parametrize("model", ["semi-hs", "semi-garch-t", "semi-filoggarch-t"])
def test_a_known_scale_is_recovered(model):
    scale = 0.01 * np.exp(0.6 * np.sin(np.linspace(0, 7, 10_000)))
    x = scale * simulate.innovations(10_000, 2)
    fit = risk.fit(x, model)
    assert np.abs(np.log(fit.scale / scale)).mean() < 0.05
    assert np.mean(((x - x.mean()) / fit.scale) ** 2) == approx(1)


def test_a_historical_method_is_applied_to_the_descaled_returns():
    x = simulate.garch(500).to_numpy()
    scale = np.exp(twins.local_polynomial(np.log((x - x.mean()) ** 2), 0.15, 1) / 2)
    row = risk.forecast(x, risk.model("hs", bandwidth=0.15), 0.99).iloc[0]
    assert (row["var"], row["es"]) == approx(twins.plain(-x / scale * scale[-1], 0.99))


def test_bad_input_to_the_smoother_is_refused():
    with pytest.raises(risk.InputError, match="at least 50 values"):
        risk.select_bandwidth(np.arange(20.0))
    with pytest.raises(risk.InputError, match="derivative must be a whole number from 0 to 1"):
        risk.local_polynomial(np.arange(20.0), derivative=2)
