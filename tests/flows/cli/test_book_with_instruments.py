"""`tailwatch book` on bonds and derivatives."""

import json

import pytest

from tests.flows.cli.commands import tailwatch as tailwatch
from tests.tasks.books.test_instruments import DAYS, InstrumentDesk

FILES = (
    *("holdings.csv", "ACME.csv", "IV.csv", "IG.csv", "--instruments", "terms.csv"),
    *("--curve", "UST:USD=curve.csv", "--volatility", "ACME=IV"),
    *("--model", "hs", "--window", "100", "--level", "0.975"),
)


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    desk = InstrumentDesk(tmp_path_factory.mktemp("desk"), start=f"{DAYS[-1]:%F}")
    for name, prices in desk.prices.items():
        prices.rename("close").to_csv(desk.folder / f"{name}.csv", index_label="date")
    desk.put("hedge.csv", "Symbol,Quantity,Price\nACME 12/17/2021 110.00 P,4,9\nT,-50000,\n")
    desk.run(DAYS[-1])
    return desk


@pytest.fixture
def book(ran, tailwatch, monkeypatch):
    monkeypatch.chdir(ran.folder)
    return lambda *arguments: tailwatch("book", *arguments)


def test_files_give_the_figures_of_the_lake_also_for_a_hedge_that_is_not_held(book, ran):
    more = ("--trade", "hedge.csv", "--shift", "UST:10Y=25", "--format", "json")
    lake, files = (json.loads(book(*source, *more).out) for source in (["FUND"], FILES))
    for table, column in (("figures", "var"), ("sensitivities", "amount"), ("trade", "after")):
        ours, theirs = ([row[column] for row in one[table]] for one in (files, lake))
        assert ours == pytest.approx(theirs, rel=1e-9)
    stored = ran.read("forecasts").iloc[-1]
    assert files["figures"][0]["var"] == pytest.approx(stored["var"] * stored["exposure"])
    assert files["trade"][0]["change"] != 0
    dv01 = sum(row["amount"] for row in files["sensitivities"] if row["tenor"] == 10)
    (loss,) = (row["loss"] for row in files["stress"] if row["scenario"] == "shock")
    assert loss >= -24 * dv01 > 0


def test_a_list_of_bonds_needs_no_prices_but_a_curve(book, ran):
    ran.put("bonds.csv", "ISIN,Nominal,Coupon,Maturity\nUS912828Z948,1000000,1.5,2/15/2030\n")
    ended = book("bonds.csv", "--curve", "USD=curve.csv", "--model", "hs", "--window", "100")
    assert "dv01     USD-curve  10Y" in ended.out
    assert (
        "has no market data: add a curve in EUR"
        in book("bonds.csv", "--curve", "USD=curve.csv", "--currency", "EUR").err
    )


def test_the_book_ends_with_the_last_price_though_the_curve_goes_on(book, ran):
    ran.prices["ACME"][:-10].rename("ACME").to_csv(ran.folder / "old.csv", index_label="date")
    ended = book(*(one.replace("ACME.csv", "old.csv") for one in FILES), "--table", "figures")
    assert f"at the close of {DAYS[-11]:%F}" in ended.out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([one for one in FILES if one != "IG.csv"], "CORP (terms.csv, line 3): its spread 'IG'"),
        ([*FILES, "--volatility", "ACME=0.2"], "ACME --volatility: it is in points"),
        ([*FILES, "--curve", "curve.csv"], "as in --curve USD=yields.csv"),
        ([*FILES, "--shift", "UST=much"], "--shift takes basis points"),
        (["FUND", "--kind", "IG=rate"], "Those options go with a file"),
    ],
)
def test_a_mistake_is_explained(book, arguments, said):
    assert said in " ".join(book(*arguments).err.split())


def test_prices_tries_a_series_of_another_kind(tailwatch, tmp_path):
    (tmp_path / "spread.csv").write_text("date,value\n2024-01-02,5\n2024-01-03,-4\n")
    ended = tailwatch("prices", "spread.csv", "--kind", "rate", "--unit", "bp", "--format", "json")
    assert [row["close"] for row in json.loads(ended.out)] == [0.05, -0.04]


def test_a_list_of_forwards_needs_only_exchange_rates(book, ran):
    (1.2 * ran.prices["ACME"] / ran.prices["ACME"].iloc[-1]).rename("USD").to_csv(
        ran.folder / "fx.csv", index_label="date"
    )
    terms = "series,quantity,type,currency,maturity,underlying,strike\n"
    ran.put("forwards.csv", terms + "F,1000000,forward,USD,2021-12-17,EUR,1.1\n")
    market = ("--rates", "fx.csv", "--per", "EUR", "--currency", "USD")
    ended = book("forwards.csv", *market, "--model", "hs", "--window", "100")
    assert "value 100,000 USD, exposure 1,200,000 USD" in ended.out
