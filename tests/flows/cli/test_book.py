"""`tailwatch book` on files. Its tests on a lake are in tests/tasks/books."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest

import risk
from tests.flows.cli.commands import tailwatch as tailwatch
from tests.risk.books.markets import QUOTED_IN, WINDOW, fund, holdings, prices, rates

QUOTES = [f"--quote={name}={code}" for name, code in QUOTED_IN.items()]
TERMS = ["--currency=EUR", "--rates=rates.csv", "--per=EUR", *QUOTES]


@pytest.fixture
def book(tailwatch):
    holdings().to_csv("holdings.csv", index=False)
    prices().to_csv("prices.csv", index_label="date")
    rates().to_csv("rates.csv", index_label="date")

    def run(*options, terms=TERMS):
        return tailwatch(
            "book", "holdings.csv", "prices.csv", f"--window={WINDOW}", *terms, *options
        )

    return run


def test_the_tables_are_the_librarys(book):
    Path("trades.csv").write_text("series,quantity\nBRIT,5000\n")
    ended = book("--format=json", "--trade=trades.csv", "--shock=INDEX=-10%", "--horizon=2")
    tables = {name: pd.DataFrame(rows) for name, rows in json.loads(ended.out).items()}
    figures = [risk.book_forecast(fund(), window=WINDOW, horizon=days) for days in (1, 2)]
    stress = risk.stress_test(fund(), {"shock": risk.Shock({"INDEX": -0.1})}, WINDOW)
    for ours, expected in [
        (tables["figures"]["var"], pd.concat(figures)["var_money"]),
        (tables["contributions"]["es"], risk.contributions(fund(), window=WINDOW)["es"]),
        (
            tables["trade"]["after"][:4],
            risk.what_if(fund(), {"BRIT": 5000}, window=WINDOW)["after"],
        ),
        (tables["stress_positions"]["loss"], stress.positions["loss"]),
    ]:
        assert ours.tolist() == pytest.approx(expected.tolist())


def test_the_printed_book_shows_its_day_groups_and_stress_tests(book):
    ended = book("--level=0.99", "--by=group", "--scenario=Lehman", "--as-of=2009-03-02")
    assert ended.status == 0
    parts = risk.contributions(fund(), "blend", WINDOW, 0.99, as_of="2009-03-02", by="group")
    for text in (
        "close of 2009-03-02",
        "Diversification",
        "Lehman, by position",
        "Stressed ES 99%",
    ):
        assert text in ended.out
    assert f"{parts.set_index('group')['es']['Hedge']:,.2f}" in ended.out


def test_one_currency_needs_no_option_and_names_stay_text(book):
    Path("holdings.csv").write_text('series,quantity,group\nACME,10,"=SUM(A1)"\nUSD,5,Cash\n')
    rows = pd.read_csv(io.StringIO(book("--format=csv", "--level=0.99", terms=[]).out))
    assert rows[["group", "currency"]].values.tolist() == [["'=SUM(A1)", "USD"], ["Cash", "USD"]]
    assert rows["value"][0] == pytest.approx(10 * prices()["ACME"].iloc[-1])


@pytest.mark.parametrize(
    ("held", "terms", "message"),
    [
        ("ACNE,1", [], "no prices of 1 of the 1 holdings: 'ACNE'. Add"),
        ("ACME,1\nUSD,1\nEUR,1", [], "Say which currency the book is in"),
        ("ACME,1", ["--currency=EUR", "--quote=ACME=USD"], "needs exchange rates"),
        ("ACME,1", TERMS[:3], "ACME has no currency"),
        ("JPY,1", TERMS, "no rates of JPY"),
        ("ACME,1", ["--shock=ACME=-1"], "must stay above zero"),
        ("ACME,1", ["--replay=1990-01-02:1990-03-01"], "outside the history"),
        ("ACME,1", ["--scenario=Lehmann"], "did you mean 'Lehman'"),
    ],
)
def test_mistakes_are_named_before_anything_is_printed(book, held, terms, message):
    Path("holdings.csv").write_text(f"series,quantity\n{held}\n")
    ended = book(terms=terms)
    assert (ended.status, ended.out) == (2, "")
    assert message in ended.err
