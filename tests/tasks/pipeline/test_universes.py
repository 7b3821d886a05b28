"""Many series from one file or one list of tickers."""

import pandas as pd
import pytest

from tasks.errors import SettingsError
from tasks.report import publish_summary
from tasks.sources import shared_files
from tasks.verify import Verification
from tests.desk import Desk, random_prices

WIDE = pd.DataFrame({name: random_prices(seed) for seed, name in enumerate(["AA", "BB", "CC"])})
US = '[universes.US]\nfile = "us.csv"\n'


@pytest.fixture
def desk(tmp_path):
    WIDE.to_csv(tmp_path / "us.csv", index_label="date")
    return Desk(tmp_path, US, models=["hs"])


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_each_column_or_ticker_is_a_series_and_the_file_is_parsed_once(desk, monkeypatch, layout):
    if layout == "long":
        rows = WIDE.rename_axis(index="date", columns="ticker").stack().rename("close")
        rows.to_csv(desk.folder / "us.csv")
    parsed, parse = [], shared_files.parse_price_file
    monkeypatch.setattr(shared_files, "parse_price_file", lambda *a: parsed.append(a) or parse(*a))

    assert not desk.run().problems

    assert len(parsed) == 1
    stored = desk.table("prices").pivot(index="date", columns="series", values="close")
    assert stored.to_dict("list") == WIDE.to_dict("list")
    assert desk.lake.series("forecasts") == list(WIDE)


def test_a_series_table_overrides_the_universes_keys(desk):
    desk.tables += 'calendar = "XNYS"\nforecast = false\nexclude = ["CC"]\nprefix = "US-"\n'
    desk.tables += "[series.US-BB]\nforecast = true\n[portfolios.MIX]\nweights = { US-AA = 1 }"

    result = desk.run(WIDE.index[-1])

    assert {one.calendar for one in desk.settings.series.values()} == {"XNYS"}
    assert {name: one.state for name, one in result.record.states.items()} == dict.fromkeys(
        ["US-AA", "US-BB", "MIX"], "ok"
    )
    assert desk.lake.series("returns") == ["MIX", "US-AA", "US-BB"]
    for table in ("forecasts", "backtests", "published"):
        assert desk.lake.series(table) == ["MIX", "US-BB"]
    assert {one.result for one in Verification(desk.lake).of("US-AA")} == {"ok"}
    assert [bool(one.figures) for one in publish_summary(desk.lake).series] == [False, True, True]


def test_a_series_that_is_not_forecast_may_be_shorter_than_the_window(desk):
    desk.keys["window"] = 500
    desk.tables += "forecast = false"
    assert {one.state for one in desk.run(WIDE.index[-1]).record.states.values()} == {"ok"}


def test_a_list_of_tickers_makes_a_series_of_each(desk):
    desk.tables = '[universes.US]\nyahoo = ["AAPL", "BRK-B"]\nprice = "adj_close"\n'
    desk.tables += '[series.AAPL]\nfile = "us.csv"\nticker = "AA"\n'
    desk.tables += '[schedules.us]\ncron = "0 18 * * 1-5"\nseries = ["US"]'
    series = desk.settings.series
    assert [(one.yahoo, one.price) for one in series.values()] == [
        (None, "adj_close"),
        ("BRK-B", "adj_close"),
    ]
    assert desk.settings.schedules["us"].series == ("AAPL", "BRK-B")


def test_a_run_may_name_a_universe(desk):
    desk.add("OWN", random_prices(9))
    assert desk.run(series=["US"]).record.covered == tuple(WIDE)


def test_a_file_that_goes_missing_fails_its_members_and_no_other_series(desk):
    desk.add("OWN", random_prices(9)).run()
    (desk.folder / "us.csv").unlink()
    problems = desk.run().problems
    assert list(problems) == list(WIDE) and "us.csv" in problems["AA"].message


def test_a_column_dropped_from_the_file_is_reported_once(desk):
    desk.run()
    WIDE.drop(columns="BB").to_csv(desk.folder / "us.csv", index_label="date")
    assert [desk.run().dropped for _ in range(2)] == [("BB",), ()]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (US + 'calender = "XNYS"', "unknown key 'universes.US.calender': did you mean 'calendar'"),
        (US + "max_jump = 0.5", "universes.US.max_jump: it should be greater than 1"),
        (US + 'yahoo = ["AAPL"]', "universes.US: give one source"),
        ('[universes.US]\nyahoo = "AAPL"', "universes.US.yahoo: write a list"),
        ('[universes.US]\nyahoo = ["7203"]', 'give all names a prefix = "X"'),
        ('[universes.US]\nfile = "none.csv"', "universes.US.file: .*none.csv"),
        (US + '[universes.EU]\nfile = "us.csv"', "'AA' is in the universes US and EU"),
        (US + "[series.AAA]\nforecast = false", "in no universe: did you mean 'AA'"),
        (US + '[series.US]\nfile = "us.csv"', "'US' is named twice"),
    ],
)
def test_a_mistake_in_a_universe_gets_one_message(desk, tables, words):
    desk.tables = tables
    with pytest.raises(SettingsError, match=words) as raised:
        desk.run()
    assert "\n" not in str(raised.value)
