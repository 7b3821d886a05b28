import json
import pickle

import numpy as np
import pytest

import risk
from tests.risk import simulate


def test_the_catalogue_has_every_mix_of_scale_volatility_and_tail():
    volatilities = ["ewma", "garch", "gjr", "egarch", "aparch", "figarch", "loggarch", "filoggarch"]
    patterns = ["vwhs-{}", "fhs-{}", "{}-normal", "{}-t", "{}-skewt", "{}-evt"]
    bare = {"hs", "age", "blend"} | {p.format(v) for p in patterns for v in volatilities}
    assert set(risk.catalogue()["name"]) == bare | {f"semi-{name}" for name in bare}


def test_settings_and_pickles_give_the_model_back():
    models = [risk.model(name) for name in risk.catalogue()["name"]]
    models += [
        risk.model("fhs-garch", order=(2, 1), draws=100, bandwidth=0.2),
        risk.model("blend", members=["hs", risk.model("age", decay=0.9)]),
    ]
    for model in models:
        assert risk.model(**json.loads(json.dumps(model.settings()))) == model
        assert pickle.loads(pickle.dumps(model)) == model


def test_compiled_models_refit_daily_and_others_monthly():
    refit = risk.catalogue().set_index("name")["refit"]
    assert set(refit[["vwhs-ewma", "fhs-garch", "fhs-gjr", "garch-t", "gjr-t"]]) == {"daily"}
    assert set(refit[["egarch-t", "garch-skewt", "semi-garch-t", "fhs-loggarch"]]) == {"monthly"}
    assert risk.model("garch-t", order=(2, 1)).settings()["refit"] == "monthly"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("age", {"decy": 0.9}, "Did you mean 'decay'"),
        ("hs", {"order": (1, 1)}, "no option 'order'"),
        ("age", {"decay": 1}, "between 0 and 1"),
        ("garch-t", {"order": (0, 1)}, "p >= 1"),
        ("garch-t", {"order": 1}, "a pair"),
        ("figarch-t", {"order": (2, 1)}, "each 0 or 1"),
        ("loggarch-t", {"order": (1, 2)}, "p >= q"),
        ("garch-t", {"refit": "hourly"}, "daily, weekly, monthly"),
        ("fhs-ewma", {"draws": 0}, "draws must be a whole number"),
        ("hs", {"bandwidth": 0.5}, "between 0 and 0.5"),
        ("semi-hs", {"degree": 2}, "degree 1 or 3"),
        ("blend", {"members": []}, "list of models"),
        ("blend", {"members": ["hs", "nope"]}, "Unknown model 'nope'"),
    ],
)
def test_bad_options_are_refused(name, options, message):
    with pytest.raises(risk.InputError, match=message):
        risk.model(name, **options)


@pytest.mark.filterwarnings("ignore::risk.LowLevelWarning")
@pytest.mark.parametrize("members", [("fhs-ewma", "fhs-gjr"), ("age", "garch-t", "ewma-evt")])
def test_a_blend_is_the_mean_of_its_members_and_its_pit_inverts_that(members):
    x, blend = simulate.garch(330), risk.model("blend", members=members)
    frame = risk.rolling_forecast(x, blend, 300)
    mean = sum(risk.rolling_forecast(x, name, 300)[["var", "es"]] for name in members) / len(
        members
    )
    np.testing.assert_allclose(frame[["var", "es"]], mean, rtol=1e-12)
    inside = frame[frame["pit"].between(0.05, 0.99)][::6]
    assert len(inside) > 5
    for row in inside.itertuples():
        at_pit = risk.rolling_forecast(x, blend, 300, row.pit, as_of=row.as_of)
        assert at_pit["var"][0] == pytest.approx(row.loss, abs=1e-9)


@pytest.mark.parametrize("name", ["hs", "semi-hs", "semi-garch-t", "semi-blend"])
def test_a_copy_can_gain_and_lose_a_bandwidth(name):
    fixed = risk.model(risk.model(name), bandwidth=0.2)
    assert fixed == risk.model(name, bandwidth=0.2)
    assert risk.model(fixed, bandwidth=None) == risk.model(name)


def test_a_blend_checks_a_refit_that_no_member_takes():
    with pytest.raises(risk.InputError, match="refit must be one of"):
        risk.model("blend", members=["hs", "age"], refit="often")


def test_later_options_are_stored_only_where_they_are_used():
    assert risk.model("semi-garch-t", arma=[0, 0], boundary="shift", trim=0.05).settings() == {
        "name": "semi-garch-t",
        "degree": 3,
        "kernel_exponent": 1,
        "start_bandwidth": 0.15,
        "inflation": "optimal",
        "order": [1, 1],
        "refit": "monthly",
    }
    model = risk.model("semi-figarch-t", arma=(1, 0), error_orders=((0, 1), (0, 2)))
    assert risk.model(**json.loads(json.dumps(model.settings()))) == model
    assert risk.model(model, arma=(0, 0), bandwidth=0.1) == risk.model(model.name, bandwidth=0.1)
    listed = risk.catalogue().set_index("name")["options"]["semi-garch-t"].split(", ")
    assert {"arma", "boundary", "trim", "method", "enlarge", "errors"} < set(listed)
