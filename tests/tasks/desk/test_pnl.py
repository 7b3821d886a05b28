"""A desk's own P&L over several daily runs: the tables, the notices and the alerts."""

import pandas as pd
import pytest

from tasks.alerts.ledger import Ledger
from tasks.alerts.watch import after_run
from tasks.desk import pnl_standing
from tasks.desk.backtesting import backtest_rows
from tasks.report import publish_summary, summary
from tasks.verify.verification import Verification
from tests.risk.books import markets
from tests.tasks.books.desks import BookDesk

DAYS = markets.DAYS
GAINS = -markets.fund().losses().shift(1)[561:].round(2)
PNL = pd.DataFrame(
    {
        "actual": GAINS + 10,
        "hypothetical": GAINS,
        "value": markets.fund().valuations().set_index("date")["value"][1:],
    }
)


@pytest.fixture
def desk(tmp_path):
    return BookDesk(tmp_path, 'pnl = "pnl.csv"\n', models=["hs"], levels=[0.99])


def evening(desk, day, pnl):
    """Run with this P&L, and return the new alerts on it."""
    pnl.to_csv(desk.folder / "pnl.csv", index_label="date")
    ledger = Ledger.load(desk.lake)
    known = len(ledger.alerts)
    assert not desk.run(DAYS[day]).problems
    after_run(ledger, desk.settings, desk.lake, "daily")
    return [one for one in ledger.alerts[known:] if "pnl" in one.kind or one.kind == "attribution"]


def test_a_book_of_shares_is_green_against_its_own_pnl(desk):
    assert not [one for one in evening(desk, 599, PNL) if one.kind == "attribution"]
    standing = pnl_standing(desk.read("pnl_backtests"))
    assert (standing.attribution.zone, standing.attribution.days) == ("green", 39)
    counts = standing.levels[0.99].counts
    assert counts["hypothetical"].breach_dates == counts["theoretical"].breach_dates
    assert desk.state.notices == {}
    publish_summary(desk.lake)
    exported = pd.read_csv(desk.lake.reports / "exports" / "latest-pnl.csv").set_index("pnl")
    assert exported["attribution"]["hypothetical"] == "green" and exported["is_official"].sum() == 1
    assert {one.result for one in Verification(desk.lake).of("FUND")} == {"ok"}


def test_a_late_loss_is_set_against_the_var_on_record_and_alerted_once(desk):
    evening(desk, 594, PNL[: DAYS[594]])
    (issued,) = desk.read("published").eval("`var` * exposure")
    assert evening(desk, 596, PNL[: DAYS[594]]) == [] and desk.state.notices == {}
    counts = pnl_standing(desk.read("pnl_backtests")).levels[0.99].counts
    assert counts["actual"].missing == tuple(DAYS[595:597])

    late = PNL.copy()
    late.loc[DAYS[595], "actual"] = -1.01 * issued
    desk.hold(markets.holdings().eval("quantity = 1.5 * quantity"))  # today's VaR is no longer hit
    (alert,) = (one for one in evening(desk, 597, late) if one.kind == "pnl-breach")
    assert (alert.date, alert.details["pnl"]) == (DAYS[595].date(), "actual")
    assert alert.details["var"] == pytest.approx(issued)
    assert evening(desk, 597, late) == []
    assert (
        desk.read("desk_pnl_revisions").empty and desk.read("desk_pnl")["date"].max() == DAYS[597]
    )


def test_a_correction_is_kept_and_days_before_the_file_stay(desk):
    evening(desk, 590, PNL)
    corrected = PNL[DAYS[580] :].drop(DAYS[585])
    corrected.loc[DAYS[582], "actual"] = 7.5
    evening(desk, 590, corrected)
    old = PNL["actual"][DAYS[582]]
    reasons = desk.read("desk_pnl_revisions")["reason"].tolist()
    assert reasons == [f"restated: actual {old:.12g} became 7.5", "withdrawn"]
    assert desk.read("desk_pnl")["date"].tolist() == DAYS[561:591].drop(DAYS[585]).tolist()
    assert f"no figure for {DAYS[585]:%Y-%m-%d}" in desk.state.notices["pnl-missing"]


def test_each_usual_mistake_is_a_notice_and_stops_no_forecast(desk):
    gains = PNL.drop(columns="value")
    for pnl, kind, words in [
        (gains / 1000, "pnl", "in thousands"),
        (gains.cumsum(), "pnl", "running total"),
        (gains.shift(1), "pnl", "a day late"),
        (PNL.eval("value = 1.02 * value"), "net-value", "a difference of 2.0%"),
        (gains.set_axis(["a", "b"], axis=1), "pnl", "no column is called actual"),
        (-gains, "pnl", "wrong sign"),
    ]:
        evening(desk, 599, pnl)
        assert desk.state.state == "ok" and words in desk.state.notices[kind]
    red = [one for one in Ledger.load(desk.lake).alerts if one.kind == "attribution"]
    assert [one.details["zone"] for one in red] == ["red", "green", "red"]
    assert "in thousands" in red[0].text


def test_a_pnl_that_has_stopped_or_is_in_thousands_hides_no_breach_by_our_own(tmp_path):
    prices = markets.prices()
    prices.loc[DAYS[595] :, "CONT"] *= 0.85
    desk = BookDesk(tmp_path, 'pnl = "pnl.csv"\n', prices, models=["hs"], levels=[0.99])
    desk.hold(pd.DataFrame({"date": DAYS[560:561], "series": "CONT", "quantity": 1000}))
    gains = 1000 * prices["CONT"].diff()[561:].to_frame("hypothetical")
    for pnl in (gains[:10], gains / 1000):
        evening(desk, 599, pnl)
        own = desk.read("forecasts").eval("loss > `var`").sum()
        (figure,) = next(one for one in summary(desk.lake).series if one.name == "FUND").figures
        assert (figure.zone_breaches, figure.zone_days) == (own, 39) and own > 0


def test_a_weekends_gain_counts_for_monday_and_a_holiday_needs_no_figure():
    days = pd.to_datetime(["2024-03-01", "2024-03-04", "2024-03-05", "2024-03-06"])
    forecasts = pd.DataFrame({"as_of": days[:-1], "date": days[1:], "loss": [0.1, 0.0, 0.1]})
    forecasts = forecasts.assign(model="hs", level=0.99, var=0.2, es=0.3, exposure=100.0)
    dates = pd.to_datetime(["2024-03-02", "2024-03-04", "2024-03-06"])
    pnl = pd.DataFrame({"date": dates, "actual": [-1.0, -2.0, -4.0], "hypothetical": float("nan")})
    assert backtest_rows(forecasts, forecasts[:0], pnl, "hs")["actual"].tolist() == [-3, 0, -4]


def test_notes_follow_their_file_and_one_on_an_unknown_book_is_a_notice(tmp_path):
    desk, file = BookDesk(tmp_path, models=["hs"], notes="notes.csv"), tmp_path / "notes.csv"
    file.write_text("date,series,text\n2009-04-01,fund,=SUM(A1)\n2009-04-02,FUNT,Sold\n")
    desk.run(DAYS[565])
    assert desk.read("notes")[["text", "author"]].values.tolist() == [["=SUM(A1)", ""]]
    assert "line 3 of notes.csv" in desk.state.notices["notes"]
    assert "did you mean 'FUND'" in desk.state.notices["notes"]
    file.unlink()
    desk.run(DAYS[565])
    assert len(desk.read("notes")) == 1 and "no such file" in desk.state.notices["notes"]
    file.write_text("date,series,text\n")
    desk.run(DAYS[565])
    assert desk.read("notes").empty and desk.state.notices == {}
