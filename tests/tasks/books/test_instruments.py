"""Books of bonds and derivatives, through the pipeline."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tasks.lake import Lake
from tasks.pipeline import run_pipeline
from tasks.settings import load_settings
from tests.desk import Desk, random_prices
from tests.reference import shared_path
from tests.tasks.books.desks import FIGURES, assert_same

DAYS = random_prices().index
TABLES = """
[curves.UST]
file = "curve.csv"
currency = "USD"
quotes = "par"

[books.FUND]
holdings = "holdings.csv"
currency = "USD"

[scenarios.rates]
shifts = { UST = 100, IG = 50 }
"""
TERMS = """name,type,currency,maturity,coupon,spread,underlying,right,strike,multiplier
T,bond,USD,15.02.30,1.5,,,,,
CORP,bond,USD,2027-06-01,3.5,IG,,,,
FUT,future,USD,2021-12-17,,,ACME,,,50
PUT,option,USD,2021-12-17,,,ACME,put,100,
"""
HELD = "T,100000,\nCORP,50000,101.5\nFUT,2,\nPUT,10,\nACME  211217C00130000,-5,\nACME,100,\n"


class InstrumentDesk(Desk):
    """A dollar book with two bonds, a future and two options, on invented markets."""

    def __init__(self, folder, tables="", **keys):
        keys = {"instruments": "terms.csv", "models": ["hs"], "levels": [0.975], **keys}
        super().__init__(folder, TABLES + tables, **keys)
        self.add("ACME", random_prices(), currency="USD", forecast=False, volatility="IV")
        self.add("IV", random_prices(1) / 4, kind="volatility")
        self.add("IG", random_prices(2) / 100, kind="rate")
        tenors = {"3M": 1.0, "2Y": 1.5, "10Y": 2.0}
        self.curve = pd.DataFrame({k: v * random_prices(3) / 100 for k, v in tenors.items()})
        self.curve.to_csv(folder / "curve.csv", index_label="date")
        self.put("terms.csv", TERMS)
        self.hold(HELD)

    def put(self, file, text):
        (self.folder / file).write_text(text)

    def hold(self, rows, day=DAYS[140], more=""):
        start = "" if day is None else f"{day:%F},"
        lines = [start + row for row in rows.splitlines()]
        header = "date," * bool(start) + "series,quantity,price" + more
        self.put("holdings.csv", "\n".join([header, *lines, ""]))

    def read(self, table):
        return self.lake.read(table, "FUND")

    @property
    def state(self):
        return self.lake.states()["FUND"]


@pytest.fixture
def desk(tmp_path):
    return InstrumentDesk(tmp_path / "desk")


def test_daily_runs_equal_a_backfill_and_their_outcomes_are_on_record(desk, tmp_path):
    for day in DAYS[[-4, -3, -1]]:
        assert not desk.run(day).problems
    whole = InstrumentDesk(tmp_path / "whole")
    whole.backfill()
    forecasts = desk.read("forecasts")
    assert len(forecasts) == 20
    assert_same(forecasts[FIGURES], whole.read("forecasts")[FIGURES])
    settled = desk.read("published").dropna(subset="loss").merge(forecasts, on="as_of")
    assert settled["loss_x"].tolist() == pytest.approx(settled["loss_y"].tolist(), rel=1e-10)
    assert len(settled) == 2
    assert (desk.read("stress_totals").query("scenario == 'rates'")["loss"] > 10_000).all()
    assert desk.run().computed == 0
    assert desk.lake.series("returns") == ["ACME", "FUND"]


def test_corrected_terms_restate_the_forecasts_and_not_the_record(desk):
    desk.run(DAYS[-3])
    desk.run(DAYS[-2])
    record, before = desk.read("published")[:1], desk.read("forecasts")
    desk.put("terms.csv", TERMS.replace("15.02.30", "15.02.50"))
    assert desk.run().revised == len(before)
    assert_same(desk.read("published")[:1], record)
    assert desk.read("terms_revisions")["reason"].tolist() == [
        "restated: maturity 2030-02-15 became 2050-02-15"
    ]
    on_record = desk.read("published_terms").query("name == 'T'")
    assert on_record["maturity"].dt.year.tolist() == [2030, 2030, 2050]


def test_an_undated_price_is_matched_on_the_day_that_it_is_first_seen(desk):
    desk.hold("CORP,50000,101.5", None)
    desk.run(DAYS[-4])
    desk.run(DAYS[-2])
    assert desk.read("holding_prices")["priced_on"].tolist() == [DAYS[-4]]
    values = desk.read("valuations").set_index("date")["value"]
    accrued = 1750 / 2 * (DAYS[-4] - pd.Timestamp("2021-06-01")).days / 183
    assert values[DAYS[-4]] == pytest.approx(50_750 + accrued)
    desk.hold("CORP,50000,99", None)
    desk.run()
    assert desk.read("holding_prices")["priced_on"].tolist() == [DAYS[-1]]
    assert desk.read("holding_prices_revisions")["price"].tolist() == [101.5]
    assert desk.read("published")["loss"][0] == pytest.approx(
        1 - values[DAYS[-3]] / values[DAYS[-4]]
    )


def test_terms_may_stand_in_the_holdings(desk, tmp_path):
    desk.hold("T,100000,\nPUT,10,4.5")
    desk.run()
    own = InstrumentDesk(tmp_path / "own", instruments=None)
    rows = "T,100000,,bond,15.02.30,1.5,,,\nPUT,10,4.5,option,17.12.21,,ACME,P,100"
    own.hold(rows, more=",type,maturity,coupon,underlying,right,strike")
    own.run()
    assert_same(own.read("forecasts")[FIGURES], desk.read("forecasts")[FIGURES])


@pytest.mark.parametrize("is_rewritten", [False, True])
def test_a_split_of_the_underlying_changes_no_figure(desk, is_rewritten):
    desk.hold("PUT,10,4.5\nFUT,2,", None if is_rewritten else DAYS[140])
    desk.run(DAYS[-3])
    before = desk.read("forecasts")[["var", "es", "exposure"]]
    desk.add("ACME", desk.prices["ACME"] / 4)
    if is_rewritten:
        desk.put("terms.csv", TERMS.replace("put,100", "put,25"))
        desk.hold("PUT,40,\nFUT,8,", None)
    desk.run()
    assert ("100 of PUT counts as 25" in desk.state.notices.get("strikes", "")) != is_rewritten
    exposures = desk.read("forecasts")["exposure"][: len(before)]
    assert exposures.tolist() == pytest.approx(before["exposure"].tolist())
    if not is_rewritten:
        assert_same(desk.read("forecasts")[list(before)][: len(before)], before)
    assert abs(desk.read("published")["loss"][0]) < 0.02


@pytest.mark.parametrize(
    ("old", "new", "state", "words"),
    [
        ("3.5,IG", "0.035,IG", "ok", "CORP has a coupon of 0.035%"),
        ("101.5", "1.015", "held", "CORP has a price of 1.015, but a bond's price is per 100"),
        ("101.5", "0", "held", "CORP has a price of 0,"),
        ("15.02.30", "15.02.20", "ok", "T matured"),
        ("15.02.30", "soon", "failed", "T (terms.csv, line 2): its maturity 'soon' is not a date"),
        ("1.5,,", ",,", "failed", "T (terms.csv, line 2): this bond needs its coupon"),
        ("3.5,IG", "3.5,HY", "failed", "CORP"),
        (",,,50", ",,,", "failed", "FUT (terms.csv, line 4): this future needs its multiplier"),
        ("ACME,put", "ACM,put", "failed", "PUT (terms.csv, line 5): its underlying 'ACM' is no"),
        ("PUT,10,", "PUT,10,900", "ok", "PUT has a price of 900, which is too high"),
        ("put,100", "put,1", "ok", "PUT has a strike of 1"),
        ("2021-12-17,,,ACME,put", "2021-07-30,,,ACME,put", "ok", "PUT matured"),
    ],
)
def test_a_bad_term_or_price_is_named(desk, old, new, state, words):
    desk.keys["start"] = f"{DAYS[-1]:%F}"
    desk.put("terms.csv", TERMS.replace(old, new))
    desk.hold(HELD.replace(old, new))
    desk.run(DAYS[-1])
    assert words in " ".join([desk.state.message or "", *desk.state.notices.values()])
    assert desk.state.state == state


@pytest.mark.parametrize("source", ["UST", "IV"])
def test_a_curve_or_a_volatility_that_stops_stops_the_book(desk, source):
    if source == "UST":
        desk.curve[:-15].to_csv(desk.folder / "curve.csv", index_label="date")
    else:
        desk.add("IV", desk.prices["IV"][:-15])
    desk.run(DAYS[-1])
    assert desk.state.state == "held"
    assert source in desk.state.message
    assert len(desk.read("forecasts"))


def test_a_curve_on_hold_holds_the_book(desk):
    desk.curve.iloc[-3:] *= 100
    desk.curve.to_csv(desk.folder / "curve.csv", index_label="date")
    desk.run(DAYS[-1])
    assert (desk.state.state, desk.state.last_date) == ("held", DAYS[-4].date())
    assert "UST" in desk.state.message


def test_a_curve_that_lacks_a_day_is_carried_over_it(desk):
    desk.curve.drop(DAYS[-5]).to_csv(desk.folder / "curve.csv", index_label="date")
    desk.run(DAYS[-1])
    assert (desk.state.state, len(desk.read("forecasts"))) == ("ok", 20)
    notice = desk.state.notices["late_prices"]
    assert f"UST lacks {DAYS[-5]:%F}" in notice and "CORP" in notice


def test_risk_that_is_left_out_is_in_the_status_and_in_a_notice(desk):
    desk.series["ACME"]["volatility"] = 25
    desk.run(DAYS[-1])
    assert "options with no moving volatility" in desk.read("forecasts")["status"].iloc[-1]
    assert "PUT has no volatility series" in desk.state.notices["instruments_volatility"]


def test_a_book_of_books_has_its_childrens_instruments(tmp_path):
    desk = InstrumentDesk(tmp_path, '[books.FIRM]\nbooks = ["FUND"]\ncurrency = "USD"')
    desk.run(DAYS[-2])
    desk.run(DAYS[-1])
    for table in ("forecasts", "published"):
        assert_same(*(desk.lake.read(table, one)[["var", "loss"]] for one in ("FUND", "FIRM")))


@pytest.mark.slow
def test_the_reference_book_runs_as_it_stands(tmp_path):
    folder = shutil.copytree(shared_path("reference", "instruments"), tmp_path / "a" / "b")
    (tmp_path / "markets").symlink_to(shared_path("markets"))
    assert not run_pipeline(load_settings(folder / "tailwatch.toml"), date(2020, 5, 15)).problems
    lake = Lake(folder / "data_lake")
    expected = pd.read_csv(folder / "hs.csv", parse_dates=["as_of"])
    rows = expected[["as_of", "level"]].merge(lake.read("forecasts", "FUND", "hs"))
    money = rows[["var", "es", "loss"]].mul(rows["exposure"], axis=0)
    assert money[["var", "es"]].to_numpy() == pytest.approx(expected[["var", "es"]], rel=0.005)
    assert ((money["loss"] - expected["loss"]).abs() < 0.005 * expected["var"]).all()
    values = lake.read("valuations", "FUND").set_index("date")["value"][expected["as_of"]]
    assert (np.abs(values.to_numpy() - expected["value"]) < 0.0005 * rows["exposure"]).all()


def test_the_loss_of_an_oil_future_through_a_negative_price_is_on_record(tmp_path):
    book = '[books.OIL]\nholdings = "holdings.csv"\ncurrency = "USD"\ncalendar = "XNYS"'
    desk = Desk(tmp_path, book, models=["hs"], levels=[0.975], start="2020-04-16")
    days = pd.bdate_range(end="2020-04-16", periods=160)
    last = pd.Series([18.27, -37.63, 10.01], pd.bdate_range("2020-04-17", periods=3))
    desk.add("CL", pd.concat([random_prices().set_axis(days) / 5, last]), kind="level")
    (tmp_path / "holdings.csv").write_text(
        "series,quantity,type,maturity,underlying,multiplier\nCLK0,1,future,2020-04-21,CL,1000\n"
    )
    for day in last.index:
        assert not desk.run(day).problems
    record = desk.lake.read("published", "OIL")
    assert (record["loss"] * record["exposure"])[:2].tolist() == pytest.approx([55_900, -47_640])
