"""Every model's forecasts use no later data, are reproducible, and scale with the returns."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import risk
from tests.reference import real_returns
from tests.risk import simulate

FORECAST = ["as_of", "level", "var", "es", "sigma", "status"]
CATALOGUE = [
    pytest.param(name, marks=() if name in risk.DEFAULT_MODELS else pytest.mark.slow)
    for name in risk.catalogue()["name"]
]
WITH_OPTIONS = [
    risk.model("fhs-garch", draws=500, seed=3),
    risk.model("hs", draws=500),
    risk.model("fhs-gjr", refit="weekly"),
    risk.model("garch-t", order=(2, 1), refit="quarterly"),
    risk.model("age", bandwidth=0.2),
    risk.model("blend", members=["age", "ewma-evt", "garch-t"], refit="monthly"),
]


def assert_same(ours, theirs):
    frames = [frame.reset_index(drop=True) for frame in (ours, theirs)]
    assert_frame_equal(*frames, rtol=1e-10, atol=0)


@pytest.mark.parametrize("model", CATALOGUE + WITH_OPTIONS, ids=str)
def test_a_forecast_depends_only_on_the_data_up_to_its_day(model):
    x, window = real_returns("arch-sp500")[:"2008-10-03"], 400
    whole = risk.rolling_forecast(x, model, window, last=6)  # From 25 September: across a refit.
    assert np.isfinite(whole[["var", "es"]]).all(axis=None)
    assert (whole["es"] >= whole["var"]).all()
    known = whole[whole["date"].notna()]
    assert ((known["loss"] > known["var"]) == (known["pit"] > known["level"])).all()

    # A daily run has no later data, and may have a shorter past.
    for day in ("2008-09-29", "2008-10-02"):
        daily = risk.rolling_forecast(x["2006-10":day], model, window, last=0)
        assert_same(daily[FORECAST], whole[whole["as_of"] == day][FORECAST])

    changed = x.where(x.index <= "2008-10-01", -0.2)
    chosen = risk.rolling_forecast(changed, model, window, as_of=["2008-10-01", "2008-10-03"])
    assert chosen["loss"][0] == 0.2
    assert_same(chosen[:2][FORECAST], whole[whole["as_of"] == "2008-10-01"][FORECAST])


@pytest.mark.parametrize("name", ["hs", "fhs-gjr", "semi-garch-t", "figarch-t", "fhs-filoggarch"])
def test_nothing_before_the_first_used_return_matters(name):
    x = simulate.garch(420)
    first = risk.first_used(x, name, window=300)[-1]
    expected = risk.rolling_forecast(x, name, 300, last=0)
    earlier, that_too = (x.where(np.arange(420) >= k, -0.08) for k in (first, first + 1))
    assert_same(risk.rolling_forecast(earlier, name, 300, last=0), expected)
    assert not risk.rolling_forecast(that_too, name, 300, last=0).equals(expected)


def test_a_shared_cache_changes_nothing():
    cache = risk.FitCache()
    for seed in (1, 2):
        x = simulate.garch(330, seed)
        for name in (*risk.DEFAULT_MODELS, "garch-normal", "garch-evt"):
            shared = risk.rolling_forecast(x, name, 300, cache=cache)
            assert_frame_equal(shared, risk.rolling_forecast(x, name, 300), check_exact=True)


@pytest.mark.parametrize("name", risk.DEFAULT_MODELS)
def test_a_long_run_equals_single_days(name):
    x = real_returns("arch-sp500")[:1700]
    whole = risk.rolling_forecast(x, name)
    for day in x.index[999::97]:
        alone = risk.forecast(x[:day].iloc[-1000:], name)
        assert_same(alone[FORECAST], whole[whole["as_of"] == day][FORECAST])


@pytest.mark.slow
def test_kernels_compiled_afresh_for_another_processor_give_the_same_answer(tmp_path):
    x, names = simulate.garch(400), ["age", "blend", "fhs-garch", "garch-t"]
    x.to_pickle(tmp_path / "x")
    script = (
        "import pandas as pd, risk; x = pd.read_pickle('x');"
        f"pd.concat(risk.rolling_forecast(x, name, 250) for name in {names}).to_pickle('frame')"
    )
    afresh = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | afresh, check=True
    )
    here = pd.concat(risk.rolling_forecast(x, name, 250) for name in names)
    assert_same(pd.read_pickle(tmp_path / "frame"), here)


quick_models = st.sampled_from([*risk.DEFAULT_MODELS, "gjr-t", "ewma-normal", "gjr-evt"])


@st.composite
def histories(draw):
    """Clustered returns, some with crashes, flat stretches or coarse ticks."""
    x = simulate.garch(160, draw(st.integers(0, 10**6)), df=draw(st.sampled_from([2.5, 5, 30])))
    for day in draw(st.lists(st.integers(0, 159), max_size=2)):
        x.iloc[day] = draw(st.sampled_from([-0.5, 0.3]))
    flat = draw(st.integers(0, 159))
    x.iloc[flat : flat + draw(st.sampled_from([0, 0, 10, 130]))] = 0.0
    return x.round(draw(st.sampled_from([2, 12])))


@pytest.mark.filterwarnings("ignore::risk.ShortWindowWarning")
@given(histories(), quick_models, st.lists(st.floats(0.5, 0.9999), min_size=2, max_size=4))
def test_es_is_at_least_var_and_var_rises_with_the_level(x, name, levels):
    frame = risk.rolling_forecast(x, name, 120, levels)
    var, es = (frame.pivot(index="as_of", columns="level", values=c) for c in ("var", "es"))
    assert var.shape == (41, len(set(levels)))
    assert np.isfinite(es).all(axis=None)
    assert (es >= var).all(axis=None)
    assert (np.diff(var, axis=1) >= -1e-15).all()


@given(st.integers(0, 10**6), quick_models, st.sampled_from([1e-4, 0.37, 100.0]))
def test_scaling_returns_scales_var_and_es(seed, name, factor):
    x = simulate.garch(310, seed)
    plain, scaled = (risk.rolling_forecast(k * x, name, 300)[["var", "es"]] for k in (1, factor))
    assert_frame_equal(scaled / factor, plain, rtol=1e-6, atol=0)


@given(histories(), histories(), quick_models, st.integers(120, 159))
def test_later_data_never_change_a_forecast(x, other, name, cut):
    frames = [risk.rolling_forecast(y, name, 120) for y in (x, pd.concat([x[:cut], other[cut:]]))]
    assert_same(*(frame[frame["as_of"] < x.index[cut]][FORECAST] for frame in frames))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["egarch-t", "aparch-skewt", "fhs-figarch", "loggarch-t", "semi-filoggarch-t", "semi-garch-t"],
)
def test_percent_and_tiny_returns_give_the_same_risk(name):
    x = real_returns("arch-sp500")[-1000:]
    plain = risk.forecast(x, name)
    assert (plain["status"] == "ok").all()
    for factor in (100, 1e-4):
        scaled = risk.forecast(factor * x, name)
        assert_frame_equal(scaled[["var", "es"]] / factor, plain[["var", "es"]], rtol=1e-6, atol=0)
