"""Which alerts a sequence of runs raises."""

import pandas as pd
import pytest

from tasks.alerts.ledger import Ledger
from tasks.alerts.watch import after_run, before_run
from tasks.lake import Lake
from tasks.report import summary
from tests.desk import Desk
from tests.tasks.alerts.markets import calming_prices

DAYS = calming_prices().index
OLD, NEW = 200, 395


def make_desk(folder, crashes, tables="", **keys):
    keys = {"models": ["hs"], "levels": [0.99], **keys}
    return Desk(folder, tables, **keys).add("A", calming_prices(crashes=crashes))


@pytest.fixture
def desk(tmp_path):
    return make_desk(tmp_path, {OLD: 0.05, NEW: 0.06})


def watched(desk, kind, work, killed=False):
    """The alerts that are new after a run."""
    ledger = Ledger.load(desk.lake)
    known = len(ledger.alerts)
    before_run(ledger, desk.settings, desk.lake, kind)
    work()
    if not killed:
        after_run(ledger, desk.settings, desk.lake, kind, summary(desk.lake))
    return Ledger.load(desk.lake).alerts[known:]


def daily(desk, position=-1, killed=False):
    return watched(desk, "daily", lambda: desk.run(DAYS[position]), killed)


def backfill(desk, killed=False, **scope):
    return watched(desk, "backfill", lambda: desk.backfill(**scope), killed)


def facts(alerts):
    return [(alert.kind, DAYS.get_loc(pd.Timestamp(alert.date))) for alert in alerts]


def test_a_breach_is_raised_once_with_the_stored_figures(desk):
    assert daily(desk, NEW - 1) == []
    (alert,) = daily(desk, NEW)

    var = desk.forecasts().set_index("date").loc[DAYS[NEW], "var"]
    assert (alert.kind, alert.series, alert.date) == ("breach", "A", DAYS[NEW].date())
    assert alert.details == {"model": "hs", "level": 0.99, "loss": pytest.approx(0.06), "var": var}
    assert f"a loss of 6.00% against a VaR of {var:.2%}" in alert.text
    assert daily(desk, NEW) == daily(desk, NEW - 5) == daily(desk) == []


def test_of_a_first_load_only_the_last_day_is_news(desk):
    assert facts(daily(desk, NEW)) == [("breach", NEW)]


def test_catching_up_raises_each_missed_breach(tmp_path):
    desk = make_desk(tmp_path, {370: 0.05, NEW: 0.06})
    daily(desk, 360)
    assert facts(daily(desk)) == [("breach", 370), ("breach", NEW)]


def test_catching_up_on_over_a_year_is_loading_history(desk):
    daily(desk, 110)
    assert daily(desk) == []


def test_a_day_that_breaches_two_levels_raises_the_higher(tmp_path):
    desk = make_desk(tmp_path, {NEW: 0.06}, levels=[0.975, 0.99])
    assert [alert.details["level"] for alert in daily(desk, NEW)] == [0.99]


def test_the_configuration_chooses_models_and_levels(tmp_path):
    tables = '[alerts]\nmodels = ["hs", "age"]\nlevels = [0.975]'
    models, levels = ["fhs-ewma", "hs", "age"], [0.975, 0.99]
    desk = make_desk(tmp_path, {NEW: 0.06}, tables, models=models, levels=levels)
    raised = [(one.details["model"], one.details["level"]) for one in daily(desk, NEW)]
    assert raised == [("hs", 0.975), ("age", 0.975)]


def test_the_next_run_raises_what_a_killed_one_found(desk):
    daily(desk, NEW - 1)
    assert daily(desk, NEW, killed=True) == []
    assert facts(daily(desk)) == [("breach", NEW)]


def test_a_backfill_does_not_swallow_what_a_killed_run_found(desk):
    daily(desk, NEW - 1)
    daily(desk, NEW, killed=True)
    assert facts(backfill(desk)) == [("breach", NEW)]


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("lake_is_empty", [False, True])
def test_what_a_backfill_loads_is_history(desk, killed, lake_is_empty):
    if not lake_is_empty:
        daily(desk, NEW - 20)
    assert backfill(desk, killed, end=DAYS[NEW]) == []
    assert daily(desk) == []


def test_a_resumed_backfill_raises_nothing(desk):
    backfill(desk, killed=True, end=DAYS[NEW])
    assert backfill(desk, end=DAYS[NEW]) == []


def test_the_last_day_of_a_backfill_within_stored_prices_is_history(desk):
    daily(desk)
    desk.keys["models"] = ["age", "hs"]
    assert backfill(desk, end=DAYS[NEW], models=["age"]) == []
    assert daily(desk) == []


def test_a_new_model_brings_no_alerts_for_stored_days(desk):
    daily(desk, NEW)
    desk.keys["models"] = ["age", "hs"]
    assert daily(desk) == []


def test_a_restated_close_that_makes_a_recent_breach_raises_it(tmp_path):
    desk = make_desk(tmp_path, {})
    daily(desk, 390)
    assert daily(desk) == []
    desk.restate("A", 398, factor=0.9)
    assert facts(daily(desk)) == [("breach", 398)]


def test_a_change_of_zone_is_raised_once(tmp_path):
    crashes = {370 + 4 * count: 0.04 + 0.01 * count for count in range(6)}
    desk = make_desk(tmp_path, crashes)
    daily(desk, 360)
    (change,) = [alert for alert in daily(desk) if alert.kind == "zone-change"]

    assert change.date == DAYS[386].date()  # Basel's yellow zone begins with the fifth breach
    assert change.details == {
        "model": "hs",
        "level": 0.99,
        "previous_zone": "green",
        "zone": "yellow",
        "breaches": 5,
        "days": 250,
    }
    assert daily(desk) == []


def test_a_breach_is_that_of_the_weights_that_were_published(tmp_path):
    desk = make_desk(tmp_path, {NEW: 0.06}, "[portfolios.MIX]\nweights = { A = 1 }")
    daily(desk, NEW - 1)
    published = desk.lake.read("published", "MIX")["var"].item()
    desk.tables = "[portfolios.MIX]\nweights = { A = -1 }"  # by which the day was a gain
    (alert,) = [alert for alert in daily(desk, NEW) if alert.series == "MIX"]
    assert (alert.kind, alert.details["var"]) == ("breach", published)
    assert alert.details["loss"] == pytest.approx(0.06)


def test_a_day_without_news_reads_no_table(desk, monkeypatch):
    desk.keys["models"] = ["hs", "age"]
    daily(desk, NEW - 2)
    for position in (NEW - 2, NEW - 1):
        ledger, settings = Ledger.load(desk.lake), desk.settings
        desk.run(DAYS[position])
        figures = summary(desk.lake)
        with monkeypatch.context() as shut:
            shut.delattr(Lake, "read")
            before_run(ledger, settings, desk.lake, "daily")
            after_run(ledger, settings, desk.lake, "daily", figures)
    assert facts(daily(desk, NEW)) == [("breach", NEW)]


def test_a_spell_of_fallbacks_is_raised_on_its_first_day(desk):
    daily(desk, 380)

    def run_with_fallbacks():
        desk.run(DAYS[390])
        rows, _ = desk.lake.read_file("forecasts", "A", "hs")
        rows.loc[rows["as_of"] >= DAYS[385], "status"] = "fallback: EWMA, as the fit failed"
        desk.lake.write("forecasts", rows, "A", "hs")

    (alert,) = watched(desk, "daily", run_with_fallbacks)
    assert facts([alert]) == [("fallback", 385)]
    assert alert.details == {"models": {"hs": "EWMA, as the fit failed"}}
    assert daily(desk, 390) == []


def test_a_held_series_is_raised_once_and_not_again_for_its_portfolio(tmp_path):
    desk = make_desk(tmp_path, {}, "[portfolios.MIX]\nweights = { A = 1 }")
    desk.add("A", desk.prices["A"] * [1 if day < DAYS[380] else 100 for day in DAYS])
    (alert,) = daily(desk, 390)
    assert (alert.kind, alert.series) == ("held", "A")
    assert "accept_moves" in alert.text
    assert daily(desk) == []


def test_a_stale_series_is_raised_once_for_each_silence(tmp_path):
    desk = make_desk(tmp_path, {})
    prices = desk.prices["A"]
    desk.add("A", prices[:351])
    assert facts(daily(desk, 370)) == [("stale", 350)]
    assert daily(desk, 375) == []
    desk.add("A", prices[:381])
    assert facts(daily(desk)) == [("stale", 380)]


def test_a_failed_series_is_raised_once(desk):
    daily(desk, 380)
    (desk.folder / desk.series["A"]["file"]).unlink()
    assert facts(daily(desk, 381)) == [("failed", 380)]
    assert daily(desk, 382) == []
