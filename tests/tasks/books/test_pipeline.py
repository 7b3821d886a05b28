"""Books in a run: day by day, corrected, split, held and on record."""

import json

import numpy as np
import pandas as pd
import pytest

import risk
from tasks.pipeline import run_pipeline
from tasks.settings import load_settings
from tasks.verify import Verification
from tests.flows.cli.commands import tailwatch as tailwatch
from tests.reference import shared_path
from tests.risk.books.markets import DAYS, WINDOW, fund, holdings, prices, rates
from tests.tasks.books.desks import BookDesk, assert_same

pytestmark = pytest.mark.slow

DAY = DAYS[580]


def verified(desk):
    return [one for one in Verification(desk.lake).of("FUND") if one.result != "ok"]


def test_daily_runs_equal_a_backfill_and_the_library(tmp_path, tailwatch):
    shock = "[scenarios.fall]\nshocks = { INDEX = -0.1, GBP = 0.05 }\n"
    past = "[scenarios.past]\nstart = 1990-01-02\nend = 1990-02-01\n"
    tables = f"horizons = [3]\n{shock}{past}"
    desk, twin = (BookDesk(tmp_path / name, tables, models=["hs", "blend"]) for name in "ab")
    computed = [desk.run(day).computed for day in DAYS[589:592]]
    twin.backfill(end=DAYS[591])

    assert computed[1:] == [12, 12]  # yesterday's and today's, of two models and one horizon
    assert desk.run(DAYS[591]).computed == 0
    assert_same(desk.figures(), twin.figures())
    assert twin.read("published").empty
    book = fund(until=DAYS[591])
    expected = risk.rolling_book_forecast(book, window=WINDOW)
    stored = desk.figures().query("model == 'blend'")
    np.testing.assert_allclose(stored["es"] * stored["exposure"], expected["es_money"])
    sums = desk.read("contributions").groupby(["as_of", "level"])["es"].sum()
    np.testing.assert_allclose(sums, expected["es_money"][-6:])
    by_risk = desk.read("risk_contributions").groupby(["as_of", "level"])["es"].sum()
    np.testing.assert_allclose(by_risk, sums)
    deltas = desk.read("sensitivities").query("as_of == as_of.max()")
    np.testing.assert_allclose(deltas["amount"], risk.sensitivities(book)["amount"])
    longer = risk.rolling_book_forecast(book, window=WINDOW, horizon=3)
    np.testing.assert_allclose(
        desk.read("horizon_forecasts")[["var", "loss"]], longer[["var", "loss"]]
    )
    stress = risk.stress_test(book, {"fall": risk.Shock({"INDEX": -0.1, "GBP": 0.05})}, WINDOW)
    np.testing.assert_allclose(
        desk.read("stress")["loss"][-len(stress.positions) :], stress.positions["loss"]
    )
    assert "'past' cannot be computed" in desk.state.notices["scenario"]
    assert verified(desk) == []

    shown = json.loads(tailwatch("book", "--config", desk.config, "--format=json").out)
    assert [row["var"] for row in shown["figures"]] == pytest.approx(
        [*expected["var_money"][-2:], *longer["var_money"][-2:]]
    )
    rows = desk.read("contributions")
    desk.lake.write("contributions", rows.assign(es=1.01 * rows["es"]), "FUND")
    assert [one.table for one in verified(desk)] == ["contributions"]


def test_corrected_holdings_restate_the_forecasts_but_not_the_record(tmp_path):
    desk = BookDesk(tmp_path, models=["hs"])
    desk.run(DAY)
    before = desk.figures()
    desk.hold(holdings().assign(quantity=lambda rows: 2 * rows["quantity"]))
    assert desk.run(DAY + pd.offsets.BDay()).revised == len(before)
    revised = desk.revisions("forecast")
    assert set(revised["reason"]) == {"holdings or prices changed"}
    assert revised["exposure"].tolist() == before["exposure"].tolist()
    assert desk.read("holdings_revisions")["reason"][0] == "restated: quantity 300 became 600"

    desk.hold(holdings().query("series != 'BRIT'"))
    desk.restate("BRIT", 581, 0.9)
    desk.run(DAYS[582])
    corrected = pd.DataFrame(desk.prices)
    record = desk.read("published").query("level == 0.99")
    expected = fund(closes=corrected).losses()[DAYS[580:582]] * [1, 2]
    np.testing.assert_allclose((record["loss"] * record["exposure"])[:2], expected)
    assert set(desk.read("published_revisions")["reason"]) == {"loss restated"}
    assert verified(desk) == []


@pytest.mark.parametrize("dated", [True, False])
def test_a_split_that_rescales_the_stored_prices_changes_nothing(tmp_path, dated):
    rows = holdings().query("date < @DAY").drop(columns=[] if dated else ["date"])
    desk = BookDesk(tmp_path, models=["hs"], start="2009-03-02")
    desk.hold(rows)
    desk.run(DAY)
    desk.add("ACME", prices()["ACME"] / 4)
    expected = risk.rolling_book_forecast(fund(rows), "hs", WINDOW).set_index(["as_of", "level"])
    for day in DAYS[581:583]:
        assert desk.run(day).revised == 0
        stored = desk.figures().set_index(["as_of", "level"])[["var", "exposure"]]
        np.testing.assert_allclose(stored, expected.loc[stored.index, stored.columns])
        # By the next day the file counts the new shares.
        desk.hold(rows.assign(quantity=rows["quantity"] * np.where(rows["series"] == "ACME", 4, 1)))
    record = desk.read("published").dropna().set_index(["as_of", "level"])["loss"]
    np.testing.assert_allclose(record, expected["loss"][record.index])


def test_a_file_of_the_newest_day_alone_loses_no_earlier_one(tmp_path):
    desk = BookDesk(tmp_path, models=["hs"])
    desk.run(DAY)
    desk.hold(holdings().query("date > @DAY"))
    assert desk.run().revised == 0
    expected = risk.rolling_book_forecast(fund(), "hs", WINDOW)
    np.testing.assert_allclose(desk.figures()["exposure"], expected["exposure"])


def test_a_book_is_held_at_a_silent_member_until_it_has_a_proxy(tmp_path):
    closes = prices()
    closes.loc[DAYS[581:], "ACME"] = np.nan
    desk = BookDesk(tmp_path, prices=closes, models=["hs"])
    assert "FUND" in desk.run(DAYS[-1]).problems
    assert desk.state.message.startswith("FUND is held at 2009-03-30: ACME has no price for more")
    assert desk.figures()["as_of"].max() == DAYS[585]
    desk.tables += 'proxy = "INDEX"'
    assert not desk.run(DAYS[-1]).problems
    assert desk.figures()["status"].iloc[-1].startswith("proxy: ")
    assert verified(desk) == []


def test_a_young_member_holds_the_book_or_delays_it_but_never_in_silence(tmp_path):
    closes = prices()
    closes.loc[: DAYS[459], "CONT"] = np.nan
    desk = BookDesk(tmp_path, prices=closes, models=["hs"])
    assert "CONT has no price before" in desk.run(DAYS[579]).problems["FUND"].message
    desk.run(DAYS[581])
    assert desk.figures()["as_of"].min() == DAYS[580]
    assert "CONT has no price before" in desk.state.notices["late"]


def test_rates_are_validated_and_revised_and_a_jump_holds_the_book(tmp_path):
    desk, table = BookDesk(tmp_path, models=["hs"]), rates()
    desk.run(DAY)
    table.loc[DAYS[570], "USD"] *= 1.01
    table.loc[DAYS[582], "USD"] = 0
    table.loc[DAYS[585] :, "GBP"] *= 100
    table.to_csv(tmp_path / "rates.csv", index_label="date")
    desk.run(DAYS[-1], series=list(desk.settings.names))
    assert desk.revisions("price")[["series", "date"]].values.tolist() == [["FX-EURUSD", DAYS[570]]]
    assert desk.lake.read("quarantine", "FX-EURUSD")["date"].tolist() == [DAYS[582]]
    assert desk.revisions("forecast")["as_of"].min() == DAYS[569]
    assert (desk.state.state, desk.state.last_date) == ("held", DAYS[584].date())
    assert "FX-EURGBP" in desk.state.message


def test_bad_holdings_fail_the_book_and_lose_nothing(tmp_path):
    desk = BookDesk(tmp_path, models=["hs"])
    desk.run(DAY)
    before = desk.files("holdings", "forecasts", "published")
    for rows, message in [
        (holdings().replace("ACME", "ACNE"), "no prices of 1 of the 6 holdings: 'ACNE'"),
        (holdings().astype({"quantity": object}).replace(200, "many"), "'many' on line 4"),
    ]:
        desk.hold(rows)
        assert message in desk.run(DAYS[581]).problems["FUND"].message
    desk.hold(holdings())
    desk.series["CONT"]["currency"] = None
    assert "CONT, which has no currency" in desk.run(DAYS[581]).problems["FUND"].message
    assert desk.files("holdings", "forecasts", "published") == before


def test_days_in_cash_are_zeros_that_spoil_no_backtest(tmp_path):
    desk = BookDesk(tmp_path)
    cash = pd.DataFrame({"date": DAYS[[570, 597]], "series": "EUR", "quantity": -5, "group": ""})
    early = holdings().replace(DAYS[560], pd.Timestamp("2001-01-01"))
    desk.hold(pd.concat([early, cash]))
    desk.run(DAYS[-1])
    assert (desk.state.state, list(desk.state.notices)) == ("ok", ["holdings_check", "early"])
    zeros = desk.figures().query("exposure == 0")
    assert sorted(set(zeros["as_of"])) == [*DAYS[570:590], *DAYS[597:]]
    assert (zeros[["var", "es"]] == 0).all(axis=None)
    scores = desk.read("backtests").query("test == 'fz0_score'")["statistic"]
    assert len(scores) == 8
    assert np.isfinite(scores).all()
    assert verified(desk) == []


def test_the_references_configuration_runs_as_it_stands(tmp_path):
    folder = shared_path("reference", "book")
    settings = load_settings(folder / "tailwatch.toml").model_copy(update={"lake": tmp_path})
    assert not run_pipeline(settings, pd.Timestamp("2020-04-14").date()).problems
    expected = pd.read_csv(folder / "hs.csv", parse_dates=["as_of"], index_col=["as_of", "level"])
    rows = pd.read_parquet(tmp_path / "forecasts/series=FUND/model=hs").set_index(
        ["as_of", "level"]
    )
    money = (
        rows[["var", "es", "loss"]].mul(rows["exposure"], axis=0).assign(exposure=rows["exposure"])
    )
    np.testing.assert_allclose(
        money.loc[expected.index, expected.columns], expected, rtol=0, atol=1e-3
    )
