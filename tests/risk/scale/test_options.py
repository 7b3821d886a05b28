"""The smoother's options for boundaries, kernels and error models."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal

import risk
from risk.long_memory import difference_weights
from tests.reference import real_returns, reference_json
from tests.risk import simulate, twins

ERRORS = {"": "lag_window", "A": "ar", "M": "ma", "AM": "arma"}


@pytest.mark.parametrize("case", range(18))
def test_agreement_with_smoots_and_esemifar(case):
    reference, x = reference_json("DAX", "options.json"), real_returns("DAX").to_numpy()[-2000:]
    theirs, y = reference["smoothing"][case], np.log((x - x.mean()) ** 2)
    call, given = theirs["call"], theirs["arguments"]
    shape = {
        "degree": given.get("p", 1),
        "boundary": "cut" if given.get("bb") == 0 else "shift",
        "method": "kernel" if call == "knsmooth" or given.get("method") == "kr" else "polynomial",
    }
    trend = risk.local_polynomial(y, theirs["bandwidth"], **shape)
    assert list(trend[np.array(reference["positions"]) - 1]) == approx(theirs["trend"], abs=1e-8)
    if "b" not in given:
        algorithm = given.get("alg", "A")
        found = risk.select_bandwidth(
            y,
            long_memory=call == "tsmoothlm",
            trim=given.get("cb", 0.05),
            enlarge=algorithm in ("A", "B"),
            inflation="naive" if algorithm[0] in "BN" else "optimal",
            errors=ERRORS[algorithm[1:]],
            error_orders=((0, given.get("pmax", 0)), (0, given.get("qmax", 0))),
            **shape,
        )
        by_lag_window = call == "msmooth" and len(algorithm) == 1
        assert found.bandwidth == approx(theirs["bandwidth"], rel=1e-4 if by_lag_window else 0.03)


@pytest.mark.parametrize("bandwidth", [0.05, 0.49])
@pytest.mark.parametrize(
    ("degree", "derivative", "exponent"), [(0, 0, 0), (1, 0, 1), (3, 1, 2), (3, 2, 1), (5, 4, 1)]
)
def test_cut_ends_equal_one_regression_for_each_point(bandwidth, degree, derivative, exponent):
    y = simulate.innovations(201, 0)
    ours = risk.local_polynomial(
        y, bandwidth, degree=degree, derivative=derivative, kernel_exponent=exponent, boundary="cut"
    )
    theirs = twins.local_polynomial(y, bandwidth, degree, derivative, exponent, cut=True)
    np.testing.assert_allclose(ours, theirs, atol=1e-7 * np.abs(theirs).max())


@pytest.mark.parametrize("boundary", ["shift", "cut"])
def test_the_kernel_method_is_a_weighted_mean(boundary):
    y = simulate.innovations(101, 0)
    ours = risk.local_polynomial(y, 0.2, kernel_exponent=2, boundary=boundary, method="kernel")
    assert ours == approx(twins.local_polynomial(y, 0.2, 0, 0, 2, boundary == "cut", margin=0.5))


def test_a_flat_scale_is_held_from_the_last_interior_point():
    x = simulate.garch(1000)
    usual, flat = (risk.fit(x, risk.model("semi-hs", boundary=b)) for b in ("shift", "flat"))
    h = round(1000 * usual.bandwidth)
    assert flat.bandwidth == usual.bandwidth
    assert flat.scale[-h - 1 :].nunique() == flat.scale[: h + 1].nunique() == 1
    assert np.ptp((flat.scale / usual.scale)[h:-h]) < 1e-12


@pytest.mark.parametrize(
    ("errors", "ar", "ma"), [("ar", 0.5, 0.0), ("ma", 0.0, 0.6), ("arma", 0.6, 0.4)]
)
def test_the_variance_factor_of_arma_errors_is_recovered(errors, ar, ma):
    noise = signal.lfilter([1, ma], [1, -ar], simulate.innovations(3000, 0))
    found = risk.select_bandwidth(np.linspace(0, 3, 3000) ** 2 + noise, errors=errors)
    assert found.variance_factor == approx(((1 + ma) / (1 - ar)) ** 2, rel=0.15)


def test_error_orders_tell_short_memory_from_long():
    fractional = signal.lfilter(difference_weights(-0.2, 3000), 1, simulate.innovations(3000, 0))
    y = signal.lfilter([1, 0.6], [1], fractional)
    plain = risk.select_bandwidth(y, long_memory=True)
    found = risk.select_bandwidth(y, long_memory=True, error_orders=((0, 1), (0, 1)))
    assert plain.d > 0.45
    assert found.d == approx(0.2, abs=0.05)
    assert 2 * np.pi * found.variance_factor == approx(1.6**2, rel=0.1)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("semi-hs", {"boundary": "cut", "trim": 0.1, "enlarge": False, "errors": "ar"}),
        ("semi-garch-t", {"method": "kernel"}),
        ("semi-figarch-t", {"error_orders": [[1, 1], [0, 0]]}),
    ],
)
def test_a_model_passes_smoother_options_to_its_scale(name, options):
    x, model = simulate.garch(600).to_numpy(), risk.model(name, **options)
    y, fit = np.log((x - x.mean()) ** 2), risk.fit(x, model)
    found = risk.select_bandwidth(y, long_memory="figarch" in name, **options)
    shape = {key: options[key] for key in ("boundary", "method") if key in options}
    trend = risk.local_polynomial(y, fit.bandwidth, degree=3, **shape)
    assert fit.bandwidth == approx(found.bandwidth, rel=1e-4)
    assert np.ptp(np.log(fit.scale) - trend / 2) < 1e-9
    assert model.settings() == risk.model(name).settings() | options


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"boundary": "mirror"}, "boundary must be one of shift, cut, flat"),
        ({"method": "kr"}, "method must be one of polynomial, kernel"),
        ({"trim": 0.5}, "trim must be at least 0 and under 0.5"),
        ({"trim": -0.1}, "trim must be"),
        ({"trim": float("nan")}, "trim must be"),
        ({"enlarge": "no"}, "enlarge must be True or False"),
        ({"errors": "garch"}, "errors must be one of lag_window, ar, ma, arma"),
        ({"error_orders": (1, 1)}, r"such as \(\(0, 1\), \(0, 1\)\)"),
        ({"error_orders": ((2, 1), (0, 0))}, "most p of error_orders .* from 2 to 5"),
        ({"error_orders": ((0, 0), (0, 6))}, "most q of error_orders"),
        ({"error_orders": ((0, 1), (0, 1))}, "error_orders is for long memory"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(risk.InputError, match=message):
        risk.select_bandwidth(simulate.innovations(100, 0), **options)
    with pytest.raises(risk.InputError, match=message):
        risk.model("semi-garch-t", **options)


def test_options_that_would_be_ignored_are_refused():
    with pytest.raises(risk.InputError, match="errors is for short memory"):
        risk.model("semi-figarch-t", errors="ar")
    with pytest.raises(risk.InputError, match="no option 'trim'"):
        risk.model("hs", bandwidth=0.1, trim=0.1)
    with pytest.raises(risk.InputError, match="no derivatives"):
        risk.local_polynomial(np.arange(20.0), derivative=1, method="kernel")
    with pytest.raises(risk.InputError, match="at least 11 values"):
        risk.local_polynomial(np.arange(10.0), degree=5, boundary="cut")
