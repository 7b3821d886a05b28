"""`tailwatch book --trade` against the limits of a book and of its parent."""

import json

import pandas as pd
import pytest

from flows.cli.app import main
from tests.risk.books import markets
from tests.tasks.books.desks import BookDesk

TABLES = """
[books.US]
holdings = "us.csv"
currency = "USD"
[books.FIRM]
books = ["FUND", "US"]
currency = "EUR"
[limits.desk]
of = "US"
times = 50
benchmark = "INDEX"
[limits.tech]
of = "US"
group = "Tech"
measure = "exposure"
amount = {tech}
[limits.firm]
of = "FIRM"
amount = {firm}
"""
ACME = markets.prices()["ACME"].iloc[-1]


def run_desk(folder, acme=100, cash=50_000.0):
    desk = BookDesk(folder, TABLES.format(tech=80 * ACME, firm=3000), models=["hs"], levels=[0.99])
    rows = f"series,quantity,group\nACME,{acme},Tech\nINDEX,10,\nUSD,{cash},"
    (folder / "us.csv").write_text(rows)
    desk.keys["start"] = f"{markets.DAYS[597]:%Y-%m-%d}"
    assert not desk.run(markets.DAYS[-1]).problems
    return desk


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    return run_desk(tmp_path_factory.mktemp("firm"))


@pytest.fixture
def book(desk, capsys):
    def book(*arguments, trade=None):
        if trade:
            (desk.folder / "trade.csv").write_text(f"series,quantity\n{trade}")
            arguments += ("--trade", str(desk.folder / "trade.csv"))
        with pytest.raises(SystemExit) as end:
            main(["book", *arguments, "--config", str(desk.config)])
        return end.value.code, *capsys.readouterr()

    return book


def test_the_use_before_and_after_is_that_of_a_run_without_and_with_the_trade(desk, book, tmp_path):
    status, out, _ = book("US", "--format", "json", trade="ACME,900")
    uses = pd.DataFrame(json.loads(out)["limits"]).set_index("limit")
    assert (status, uses["book"].tolist()) == (0, ["US", "US", "FIRM"])
    traded = run_desk(tmp_path, 1000, 50_000 - 900 * ACME)
    for column, one in (("before", desk), ("after", traded)):
        stored = one.lake.read("limits").groupby("limit")["used"].last()
        assert uses[column].to_dict() == pytest.approx(stored.to_dict())


@pytest.mark.parametrize(
    ("trade", "status", "words"),
    [
        ("ACME,-10", 0, "still exceeded"),
        ("ACME,1", 1, "limit tech of US (worsens an excess): its use goes from 125.0% to 126.2%"),
        ("CONT,3000", 1, "limit firm of FIRM (would exceed)"),
    ],
)
def test_a_trade_is_refused_if_it_exceeds_a_limit_or_worsens_an_excess(book, trade, status, words):
    code, out, err = book("US", "--check-limits", "--table", "limits", trade=trade)
    assert code == status and words in out + err


def test_a_book_of_books_shows_each_books_part_and_their_diversification(desk, book):
    parts = desk.lake.read("book_contributions", "FIRM").set_index("book")
    var = desk.lake.read("forecasts").eval("money = `var` * exposure").groupby("series")["money"]
    assert parts["var"].sum() == pytest.approx(var.last()["FIRM"])
    assert parts["standalone_var"]["FUND"] == pytest.approx(var.last()["FUND"])
    _, out, _ = book("FIRM", "--by", "book", "--table", "contributions")
    assert f"Diversification: {(parts['standalone_var'] - parts['var']).sum():,.0f}" in out
    assert "FUND is none" in book("FUND", "--by", "book")[2]
    assert "needs --trade" in book("FUND", "--check-limits")[2]


def test_a_trade_is_checked_against_terms_that_were_edited_since_the_last_run(desk, book):
    written = desk.config.read_text()
    edited = written.replace("amount = 3000", "amount = 30").replace("times = 50", "times = 1")
    desk.config.write_text(edited)
    try:
        _, out, _ = book("US", "--format", "json", trade="INDEX,50")
    finally:
        desk.config.write_text(written)
    verdicts = {row["limit"]: row["verdict"] for row in json.loads(out)["limits"]}
    assert (verdicts["firm"], verdicts["desk"]) == ("worsens an excess", "cannot be checked")
