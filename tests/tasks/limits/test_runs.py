"""Limits over several daily runs: the table, the overview and the alerts."""

import pandas as pd
import pytest

from tasks.alerts.ledger import Ledger
from tasks.alerts.watch import after_run, before_run
from tasks.report import publish_summary, summary
from tasks.report.attention import notices
from tests.desk import Desk, random_prices
from tests.tasks.alerts.markets import calming_prices
from tests.tasks.books.desks import BookDesk

# Two crashes are the 99% VaR of `hs` from the second until the first leaves the window.
PRICES = calming_prices(230, crashes={110: 0.06, 115: 0.06})
DAYS, BEGINS, ENDS = PRICES.index, 115, 210
LIMIT = '[limits.desk]\nof = "A"\namount = 40_000\n'


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path, LIMIT, models=["hs"], levels=[0.99])
    return desk.add("A", PRICES, position=1e6, currency="EUR")


def alerts(desk, day, kind="daily"):
    """The new alerts on limits of a run up to a day."""
    ledger = Ledger.load(desk.lake)
    known = len(ledger.alerts)
    before_run(ledger, desk.settings, desk.lake, kind)
    desk.run(DAYS[day]) if kind == "daily" else desk.backfill(end=DAYS[day])
    after_run(ledger, desk.settings, desk.lake, kind, summary(desk.lake))
    return [alert for alert in ledger.alerts[known:] if alert.kind == "limit"]


def told(raised):
    return [
        (DAYS.get_loc(pd.Timestamp(one.date)), one.details["state"], one.details["days"])
        for one in raised
    ]


def test_an_excess_raises_one_alert_when_it_begins_and_one_when_it_ends(desk):
    assert alerts(desk, 109) == []
    (begins,) = alerts(desk, BEGINS + 2)
    assert told([begins]) == [(BEGINS, "passed", 1)]
    assert alerts(desk, BEGINS + 2) == []
    kind, (notice,) = next(iter(notices(summary(desk.lake)).items()))
    assert kind == "limit-passed" and "over its limit desk for 3 trading days" in notice.text

    (ends,) = alerts(desk, 229)
    assert told([ends]) == [(ENDS, "kept", ENDS - BEGINS)]
    assert f"A is no longer over its limit desk, after {ENDS - BEGINS} trading days" in ends.text
    use, forecasts = desk.table("limits"), desk.forecasts()
    assert use["figure"].tolist() == (1e6 * forecasts["var"]).tolist()
    assert (
        f"EUR {use.set_index('as_of')['figure'][DAYS[BEGINS]]:,.0f} against EUR 40,000"
        in begins.text
    )


def test_each_change_of_terms_raises_an_alert_and_a_backfill_raises_none(desk):
    assert alerts(desk, 118, "backfill") == []
    assert told(alerts(desk, 120)) == [(120, "passed", 6)]
    desk.tables = LIMIT.replace("40_000", "70_000") + "warn_at = 0.8"
    assert told(alerts(desk, 120)) == [(120, "near", 6)]
    desk.tables = LIMIT
    assert told(alerts(desk, 120)) == [(120, "passed", 6)]
    desk.tables = ""
    assert alerts(desk, 120) == [] and desk.lake.series("limits") == []


def test_a_limit_of_a_failed_or_young_series_is_not_shown_as_kept(desk):
    desk.add("B", PRICES[:50]).tables += '[limits.young]\nof = "B"\nshare = 0.5'
    desk.run(DAYS[105])
    (desk.folder / desk.series["A"]["file"]).unlink()
    desk.run(DAYS[106])
    failed, young = (one.limits[0] for one in publish_summary(desk.lake).series)
    assert (failed.state, failed.used, young.state) == ("unknown", None, "unknown")
    assert failed.note.startswith("A is failed. Its use was ")
    overview = (desk.lake.reports / "index.html").read_text()
    assert "Limit unknown" in overview and "Limit kept" not in overview


def test_a_benchmark_is_forecast_first_even_if_it_is_made_of_the_series(desk):
    desk.add("B", random_prices(days=230))
    desk.tables = """
    [portfolios.MIX]
    weights = { A = 0.5, B = 0.5 }
    [limits.relative]
    of = "A"
    times = 2
    benchmark = "MIX"
    """
    desk.run(DAYS[120])
    var = desk.forecasts().pivot(index="as_of", columns="series", values="var")
    assert desk.table("limits")["used"].tolist() == (var["A"] / (2 * var["MIX"])).tolist()

    (desk.folder / desk.series["B"]["file"]).unlink()
    desk.run(DAYS[121])
    last = desk.table("limits").iloc[-1]
    assert (last["as_of"], last["state"]) == (DAYS[121], "unknown") and "MIX" in last["note"]


def test_a_books_limits_are_its_money_over_its_net_value(tmp_path):
    limits = {
        "ucits": "horizon = 20",
        "stress": 'measure = "Stressed ES 99%"',
        "too-old": 'measure = "Dot-com"',
    }
    tables = [f'[limits.{name}]\nof = "FUND"\nshare = 0.2\n{key}' for name, key in limits.items()]
    keys = {"models": ["hs"], "levels": [0.99], "horizons": [20], "horizon_method": "sqrt"}
    desk = BookDesk(tmp_path, "\n".join(tables), **keys)
    desk.run(max(prices.index[-1] for prices in desk.prices.values()))
    shown = {limit.name: limit for _, limit in summary(desk.lake).limits}

    value, day = desk.read("valuations")["value"].iloc[-1], desk.read("forecasts").iloc[-1]
    stressed = desk.read("stress_totals").set_index("scenario")["loss"]["Stressed ES 99%"]
    assert day["exposure"] != pytest.approx(value, rel=0.01)
    assert shown["ucits"].figure == pytest.approx(20**0.5 * day["var"] * day["exposure"] / value)
    assert shown["stress"].used == pytest.approx(stressed / (0.2 * value))
    assert shown["too-old"].state == "unknown" and "2000" in shown["too-old"].note
