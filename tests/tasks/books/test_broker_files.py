"""A broker's download and a list of trades, from the file to the report."""

import re
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from tasks.lake import Lake
from tasks.pipeline import run_pipeline
from tasks.report import publish_summary
from tasks.settings import load_settings
from tests.desk import Desk, random_prices
from tests.flows.cli.commands import tailwatch as tailwatch

MANUAL = Path(__file__).parents[3] / "docs" / "holdings.md"


def test_the_manuals_download_reaches_a_report_with_no_editing(tailwatch):
    Path("positions.csv").write_text(re.search(r"```csv\n(.*?)```", MANUAL.read_text(), re.S)[1])
    # A file stands in for the Treasury. The download is a day newer than the last close.
    days = pd.bdate_range(end="2024-03-27", periods=120)
    for seed, (name, close) in enumerate({"SPY": 523.0, "BRK-B": 420.0}.items()):
        prices = random_prices(seed, len(days)).set_axis(days).rename("close")
        (prices * close / prices.iloc[-1]).to_csv(f"{name}.csv", index_label="date")
    yields = random_prices(2, len(days)).set_axis(days) / 25
    pd.DataFrame({"1Y": yields, "10Y": yields}).to_csv("yields.csv", index_label="date")
    configuration = tailwatch("holdings", "positions.csv", "SPY.csv", "BRK-B.csv", "--toml").out
    assert "yahoo" not in configuration
    configuration = configuration.replace(
        'source = "treasury"', 'file = "yields.csv"\nquotes = "par"'
    )
    Path("tailwatch.toml").write_text(f'window = 100\nmodels = ["hs"]\n{configuration}')

    assert not run_pipeline(load_settings("tailwatch.toml"), date(2024, 3, 28)).problems
    lake = Lake(Path("data_lake"))
    accrued = 50_000 * 0.02 * 41 / 182
    assert lake.read("valuations", "BOOK")["value"].iloc[-1] == pytest.approx(303_800 + accrued)
    assert "holdings_check" not in lake.states()["BOOK"].notices
    publish_summary(lake)
    assert "BOOK" in Path("data_lake/reports/index.html").read_text()


def test_trades_with_an_alias_a_split_and_an_unpriced_name(tmp_path):
    book = '[books.FUND]\nholdings = "trades.csv"\ncurrency = "USD"\ntrades = true\n'
    desk, prices = Desk(tmp_path, book + 'unpriced = "omit"', models=["hs"]), random_prices()
    first, split, last = (f"{day:%Y-%m-%d}" for day in prices.index[[-30, -20, -1]])
    unadjusted = prices.where(prices.index >= split, 4 * prices)
    desk.add("ACME", unadjusted, currency="USD", forecast=False, aliases=["US0000000011"])
    desk.series["ACME"]["splits"] = [[split, 4]]
    (tmp_path / "trades.csv").write_text(
        f"Date,Action,ISIN,Quantity\n{first},Buy,US0000000011,100\n{first},Buy,US0000000099,5\n"
        f"{last},Sell,US0000000011,50"
    )
    desk.run(prices.index[-1])
    values = desk.lake.read("valuations", "FUND")["value"]
    assert values.iloc[[0, -1]].tolist() == pytest.approx(prices.iloc[[-30, -1]] * [400, 350])
    assert "US0000000099" in desk.lake.states()["FUND"].notices["unpriced"]
