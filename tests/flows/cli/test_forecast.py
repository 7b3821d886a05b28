import io
import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import risk
from flows.cli.app import main
from tests.risk import simulate

CLOSES = (100 * np.exp(simulate.garch(1020).cumsum())).round(4).rename("close")
RETURNS = risk.log_returns(CLOSES)


@pytest.fixture
def run(tmp_path, capsys):
    def run(arguments, closes=CLOSES):
        closes.to_csv(tmp_path / "prices.csv", index_label="date")
        with pytest.raises(SystemExit) as end:
            main(arguments.replace("FILE", str(tmp_path / "prices.csv")).split())
        return end.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("", lambda: risk.forecast(RETURNS, "blend")),
        ("--model hs --last 5", lambda: risk.rolling_forecast(RETURNS, "hs", last=5)),
        (
            "--model age --window 900 --level 0.95 --set decay=0.9",
            lambda: risk.rolling_forecast(RETURNS, risk.model("age", decay=0.9), 900, 0.95),
        ),
        (
            "--horizon 10 --paths 900",
            lambda: risk.forecast(RETURNS, "blend", horizon=10, paths=900),
        ),
        (
            "--model hs --last 7 --horizon 5 --horizon-method sqrt",
            lambda: risk.rolling_forecast(RETURNS, "hs", last=7, horizon=5, horizon_method="sqrt"),
        ),
        ("--model garch-t --holdout", lambda: risk.holdout_forecast(RETURNS, "garch-t")),
        (
            "--model loggarch-t --holdout --last 9 --window 500 --set order=2,1 --set lags=50",
            lambda: risk.holdout_forecast(
                RETURNS[-509:], risk.model("loggarch-t", order=(2, 1), lags=50), 9
            ),
        ),
        (
            "--set members=[hs,fhs-garch] --set refit=monthly --last 3",
            lambda: risk.rolling_forecast(
                RETURNS, risk.model("blend", members=["hs", "fhs-garch"], refit="monthly"), last=3
            ),
        ),
    ],
)
def test_the_command_prints_what_the_library_gives(run, arguments, expected):
    status, out, _ = run(f"forecast FILE {arguments} --format csv")
    printed = pd.read_csv(io.StringIO(out), parse_dates=["as_of", "date"])
    assert status == 0
    assert_frame_equal(printed, expected(), check_dtype=False, rtol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--model garhc-t", "Did you mean 'garch-t'"),
        ("--level 99", "such as 0.99"),
        ("--window 5000", "only 1,019"),
        ("--holdout --window 1000", "needs 1,250 returns"),
        ("--horizon 0", "at least 1"),
        ("--horizon 30 --window 100", "too long for a window of 100"),
        ("--horizon 10 --paths 2000000", "from 100 to 1000000"),
        ("--horizon 10 --horizon-method root", "paths, overlap, sqrt"),
        ("--set decay", "KEY=VALUE"),
        ("--set name=hs", "KEY=VALUE"),
        ("--model age --set decay=high", "got 'high'"),
        ("--model age --set lambda=0.9", "It takes: decay"),
    ],
)
def test_a_mistake_gets_one_message(run, arguments, message):
    status, out, err = run(f"forecast FILE {arguments}")
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--model hs --level 0.01", "give 0.99"),
        ("--model hs --window 100 --last 0 --level 0.999", "too short for the level 0.999"),
        ("--model semi-hs", "noisy end of a smoother"),
    ],
)
def test_a_doubtful_request_gets_its_figures_and_one_line_of_warning(run, arguments, words):
    status, out, err = run(f"forecast FILE {arguments} --format json")
    (line,) = (line for line in err.splitlines() if line.startswith("Warning"))
    assert status == 0 and json.loads(out) and words in line


def test_a_held_series_is_forecast_from_its_last_good_day(run):
    in_pence = CLOSES.where(np.arange(1020) < 1000, CLOSES * 100)
    status, out, _ = run("forecast FILE --model hs --format json", in_pence)
    assert status == 1
    assert json.loads(out)[0]["as_of"] == f"{CLOSES.index[999]:%Y-%m-%d}"


def test_models_lists_the_catalogue(run):
    status, out, _ = run("models --format json")
    assert status == 0
    assert [row["name"] for row in json.loads(out) if row["default"]] == sorted(
        risk.DEFAULT_MODELS, key=list(risk.catalogue()["name"]).index
    )
    assert len(json.loads(run("models semi-fhs --format json")[1])) == 8
    assert run("models nothing")[0] == 2
