import io
import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from flows.cli.app import main
from flows.cli.output import Format, print_frame
from risk.backtests import backtest_forecasts, explain
from tests.risk.backtests.samples import forecast_frame, ten_day_frame

BOTH_LEVELS = forecast_frame(300, scale=0.8)
FRAME = BOTH_LEVELS[BOTH_LEVELS["level"] == 0.99].dropna().reset_index(drop=True)
FIGURES = FRAME[["date", "loss", "var", "es", "pit"]]


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *arguments, name="desk.csv"):
        path = tmp_path / name
        if isinstance(content, str):
            path.write_text(content)
        else:
            write = {".csv": "to_csv", ".xlsx": "to_excel", ".parquet": "to_parquet"}[path.suffix]
            getattr(content, write)(path, index=False)
        with pytest.raises(SystemExit) as end:
            main(["backtest", str(path), *arguments])
        return end.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("name", ["desk.csv", "desk.xlsx", "desk.parquet"])
def test_a_banks_figures_give_the_librarys_verdicts(run, name):
    money = -1e6 * FIGURES[["loss", "var", "es"]].rename(columns={"loss": "P&L"})
    table = pd.concat([FIGURES["date"], money, FIGURES["pit"]], axis=1)
    status, out, err = run(table, "--level", "0.99", "--format", "json", name=name)
    columns = ["test", "p_value", "exact_p_value", "verdict"]
    assert status == 0
    assert_frame_equal(pd.DataFrame(json.loads(out))[columns], backtest_forecasts(FRAME)[columns])
    assert "'P&L' was read as profit and loss" in err
    assert "'var' was read as VaR at 99%, written as a negative number" in err
    assert "Warning" not in err


def test_our_own_forecasts_are_read_back_at_every_level(run, capsys):
    print_frame(BOTH_LEVELS[["as_of", "date", "level", "var", "es", "loss", "pit"]], Format.CSV)
    status, out, _ = run(capsys.readouterr().out, "--last", "250", "--format", "csv")
    expected = backtest_forecasts(BOTH_LEVELS, last=250)
    found = pd.read_csv(io.StringIO(out), parse_dates=["start", "end"])
    assert status == 0
    assert_frame_equal(found[expected.columns], expected)


def test_the_table_explains_each_verdict(run):
    status, out, _ = run(FIGURES.drop(columns="pit"), "--level", "0.99")
    lines = {line.split()[0]: line.split()[1:] for line in out.splitlines() if line[:1].isalpha()}
    assert status == 0
    assert "VaR at 99%: 300 days from 2001-01-02" in out
    for row in backtest_forecasts(FRAME.drop(columns="pit")).itertuples():
        if row.verdict not in ("info", "not applicable"):
            assert lines[row.test][0] == row.verdict
            assert explain(row.test) in out
    assert lines["es_traffic_light"] == ["not", "applicable"]
    assert "it needs pit" in out


def test_missing_days_and_mixed_units_earn_a_warning(run):
    table = FIGURES[["date", "loss", "var"]].assign(var=100 * FIGURES["var"])
    table.loc[[3, 4], "var"] = np.nan
    status, _, err = run(table, "--level", "0.99")
    assert status == 0
    assert "missing on 2 days ('2001-01-05', '2001-01-08')" in err
    assert "same unit" in err


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (FIGURES.assign(es=FIGURES["var"] / 2), ["--level", "0.99"], "ES is below VaR"),
        (FIGURES, ["--level", "99"], "0.99 for a 99% VaR"),
        (FIGURES, [], "--level 0.99"),
        (FIGURES, ["--level", "0.99", "--where", "desk"], "has no '='"),
        (FIGURES, ["--where", "desk=FX", "--where", "desk=Rates"], "names 'desk' twice"),
        (FIGURES, ["--level", "0.99", "--significance", "5"], "between 0 and 1"),
    ],
)
def test_a_mistake_gets_one_message(run, table, arguments, message):
    status, out, err = run(table, *arguments)
    assert (status, out) == (2, "")
    assert message in err.splitlines()[-1]


TEN_DAYS = ten_day_frame(600, seed=1)


def verdicts(out):
    return [row["verdict"] for row in json.loads(out)]


def test_a_banks_ten_day_figures_are_found_beside_its_one_day_figures(run):
    table = TEN_DAYS[["date"]].assign(
        **{"P&L": 0.0, "1-day VaR 99%": 1.0},
        **{"10d P&L": -TEN_DAYS["loss"], "10-day VaR 99%": TEN_DAYS["var"]},
    )
    expected = backtest_forecasts(TEN_DAYS.drop(columns=["es", "pit"]))

    status, out, err = run(table, "--horizon", "10", "--format", "json")

    assert (status, verdicts(out)) == (0, expected["verdict"].tolist())
    assert json.loads(out)[0]["statistic"] == expected["statistic"][0] > 0
    assert "Warning" not in err
    assert "'1-day VaR 99%' was read as VaR" in run(table)[2]


def test_a_column_of_horizons_is_read_and_one_of_several_must_be_chosen(run):
    several = pd.concat([TEN_DAYS, TEN_DAYS.assign(horizon=20, var=0.0)])
    expected = backtest_forecasts(TEN_DAYS)["verdict"].tolist()

    assert verdicts(run(TEN_DAYS, "--format", "json")[1]) == expected
    assert verdicts(run(several, "--format", "json", "--horizon", "10")[1]) == expected
    assert "10-day VaR at 99%: 600 days" in run(TEN_DAYS)[1]
    for arguments in ([], ["--horizon", "5"]):
        status, _, err = run(several, *arguments)
        assert status != 0 and "is 10, 20" in err


@pytest.mark.parametrize(
    ("headers", "arguments", "is_refused", "said"),
    [
        ({}, [], False, "give --horizon"),
        ({"var": "10-day VaR"}, [], True, "Give --horizon 10"),
        ({"var": "10-day VaR"}, ["--var-column", "10-day VaR"], False, "Give --horizon 10"),
        ({"var": "10-day VaR"}, ["--horizon", "20"], True, "over 10 days, not 20"),
        ({"loss": "Daily loss"}, ["--horizon", "10"], True, "return over 10 days"),
    ],
)
def test_a_horizon_that_does_not_fit_the_file_is_named(run, headers, arguments, is_refused, said):
    table = TEN_DAYS[["date", "loss", "var"]].rename(columns=headers)

    status, _, err = run(table, "--level", "0.99", *arguments)

    assert bool(status) == is_refused
    assert said in " ".join(err.split())


GAINS = -1e6 * FRAME["loss"]
DESK = FRAME[["date"]].assign(
    **{"VaR 99%": 1e6 * FRAME["var"], "Actual P&L": 1.5 * GAINS, "Hypothetical P&L": GAINS},
    RTPL=GAINS.round(),
)


def by_test(out):
    return pd.DataFrame(json.loads(out)).set_index("test")


def test_a_desks_pnl_gives_both_counts_the_official_one_and_attribution(run, tmp_path):
    status, out, _ = run(DESK, "--format", "json", "--plot", str(tmp_path / "plot.html"))
    rows, year = by_test(out), DESK.tail(250)
    actual, hypothetical = ((-year[kind] > year["VaR 99%"]).sum() for kind in DESK.columns[2:4])
    counts = rows["statistic"][["actual_breaches", "hypothetical_breaches", "official_breaches"]]
    assert (status, counts.tolist()) == (0, [actual, hypothetical, actual])
    assert rows["statistic"]["breaches"] == (-DESK["Actual P&L"] > DESK["VaR 99%"]).sum()
    assert rows["verdict"]["attribution_ks"] == "green"
    assert "P&L attribution over 250 days" in (tmp_path / "plot.html").read_text()


def test_a_second_file_of_pnl_is_set_against_the_forecasts_own_loss(run, tmp_path):
    pnl = FRAME[["date"]].assign(hypothetical=FRAME["loss"])[:-1]
    pnl.to_csv(tmp_path / "pnl.csv", index=False)
    status, out, err = run(FIGURES, "--level", "0.99", "--pnl", str(tmp_path / "pnl.csv"))
    assert status == 0 and "the hypothetical P&L seems to have the wrong sign" in err
    assert f"no figure on '{FRAME['date'].iloc[-1]:%Y-%m-%d}'" in out


def test_attribution_needs_no_var(run):
    status, out, _ = run(DESK[["date", "Hypothetical P&L", "RTPL"]], "--format", "json")
    assert (status, by_test(out)["verdict"].tolist()) == (0, ["green", "green"])
