"""Properties of any book: parts add up, figures scale, and no later data is used."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import risk
from tests.risk.books.markets import DAYS, QUOTED_IN, WINDOW, fund, holdings, prices, rates

MONEY = ["exposure", "var_money", "es_money", "loss_money"]
DAY = DAYS[580]


def rolling(book, model="blend", **options):
    return risk.rolling_book_forecast(book, model, WINDOW, **options)


def everything(book):
    """All the amounts of money that a book gives."""
    parts = risk.contributions(book, "blend", WINDOW, as_of=DAY)
    stress = risk.stress_test(book, {"fall": risk.Shock({"INDEX": -0.1})}, WINDOW, as_of=DAY)
    return np.concatenate(
        [
            rolling(book)[MONEY].to_numpy().ravel(),
            parts[["value", "var", "es", "standalone_var", "standalone_es"]].to_numpy().ravel(),
            stress.positions["loss"],
        ]
    )


def same(one, other):
    np.testing.assert_allclose(one, other, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("model", ["hs", "age", "vwhs-ewma", "blend", "garch-t", "ewma-evt"])
def test_a_forecast_is_the_model_on_the_scenarios_and_its_parts_add_up(model):
    in_euros = prices() / pd.DataFrame(
        {"INDEX": rates()["USD"], "ACME": rates()["USD"], "BRIT": 100 * rates()["GBP"], "CONT": 1}
    )
    in_euros["USD"] = 1 / rates()["USD"]
    quantities = holdings().set_index("date").loc[DAYS[560]].set_index("series")["quantity"]
    values = quantities.drop("EUR") * in_euros.loc[DAY]
    gains = in_euros.pct_change() @ values
    expected = risk.forecast(gains[:DAY].iloc[-WINDOW:] / values.abs().sum(), model)

    ours = risk.book_forecast(fund(), model, WINDOW, as_of=DAY)
    same(ours[["var", "es"]], expected[["var", "es"]])
    same(ours["exposure"], values.abs().sum())
    same(ours["loss_money"], -gains[DAYS[581]])
    for by in ("position", "group", "currency"):
        parts = risk.contributions(fund(), model, WINDOW, as_of=DAY, by=by, standalone=False)
        same(parts.groupby("level")[["var", "es"]].sum(), ours[["var_money", "es_money"]])


def test_the_parts_of_a_model_that_draws_add_up_too():
    how = (fund(), risk.model("fhs-ewma", draws=500), WINDOW)
    sums = risk.contributions(*how).groupby("level")["es"].sum()
    same(sums, risk.book_forecast(*how)["es_money"])


def test_the_parts_of_es_are_its_derivatives_and_a_hedge_is_negative():
    book = fund()
    parts = risk.contributions(book, "hs", WINDOW, 0.95, as_of=DAY).set_index("position")
    for name, quantity in parts["quantity"].items():
        nudge = risk.what_if(book, {name: quantity * 1e-6}, "hs", WINDOW, 0.95, as_of=DAY)
        assert nudge["change"][1] * 1e6 == pytest.approx(parts["es"][name], abs=1e-3)
    assert parts["es"]["INDEX"] < 0 < parts["standalone_es"]["INDEX"]


def test_a_stand_alone_figure_is_that_of_the_part_as_a_book():
    groups = risk.contributions(fund(), "blend", WINDOW, as_of=DAY, by="group")
    shares = risk.book_forecast(
        fund(holdings().query("group == 'Shares'")), window=WINDOW, as_of=DAY
    )
    same(groups.query("group == 'Shares'")["standalone_var"], shares["var_money"])
    parts = risk.contributions(fund(), "blend", WINDOW, as_of=DAY)
    short = risk.book_forecast(fund({"INDEX": -150}), window=WINDOW, as_of=DAY)
    same(parts.query("position == 'INDEX'")["standalone_es"], short["es_money"])
    whole = risk.book_forecast(fund(), window=WINDOW, as_of=DAY)["es_money"]
    alone = parts.groupby("level")["standalone_es"].sum().to_numpy()
    same(risk.diversification(parts)["es"], alone - whole)


def test_doubling_every_quantity_doubles_every_figure():
    doubled = holdings().assign(quantity=lambda rows: 2 * rows["quantity"])
    same(everything(fund(doubled)), 2 * everything(fund()))


def test_rows_may_be_split_shuffled_and_cancelled():
    rows = holdings()
    pieces = [rows.assign(quantity=rows["quantity"] * share) for share in (0.25, 0.75)]
    opposite = [rows.assign(series="BRIT", quantity=size, group="X") for size in (0.1, 0.2, -0.3)]
    mixed = pd.concat(pieces + opposite).sample(frac=1, random_state=0)
    same(everything(fund(mixed)), everything(fund()))


def test_a_series_in_two_groups_counts_once_in_the_exposure():
    rows = pd.DataFrame({"series": "CONT", "quantity": [300, -100], "group": ["A", "B"]})
    net = risk.book_forecast(fund({"CONT": 200}), "hs", WINDOW, 0.99)
    assert_frame_equal(risk.book_forecast(fund(rows), "hs", WINDOW, 0.99), net)
    groups = risk.contributions(fund(rows), "hs", WINDOW, 0.99, by="group")
    same(groups["es"], net["es_money"][0] * np.array([1.5, -0.5]))


def test_a_stock_split_changes_nothing():
    adjusted, rows = prices().assign(ACME=prices()["ACME"] / 4), holdings()
    rows.loc[(rows["series"] == "ACME") & (rows["date"] >= DAYS[570]), "quantity"] *= 4
    book = fund(rows, adjusted, splits={"ACME": pd.Series({DAYS[570]: 4.0})})
    same(everything(book), everything(fund()))


def test_a_value_stands_for_the_quantity_that_it_buys():
    rows = holdings()
    closes = [prices().get(name, {day: 1})[day] for day, name in rows[["date", "series"]].values]
    valued = rows.assign(value=rows["quantity"] * closes).drop(columns="quantity")
    same(everything(fund(valued)), everything(fund()))
    undated = fund(pd.DataFrame({"series": ["CONT"], "value": [5000.0]}))
    same(undated.valuations()["value"], 5000)


def test_later_data_change_no_forecast_or_stress_test():
    whole = rolling(fund())
    for day in DAYS[[560, 589, 590]]:
        known = fund(holdings().query("date <= @day"), prices()[:day], rates=rates()[:day])
        then, figures = risk.book_forecast(known, window=WINDOW), ["var", "es", "exposure"]
        assert (then[figures].to_numpy() == whole.query("as_of == @day")[figures].to_numpy()).all()
        assert then["loss"].isna().all()
        assert_frame_equal(
            risk.stress_test(known, window=WINDOW).totals,
            risk.stress_test(fund(), window=WINDOW, as_of=day).totals,
        )


def test_crosses_go_through_the_base():
    pounds = fund({"ACME": 10, "BRIT": 1000, "GBP": 5}, currency="GBP").positions()
    last, rate = prices().iloc[-1], rates().iloc[-1]
    same(pounds["value"], [10 * last["ACME"] / rate["USD"] * rate["GBP"], 10 * last["BRIT"], 5])
    assert list(pounds["currency"]) == ["USD", "GBP", "GBP"]


def test_a_holiday_removes_no_day_and_returns_come_from_the_adjusted_price():
    closes = prices()
    closes.loc[DAY, "CONT"] = np.nan
    paying = closes[["CONT"]].mul(1.001 ** np.arange(len(DAYS)), axis=0)
    book = fund({"CONT": 1}, closes, adjusted=paying)
    before, after = closes["CONT"][DAYS[[579, 581]]]
    same(book.losses()[DAYS[579:581]], [0, before - after * 1.001**2])
    same(book.positions(DAY)["value"], before)


def test_the_loss_over_days_is_that_of_holdings_left_alone():
    kept = fund(holdings().query("date < @DAY")).valuations().set_index("date")["value"]
    same(fund().losses(10)[DAYS[585]], kept[DAYS[585]] - kept[DAYS[595]])


def test_what_if_and_risk_change_agree_with_separate_forecasts():
    book, old = fund(), fund(holdings().query("date < @DAY"))
    change = risk.risk_change(book, window=WINDOW, levels=0.99, as_of=DAYS[590]).iloc[0]

    def var(book, day):
        return risk.book_forecast(book, window=WINDOW, levels=0.99, as_of=DAYS[day])["var_money"][0]

    same(change["market"], var(old, 590) - var(old, 589))
    same(change["trades"], var(book, 590) - var(old, 590))
    assert (risk.risk_change(book, window=WINDOW, as_of=DAY)["trades"] == 0).all()
    orders = {"ACME": 200, "BRIT": -20_000, "USD": -4000}
    traded = risk.what_if(old, orders, window=WINDOW, levels=0.99, as_of=DAYS[590]).iloc[0]
    same([traded["before"], traded["after"]], [var(old, 590), var(book, 590)])


@pytest.mark.parametrize("held", [{"EUR": 1000}, {"ACME": 0}])
def test_a_book_without_exposure_has_honest_zeros(held):
    book = fund(held)
    rows = rolling(book, last=2)
    assert (rows[["var", "es", "exposure", "var_money"]] == 0).all(axis=None)
    assert rows["status"].str.startswith("no exposure").all()
    assert (risk.contributions(book, window=WINDOW)["es"] == 0).all()
    assert (risk.stress_test(book, window=WINDOW).totals["loss"].dropna() == 0).all()


def test_a_net_value_below_zero_changes_no_figure():
    owing = risk.book_forecast(fund({"CONT": 10, "EUR": -1e6}), window=WINDOW)
    assert_frame_equal(owing, risk.book_forecast(fund({"CONT": 10}), window=WINDOW))


def test_a_series_comes_before_the_currency_of_its_name():
    closes = prices().rename(columns={"ACME": "AMD"})
    book = fund({"AMD": 1}, closes, quoted_in=QUOTED_IN | {"AMD": "EUR"})
    same(book.positions()["value"], closes["AMD"].iloc[-1])
