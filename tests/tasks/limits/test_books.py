"""Limits on a book: its benchmark, its record, and its groups, exposure and sensitivities."""

import pandas as pd
import pytest

import risk
from tasks.alerts.ledger import Ledger
from tasks.alerts.watch import after_run
from tasks.report import publish_summary, summary
from tasks.verify.verification import Verification
from tests.risk.books import markets
from tests.tasks.books.desks import BookDesk

DAYS = markets.DAYS
ONE_SHARE = markets.prices()[["CONT"]]
KEYS = {"models": ["hs"], "levels": [0.99], "horizons": [5], "horizon_method": "overlap"}


def limits(**each):
    tables = (f'[limits.{name}]\nof = "FUND"\n{keys}\n' for name, keys in each.items())
    return "".join(tables).replace("; ", "\n")


def use(desk, name):
    return desk.read("limits").query("limit == @name").set_index("as_of")


def test_a_leveraged_euro_fund_uses_its_leverage_of_a_dollar_benchmark_on_every_day(tmp_path):
    relative = 'times = 2; benchmark = "INDEX"'
    tables = limits(day=relative, week=f"{relative}; horizon = 5")
    desk = BookDesk(tmp_path, tables, **KEYS | {"models": ["fhs-ewma"], "horizon_method": "paths"})
    worth = (markets.prices()["INDEX"] / markets.rates()["USD"])[590:]
    rows = pd.DataFrame({"INDEX": 220 / worth, "EUR": -120.0}).rename_axis("date")
    desk.hold(rows.reset_index().melt("date", var_name="series", value_name="quantity"))
    for day in (597, 599):
        desk.run(DAYS[day])
    assert desk.read("limits")["used"].tolist() == pytest.approx([1.1] * 20)


def test_a_portfolio_is_a_benchmark_as_a_book_that_keeps_its_weights(tmp_path):
    tables = "[portfolios.MIX]\nweights = { ACME = 0.6, BRIT = -0.3 }\n"
    desk = BookDesk(tmp_path, tables + limits(mix='times = 2; benchmark = "MIX"'), **KEYS)
    prices, rates = markets.prices()[595:], markets.rates()[595:]
    acme, brit = prices["ACME"] / rates["USD"], prices["BRIT"] / 100 / rates["GBP"]
    rows = pd.DataFrame({"ACME": 60 / acme, "BRIT": -30 / brit, "EUR": 70.0}).rename_axis("date")
    desk.hold(rows.reset_index().melt("date", var_name="series", value_name="quantity"))
    desk.run(DAYS[599])
    assert use(desk, "mix")["used"].tolist() == pytest.approx([0.5] * 5)


@pytest.mark.parametrize(("calendar", "state"), [({"calendar": "24/5"}, "unknown"), ({}, "kept")])
def test_a_limit_is_not_kept_on_a_late_close_of_its_benchmark(tmp_path, calendar, state):
    desk = BookDesk(tmp_path, limits(index='times = 50; benchmark = "LATE"'), ONE_SHARE, **KEYS)
    desk.add("LATE", ONE_SHARE["CONT"][:599], currency="EUR", forecast=False, **calendar)
    desk.hold(pd.DataFrame({"date": DAYS[595:596], "series": "CONT", "quantity": 1}))
    desk.run(DAYS[599])
    assert use(desk, "index")["state"][-2:].tolist() == ["kept", state]
    assert {one.result for one in Verification(desk.lake).of("FUND")} == {"ok"}


def test_a_benchmark_that_cannot_be_converted_leaves_the_limit_unknown(tmp_path):
    desk = BookDesk(tmp_path, "", markets.prices()[["CONT", "INDEX"]], **KEYS)
    fund = '[books.FUND]\nholdings = "holdings.csv"\ncurrency = "EUR"\n'
    desk.tables = fund + limits(index='times = 2; benchmark = "INDEX"')
    desk.hold(pd.DataFrame({"date": DAYS[595:596], "series": "CONT", "quantity": 1}))
    assert not desk.run(DAYS[599]).problems
    last = use(desk, "index").iloc[-1]
    assert (
        last["state"] == "unknown" and "benchmark INDEX" in last["note"] and "USD" in last["note"]
    )


def test_corrected_holdings_and_new_terms_leave_the_days_over_a_limit_on_record(tmp_path):
    desk = BookDesk(tmp_path, limits(week="horizon = 5; amount = 1500"), ONE_SHARE, **KEYS)
    held = pd.DataFrame({"date": DAYS[[570, 590]], "series": "CONT", "quantity": [1, 2000]})
    desk.hold(held)
    for day in (591, 592, 594):
        desk.run(DAYS[day])
    reported = {name: desk.read(f"published_{name}") for name in ("limits", "horizons", "values")}
    assert reported["limits"][["state", "days"]].values.tolist() == [
        ["passed", n] for n in (2, 3, 5)
    ]

    desk.hold(pd.DataFrame({"date": DAYS[[570, 593]], "series": "CONT", "quantity": [1, 2000]}))
    desk.tables = desk.tables.replace("1500", "1600")
    desk.run(DAYS[597])
    assert use(desk, "week")["days"].iloc[-1] == 5
    ((_, shown),) = publish_summary(desk.lake).limits
    assert (shown.days, shown.since) == (8, DAYS[590].date())
    assert desk.read("published_limits")["days"].iloc[-1] == 8
    exported = pd.read_csv(desk.lake.reports / "exports" / "latest-limits.csv")
    assert exported[["limit", "state", "days"]].values.tolist() == [["week", "passed", 8]]
    exported = pd.read_csv(desk.lake.reports / "exports" / "latest-values.csv")
    assert exported["value"].tolist() == pytest.approx([desk.read("valuations")["value"].iloc[-1]])
    for name, rows in reported.items():
        issued = rows.columns.difference(["date", "loss"])
        pd.testing.assert_frame_equal(desk.read(f"published_{name}")[issued][:3], rows[issued])

    first, prices = desk.read("published_horizons").iloc[0], markets.prices()["CONT"]
    assert (first["date"], first["value"]) == (DAYS[596], pytest.approx(2000 * prices.iloc[591]))
    assert first["loss"] == pytest.approx(1 - prices.iloc[596] / prices.iloc[591])
    assert {one.result for one in Verification(desk.lake).of("FUND")} == {"ok"}


def test_verify_finds_an_edited_or_deleted_row_in_each_table_of_the_record(tmp_path):
    desk = BookDesk(tmp_path, limits(day="amount = 1500"), ONE_SHARE, **KEYS)
    desk.hold(markets.holdings().query("series == 'CONT'"))
    for day in (562, 563, 564):
        desk.run(DAYS[day])
    spoilers = (
        lambda rows: rows.assign(value=1.0),
        lambda rows: rows.drop(1),
        lambda rows: rows[:2],
    )
    tables = ["published_horizons", "published_limits", "published_values"]
    saved = {table: desk.read(table) for table in tables}
    for spoil in spoilers:
        for table, rows in saved.items():
            desk.lake.write(table, spoil(rows), "FUND")
        assert [one.table for one in Verification(desk.lake).of("FUND") if one.differing] == tables
    desk.lake.write("limits", desk.read("limits").assign(used=0.5), "FUND")
    assert "limits" in [one.table for one in Verification(desk.lake).of("FUND") if one.differing]


def test_a_second_run_of_an_evening_replaces_its_limits_and_keeps_the_first(tmp_path):
    desk = BookDesk(tmp_path, limits(gross='measure = "exposure"; share = 0.5'), ONE_SHARE, **KEYS)
    desk.hold(markets.holdings().query("series in ('CONT', 'EUR')"))
    desk.run(DAYS[565])
    desk.tables = desk.tables.replace("0.5", "3")
    desk.run(DAYS[565])
    value, exposure = desk.read("valuations").iloc[-1][["value", "exposure"]]
    assert desk.read("published_limits")["used"].tolist() == pytest.approx([exposure / value / 3])
    replaced = desk.read("published_limits_revisions")
    assert replaced[["state", "reason"]].values.tolist() == [["passed", "issued again"]]


def test_a_groups_limit_is_on_its_figure_alone(tmp_path):
    tables = limits(
        shares='group = "Shares"; amount = 1000',
        week='group = "Shares"; horizon = 5; share = 0.1',
        hedge='group = "Hedge"; measure = "exposure"; amount = 1000',
        crash='group = "Hedge"; measure = "crash"; amount = 1000',
        typo='group = "Share"; amount = 1000',
    )
    desk = BookDesk(
        tmp_path,
        "[scenarios.crash]\nshocks = { INDEX = 0.1 }\npropagate = false\n" + tables,
        **KEYS,
    )
    for day in (597, 599):
        assert not desk.run(DAYS[day]).problems
    fund, how = markets.fund(), ("hs", markets.WINDOW, 0.99)
    for day in DAYS[[570, 599]]:
        parts = risk.contributions(fund, *how, as_of=day, by="group").set_index("group")
        assert use(desk, "shares")["figure"][day] == pytest.approx(
            parts["standalone_var"]["Shares"]
        )
    alone = markets.fund(markets.holdings().query("group == 'Shares'"))
    (week,) = risk.book_forecast(alone, *how, horizon=5, horizon_method="overlap")["var_money"]
    last = desk.read("limits").groupby("limit").last()
    short = -parts["value"]["Hedge"]
    assert last["figure"][["week", "hedge", "crash"]].tolist() == pytest.approx(
        [week / parts["value"].sum(), short, 0.1 * short]
    )
    assert last["state"]["typo"] == "unknown" and "did you mean 'Shares'" in last["note"]["typo"]


def test_a_limit_is_not_kept_on_a_late_price_and_its_day_counts_once_that_arrives(tmp_path):
    prices = markets.prices()
    prices.loc[DAYS[597] :, "CONT"] *= 0.8
    desk = BookDesk(
        tmp_path, limits(day="share = 0.06"), prices, models=["fhs-ewma"], levels=[0.99]
    )
    desk.hold(pd.DataFrame({"date": DAYS[590], "series": ["CONT", "ACME"], "quantity": [900, 1]}))

    def evening(day):
        ledger = Ledger.load(desk.lake)
        known = len(ledger.alerts)
        desk.run(DAYS[day])
        after_run(ledger, desk.settings, desk.lake, "daily")
        alerts = [one.details["state"] for one in ledger.alerts[known:] if one.kind == "limit"]
        return summary(desk.lake).limits[0][1], alerts

    desk.add("CONT", prices["CONT"][:597])
    shown, alerts = evening(597)
    assert (shown.state, alerts) == ("unknown", ["unknown"]) and shown.used < 1
    assert "may be over its limit day" in shown.text and "late for 99.9%" in shown.text
    assert "'CONT'" in shown.text
    desk.add("CONT", prices["CONT"])
    shown, alerts = evening(598)
    assert (shown.state, shown.days, alerts) == ("passed", 2, ["passed"])
    assert desk.read("published_limits")["state"].tolist() == ["unknown", "passed"]
