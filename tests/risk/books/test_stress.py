import numpy as np
import pandas as pd
import pytest

import risk
from tests.reference import closes, markets_file
from tests.risk.books.markets import DAYS, WINDOW, fund, prices, rates


def total(book, scenario, **options):
    return risk.stress_test(book, {"own": scenario}, WINDOW, **options).totals.iloc[10]


def test_the_episodes_give_the_known_falls_of_the_sp500():
    book = risk.book(pd.DataFrame({"series": ["SP"], "value": 100}), {"SP": closes("arch-sp500")})
    totals = risk.stress_test(book).totals.query("kind == 'episode'")
    falls = [49.15, 11.60, 56.78, 28.16, 16.77, 10.39, 5.34, 10.16]
    assert totals["loss"][:8].round(2).tolist() == falls
    assert totals["loss"][8:].isna().all()
    assert totals["status"][8:].str.contains("outside the history").all()


def test_a_shock_carries_over_by_regression():
    noise = np.random.default_rng(0).standard_normal((WINDOW, 2))
    z = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(WINDOW)
    returns = np.column_stack([0.01 * z[:, 0], 0.02 * (0.6 * z[:, 0] + 0.8 * z[:, 1])])
    levels = pd.DataFrame(np.vstack([[1, 1], 1 + returns]).cumprod(axis=0), DAYS[: WINDOW + 1])
    book = risk.book({"B": 100 / levels[1].iloc[-1]}, levels.set_axis(["A", "B"], axis=1))
    row = total(book, risk.Shock({"A": -0.10}))
    assert [row["loss"], row["explained"]] == pytest.approx([12, 0.36])
    assert total(book, risk.Shock({"A": -0.10}, propagate=False))["loss"] == 0
    assert total(book, risk.Shock({"A": -0.90}))["loss"] == pytest.approx(100)


def test_a_currency_moves_against_the_books():
    book = fund({"ACME": 10, "USD": 500, "CONT": 7})
    shock = risk.Shock({"ACME": -0.2, "USD": 0.05}, propagate=False)
    rows = risk.stress_test(book, {"own": shock}, WINDOW).positions.query("scenario == 'own'")
    expected = book.positions()["value"] * [1 - 0.8 * 1.05, 0, -0.05]
    assert rows["loss"].to_numpy() == pytest.approx(expected)


def test_a_replay_is_close_to_close_and_says_what_rests_on_proxies():
    young = prices()
    young.loc[DAYS[:300], "ACME"] = np.nan
    book, replay = fund({"ACME": 10, "CONT": 7}, young, proxy="INDEX"), risk.Replay(*DAYS[[50, 90]])
    growth = prices().iloc[90] / prices().iloc[50]
    dollar = rates()["USD"].iloc[50] / rates()["USD"].iloc[90]
    values = book.positions()["value"]
    row = total(book, replay)
    assert row["loss"] == pytest.approx(values @ [1 - growth["INDEX"] * dollar, 1 - growth["CONT"]])
    assert row["proxied"] == pytest.approx(values[0] / values.sum())
    with pytest.raises(
        risk.InputError, match=r"'own' cannot be computed\. ACME has no price before"
    ):
        total(fund({"ACME": 10}, young), replay)


def tail(losses, level=0.975):
    var = np.quantile(losses, level)
    return var, losses[losses > var].mean()


def test_each_stressed_figure_takes_its_own_worst_250_days():
    book = fund()
    losses = -(book.returns @ book.values.iloc[-1]).iloc[1:]
    years = np.array([tail(losses.to_numpy()[k : k + 250]) for k in range(len(losses) - 249)])
    stress = risk.stress_test(book, window=WINDOW, levels=0.975)
    rows = stress.totals.query("kind == 'stressed'")
    assert rows["loss"].tolist() == pytest.approx(years.max(axis=0))
    for measure, row in enumerate(rows.itertuples()):
        assert len(days := losses[row.start : row.end]) == 250
        assert row.loss == pytest.approx(tail(days)[measure])
    sums = stress.positions.groupby("scenario", sort=False)["loss"].sum()
    assert sums.to_numpy() == pytest.approx(stress.totals["loss"].dropna())


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_fixed_period_gives_the_tail_of_its_overlapping_losses(horizon):
    book, period = fund(), tuple(DAYS[[100, 399]])
    levels = (1 + book.returns).cumprod()[DAYS[99] : period[1]]
    losses = -(levels.pct_change(horizon) @ book.values.iloc[-1]).dropna()
    rows = risk.stressed_forecast(book, WINDOW, 0.975, horizon=horizon, period=period)
    assert rows["loss"].tolist() == pytest.approx(tail(losses))
    assert tuple(rows.loc[0, ["start", "end"]]) == period
    worst = risk.stressed_forecast(book, WINDOW, 0.975, horizon=horizon)
    assert (worst["loss"] >= rows["loss"]).all()


@pytest.mark.parametrize(
    ("period", "message"),
    [
        (("2005-01-03", "2007-12-31"), "lies outside"),
        (("2008-09-01", "2010-01-01"), "lies outside"),
        (("2008-09-01", "2008-09-30"), "has 22 days, and needs at least 40"),
        ("2008", "must be two dates"),
    ],
)
def test_a_period_that_cannot_serve_is_named(period, message):
    with pytest.raises(risk.InputError, match=message):
        risk.stress_test(fund(), window=WINDOW, stressed_period=period)


def test_a_young_member_moves_by_its_beta_to_the_older_ones():
    closes = prices()[["CONT"]].assign(NEW=lambda old: old["CONT"] ** 2)
    young = closes.assign(NEW=closes["NEW"][DAYS[500] :])
    held = pd.DataFrame({"series": ["CONT", "NEW"], "value": [300, 100]})
    ours, whole = (
        risk.stress_test(risk.book(held, each), window=WINDOW).totals.dropna(subset="loss")
        for each in (young, closes)
    )
    assert ours["scenario"].tolist() == whole["scenario"].tolist()
    assert ours["loss"].to_numpy() == pytest.approx(whole["loss"])
    assert ours["proxied"].to_numpy() == pytest.approx(0.25)
    assert set(ours["status"]) == {"ok"}


def test_an_older_exchange_rate_does_not_stand_in_for_the_whole_book():
    follows = (prices()["ACME"] * rates()["USD"] ** 3)[DAYS[500] :].to_frame("ACME")
    totals = risk.stress_test(fund({"ACME": 1}, follows), window=90).totals
    assert totals["loss"].isna().all()


def test_an_option_on_a_young_share_is_revalued_on_the_stand_in():
    closes = prices()[["CONT"]].assign(NEW=lambda old: old["CONT"] ** 2 / 100)
    put = {
        "PUT": risk.Option("EUR", "2009-12-18", "NEW", "put", closes["NEW"].iloc[-1], volatility=30)
    }
    ours, whole = (
        risk.stressed_forecast(risk.book({"CONT": 1, "PUT": -1}, each, "EUR", instruments=put), 90)
        for each in (closes.assign(NEW=closes["NEW"][DAYS[500] :]), closes)
    )
    assert ours["loss"].to_numpy() == pytest.approx(whole["loss"])
    assert (ours["proxied"] > 0.9).all()


def test_a_bond_on_a_young_curve_is_held_still_and_hides_no_year():
    curve = risk.Curve(pd.DataFrame({1.0: 3.0, 10.0: 4.0}, DAYS[500:]), "EUR", "zero")
    terms = {
        "instruments": {"B": risk.Bond("EUR", "2015-06-30", 0.0)},
        "curves": {"EUR-AAA": curve},
    }
    mixed, shares = (
        risk.stress_test(risk.book(held, prices(), "EUR", **terms), window=90).totals.iloc[-1]
        for held in ({"CONT": 1000, "B": 100}, {"CONT": 1000})
    )
    assert mixed["loss"] == pytest.approx(shares["loss"], rel=1e-4)
    assert mixed["status"] == "held still: EUR-AAA has no history then"
    assert 0 < mixed["proxied"] < 0.01


def test_one_share_listed_in_2021_does_not_hide_2008_from_the_banks():
    closes = markets_file("us-large.csv")[["BAC", "C", "JPM", "AAPL"]].copy()
    closes.loc[:"2020-12-31", "AAPL"] = np.nan
    banks = pd.DataFrame({"series": ["BAC", "C", "JPM"], "value": 3.3e6})
    both = pd.concat([banks, pd.DataFrame({"series": ["AAPL"], "value": 150.0})])
    alone, beside = (
        risk.stress_test(risk.book(held, closes)).totals.set_index("scenario")["loss"]
        for held in (banks, both)
    )
    assert alone["Stressed VaR 99%"] > 1.9e6
    assert beside.to_numpy() == pytest.approx(alone, rel=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: risk.Replay("1990-01-01", "1990-06-01"), "outside the history"),
        (lambda: risk.Replay("2009-01-05", "2010-06-01"), "outside the history"),
        (lambda: risk.Replay("2008-06-01", "2008-01-01"), "must be before the end"),
        (lambda: risk.Replay("soon", "2008-01-01"), "start must be a date"),
        (lambda: risk.Shock({"ACME": -1}), "-100%, but a price must stay above zero"),
        (lambda: risk.Shock({"ACME": "a lot"}), "must be a number"),
        (lambda: risk.Shock({"ACNE": -0.1}), "Did you mean 'ACME'"),
        (lambda: risk.Shock({"EUR": -0.1}), "the book's own currency"),
        (lambda: risk.Shock({"JPY": -0.1}), "no exchange rate for JPY"),
        (lambda: risk.Shock({"ACME": -0.1, "CONT": 0, "TWIN": 0.1}), "ACME and TWIN are collinear"),
    ],
)
def test_bad_scenarios_are_named(make, message):
    book = fund(closes=prices().assign(TWIN=2 * prices()["ACME"]))
    with pytest.raises(risk.InputError, match=message):
        total(book, make())
