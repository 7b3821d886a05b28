"""A book of books."""

import pandas as pd
import pytest

from tasks.errors import SettingsError
from tasks.verify.verification import Verification
from tests.risk.books import markets
from tests.tasks.books.desks import FIGURES, BookDesk, assert_same
from tests.tasks.books.test_instruments import DAYS as INSTRUMENT_DAYS
from tests.tasks.books.test_instruments import InstrumentDesk

DAYS = markets.DAYS
FIRM = """
[books.FIRM]
books = ["WEST", "HOME"]
currency = "EUR"
[books.WEST]
books = ["US", "UK"]
currency = "EUR"
[books.US]
holdings = "us.csv"
currency = "USD"
[books.UK]
holdings = "uk.csv"
currency = "EUR"
[books.HOME]
holdings = "home.csv"
currency = "EUR"
"""


def table(rows):
    return pd.DataFrame(rows, columns=["date", "series", "quantity"])


@pytest.fixture
def desk(tmp_path):
    """The children have dates of their own, or none. FUND has all their holdings in one file."""
    desk = BookDesk(
        tmp_path, FIRM, markets.prices().drop(columns="INDEX"), models=["fhs-ewma"], levels=[0.99]
    )
    us = [(DAYS[580], "ACME", 300), (DAYS[580], "USD", 4000), (DAYS[590], "ACME", 500)]
    table(us).to_csv(tmp_path / "us.csv", index=False)
    brit = 20_000 * markets.prices()["BRIT"][DAYS[575]]
    (tmp_path / "uk.csv").write_text(f"date,series,value\n{DAYS[575]:%Y-%m-%d},BRIT,{brit}")
    (tmp_path / "home.csv").write_text("series,quantity\nCONT,200\nACME,-100")
    others = {"BRIT": 20_000, "CONT": 200, "ACME": -100}
    desk.hold(table(us + [(DAYS[day], *row) for day in (580, 590) for row in others.items()]))
    return desk


def test_a_book_of_books_equals_one_book_of_all_their_holdings(desk):
    for day in (589, 592):
        assert not desk.run(DAYS[day]).problems
    for name in ("valuations", "stress_totals", "contributions", "risk_changes"):
        assert_same(*(desk.lake.read(name, one).drop(columns="series") for one in ("FIRM", "FUND")))
    assert_same(desk.lake.read("forecasts", "FIRM")[FIGURES], desk.figures())
    assert_same(*(desk.lake.read("published", one)[["var", "loss"]] for one in ("FIRM", "FUND")))
    assert {one.result for one in Verification(desk.lake).of("FIRM")} == {"ok"}

    notices = {name: state.notices.get("child") for name, state in desk.lake.states().items()}
    assert "it converts US (USD) to EUR" in notices["WEST"]
    assert f"it begins on {DAYS[580]:%Y-%m-%d}, with the holdings of US" in notices["FIRM"]


def test_what_a_child_leaves_out_is_a_notice_of_its_parents(desk):
    desk.tables = desk.tables.replace('"uk.csv"', '"uk.csv"\nunpriced = "omit"')
    (desk.folder / "uk.csv").write_text("series,value\nCONT,5000\nPRIVATE,900")
    desk.run(DAYS[581], ["FIRM", *desk.series])
    notice = desk.lake.states()["FIRM"].notices["unpriced"]
    assert "in its book WEST, in its book UK" in notice and "PRIVATE" in notice


def test_an_undated_value_holds_at_every_close_beside_a_dated_book(desk):
    (desk.folder / "uk.csv").write_text("series,value\nCONT,5000")
    desk.run(DAYS[589], ["WEST", *desk.series])
    west, us = (desk.lake.read("valuations", name)["value"] for name in ("WEST", "US"))
    in_euros = us / markets.rates()["USD"][580:590].to_numpy()
    assert (west - in_euros).tolist() == pytest.approx([5000] * 10)


def test_a_parent_is_never_forecast_without_a_child(desk):
    def firm():
        state = desk.lake.states()["FIRM"]
        assert desk.lake.read("forecasts", "FIRM")["as_of"].max().date() == state.last_date
        return state.state, DAYS.get_loc(pd.Timestamp(state.last_date)), state.message

    desk.run(DAYS[585], ["FIRM", *desk.series])
    saved = (desk.folder / "us.csv").read_text()
    (desk.folder / "us.csv").write_text("date,series,quantity\n2009-04-01,NOPE,1")
    desk.run(DAYS[586], ["FIRM", *desk.series])
    state, last, message = firm()
    assert (state, last) == ("failed", 585) and "its book US failed" in message

    (desk.folder / "us.csv").write_text(saved)
    prices = markets.prices()["BRIT"]
    desk.add("BRIT", prices.mask(DAYS[587] < DAYS, 100 * prices))
    desk.run(DAYS[592], ["FIRM", *desk.series])
    state, last, message = firm()
    assert (state, last) == ("held", 587) and "with its book WEST" in message


def test_a_parent_is_outdated_after_a_run_of_a_child_alone_and_stale_with_it(desk):
    desk.run(DAYS[585])
    (desk.folder / "home.csv").write_text("series,quantity\nCONT,900")
    desk.run(DAYS[585], ["HOME"])
    assert [desk.lake.states()[name].is_outdated for name in ("FIRM", "WEST")] == [True, False]
    (desk.folder / desk.series["CONT"]["file"]).unlink()
    desk.run(DAYS[586])
    states = desk.lake.states()
    assert [states[name].state for name in ("HOME", "FIRM", "WEST")] == ["stale", "stale", "ok"]


def test_bonds_and_options_keep_the_prices_and_values_of_their_own_books_dates(tmp_path):
    tables = '[books.OTHER]\nholdings = "other.csv"\ncurrency = "USD"\n'
    tables += '[books.FIRM]\nbooks = ["FUND", "OTHER"]\ncurrency = "USD"\n'
    tables += '[limits.rates]\nof = "FIRM"\nmeasure = "dv01"\namount = 100\n'
    desk, days = InstrumentDesk(tmp_path, tables), INSTRUMENT_DAYS.strftime("%F")
    rows = [f"{days[140]},T,,50000,", f"{days[140]},CORP,-20000,,99", f"{days[143]},T,,70000,"]
    desk.put("other.csv", "\n".join(["date,series,quantity,value,price", *rows]))
    desk.put(
        "holdings.csv",
        (tmp_path / "holdings.csv").read_text().rstrip() + f"\n{days[145]},CORP,50000,103\n",
    )
    for day in (144, 147):
        assert not desk.run(INSTRUMENT_DAYS[day]).problems

    def by_book(name, rows):
        return rows.pivot(index=rows.columns[0], columns="series", values=name).dropna()

    lost = desk.lake.read("published").eval("money = loss * exposure")[["as_of", "series", "money"]]
    for rows in (by_book("value", desk.lake.read("valuations")), by_book("money", lost)):
        assert len(rows) and rows["FIRM"].tolist() == pytest.approx(rows["FUND"] + rows["OTHER"])
    dv01 = desk.lake.read("sensitivities").query("measure == 'dv01' and series != 'FIRM'")
    net = dv01.groupby("as_of")["amount"].sum().abs()
    assert desk.lake.read("limits")["figure"].tolist() == pytest.approx(net.tolist())


@pytest.mark.parametrize(
    ("children", "message"),
    [
        ('["US", "FIRM"]', r"FIRM contains itself \(FIRM > WEST > FIRM\)"),
        ('["US", "US"]', "contains US twice"),
        ('["US", "HOME"]', r"HOME twice \(FIRM > WEST > HOME, and FIRM > HOME\)"),
        ('["US", "ACME"]', "'ACME', which is not a book"),
        ("[]", "holdings is missing"),
        ('["US"]\nholdings = "us.csv"', "holdings or books, not both"),
    ],
)
def test_books_that_form_no_tree_are_refused(desk, children, message):
    desk.tables = desk.tables.replace('["US", "UK"]', children)
    with pytest.raises(SettingsError, match=message):
        desk.run()
