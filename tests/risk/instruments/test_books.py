"""Futures, forwards, and the promises that hold for a book of every instrument."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import risk
from risk.books.moves import realised_moves, window_moves
from risk.books.revaluation import book_pnl, revalue
from risk.books.simulated_moves import SimulatedMoves
from risk.instruments.factors import Factor
from tests.risk.books import markets as shares
from tests.risk.instruments.markets import (
    DAYS,
    TODAY,
    WINDOW,
    book,
    desk,
    flat,
    forecast,
    mixed,
    option,
    prices,
    quotes,
    scenarios,
)


@pytest.mark.parametrize(
    "moves", [window_moves(WINDOW), window_moves(WINDOW, 5), realised_moves(3)]
)
def test_the_short_cut_for_shares_and_cash_agrees_with_their_full_revaluation(moves):
    positions, days = shares.fund().on_day(570), np.arange(565, 571)
    positions = replace(positions, days=days, quantities=positions.quantities.repeat(6, axis=1))
    full = replace(positions)
    full.__dict__["members"] = [replace(member, linear=False) for member in positions.members]
    np.testing.assert_allclose(revalue(full, moves), revalue(positions, moves), atol=1e-9)
    np.testing.assert_allclose(
        revalue(full, moves).sum(axis=0), book_pnl(positions, moves), atol=1e-9
    )


def test_a_future_gains_the_change_of_a_level_through_zero():
    closes = prices()
    closes.loc[DAYS[-4:], "OIL"] = 18.27, -37.63, 0.0, 10.0
    fund = desk({"CL": (risk.Future("USD", "2020-06-19", "OIL", 1000), 2)}, closes)
    assert fund.losses()[-4:-1].tolist() == pytest.approx([111_800, -75_260, -20_000])
    assert fund.positions()["value"].item() == 0
    rows = risk.rolling_book_forecast(fund, "hs", WINDOW, 0.95, last=4)
    assert (rows["var_money"] > 2000).all() and (rows["status"] == "ok").all()


def test_only_a_futures_change_bears_currency_risk():
    still = prices().assign(INDEX=100.0)
    future = {"FUTURE": (risk.Future("USD", "2020-06-19", "INDEX", 50), 10)}
    assert not scenarios(desk(future, still, currency="EUR")).to_numpy().any()


def test_a_forward_hedges_cash_in_its_currency():
    forward = risk.Forward("USD", "2020-06-17", "EUR", 1.1)
    curves = {"UST": flat(0.0), "AAA": flat(0.0, "EUR")}
    pnl = scenarios(desk({"EUR": 1e6, "FORWARD": (forward, -1e6)}, curves=curves))
    assert pnl["EUR"].std() > 1000
    np.testing.assert_allclose(pnl.sum(axis=1), 0, atol=1e-8)


def test_a_future_hedges_only_until_it_matures():
    def hedged(days):
        future = risk.Future("USD", TODAY + pd.offsets.BDay(days), "INDEX", 50)
        fund = desk({"INDEX": 500, "FUTURE": (future, -10)})
        return forecast(fund, "blend", horizon=10)["var_money"]

    unhedged = forecast(desk({"INDEX": 500}), "blend", horizon=9)["var_money"]
    assert hedged(10) == pytest.approx(0, abs=1e-6)
    assert hedged(1) == pytest.approx(unhedged, rel=0.25)


def test_each_leg_of_a_forward_is_discounted_on_its_own_curve():
    forward = risk.Forward("USD", DAYS[-1] + pd.Timedelta(days=365), "EUR", 1.2)
    market = {"rates": pd.DataFrame({"USD": 1.1}, DAYS), "currency": "EUR"}
    fund = desk({"F": (forward, 1e6)}, curves={"UST": flat(3.0), "AAA": flat(1.0, "EUR")}, **market)
    dollars = 1e6 * (1.1 * np.exp(-0.01) - 1.2 * np.exp(-0.03))
    assert fund.positions()["value"].item() == pytest.approx(dollars / 1.1)


@pytest.mark.parametrize(("model", "horizon"), [("blend", 1), ("hs", 5), ("blend", 5)])
def test_daily_runs_equal_a_backfill_and_see_nothing_later(model, horizon):
    ahead = {"horizon": horizon, "paths": 500}
    grown = quotes().assign(**{"7Y": np.where(DAYS[-8] < DAYS, 3.0, np.nan)})

    def fund(last):
        curves = {"UST": risk.Curve(grown[:last].dropna(axis=1, how="all"), "USD")}
        curves["AAA"] = risk.Curve(quotes(-1.5, 7)[:last], "EUR", "zero")
        return mixed(closes=prices()[:last], curves=curves, until=last)

    whole = fund(DAYS[-1])
    backfill = risk.rolling_book_forecast(whole, model, WINDOW, 0.95, **ahead).set_index("as_of")
    for day in DAYS[[-41, -17, -16, -15, -9]]:
        daily = forecast(fund(day), model, **ahead)
        assert daily[["var", "es"]].tolist() == backfill.loc[day, ["var", "es"]].tolist()
        assert (
            fund(day).instrument_fingerprints(WINDOW)[day]
            == whole.instrument_fingerprints(WINDOW)[day]
        )


def test_a_fingerprint_changes_with_terms_prices_and_the_window_alone():
    def marks(terms=None, price=9.0, closes=None, **options):
        held = {"PUT": (terms or option(), 1, price)}
        return desk(held, closes, date=DAYS[250], **options).instrument_fingerprints(WINDOW)

    restated, moved, before = prices(), quotes(), marks()
    restated.loc[DAYS[150], "VOL"] *= 1.01
    moved.loc[DAYS[280], 0.25] += 0.01
    for changed in (marks(option(exercise="american")), marks(price=9.1)):
        assert (changed != before).tolist() == (DAYS[250] <= DAYS).tolist()
    assert DAYS[marks(closes=restated) != before].equals(DAYS[250 : 151 + WINDOW])
    assert DAYS[marks(curves={"UST": risk.Curve(moved, "USD")}) != before].equals(DAYS[280:])
    assert not shares.fund().instrument_fingerprints(WINDOW).any()


@pytest.mark.parametrize("by", ["position", "currency", "risk"])
def test_contributions_add_up(by):
    parts = risk.contributions(mixed(), "blend", WINDOW, 0.95, by=by)
    whole = forecast(mixed(), "blend")
    assert parts[["var", "es"]].sum().tolist() == pytest.approx([whole.var_money, whole.es_money])
    if by == "risk":
        risks = ["price", "rates", "credit", "volatility", "currency", "other"]
        assert parts["risk"].tolist() == risks and (parts["standalone_es"][:-1] > 0).all()


def test_sub_books_keep_their_own_prices():
    bond = {"B": risk.Bond("USD", "2030-01-15", 2)}
    rows = pd.DataFrame(
        {"series": "B", "quantity": [1e6, -4e5], "price": [90, 91], "sub_book": ["X", "Y"]}
    )
    whole, parts = book(rows, bond), [book(rows[k : k + 1], bond) for k in range(2)]
    np.testing.assert_allclose(whole.losses(), parts[0].losses() + parts[1].losses(), atol=1e-7)
    assert risk.contributions(whole, "hs", WINDOW, 0.95, by="book")["book"].tolist() == ["X", "Y"]


def test_a_new_price_in_the_holdings_is_the_markets_change_and_no_trade():
    rows = pd.DataFrame({"date": DAYS[-2:], "series": "PUT", "quantity": 5, "price": [4.0, 8.0]})
    change = risk.risk_change(book(rows, {"PUT": option()}), "hs", WINDOW, 0.95)
    assert (change["trades"] == 0).all() and (change["market"].abs() > 1).all()


def test_an_episode_before_a_factors_history_holds_it_still_and_says_so():
    closes, replay = prices(), {"spring": risk.Replay(DAYS[10], DAYS[40])}
    closes.loc[: DAYS[100], "VOL"] = np.nan
    fund = desk({"PUT": (option(), 1)}, closes)
    row = risk.stress_test(fund, replay, WINDOW).totals.set_index("scenario").loc["spring"]
    closes["VOL"] = closes["VOL"].bfill()
    flat_then = risk.stress_test(desk({"PUT": (option(), 1)}, closes), replay, WINDOW).totals
    assert "VOL" in row["status"] and "still" in row["status"]
    assert row["loss"] == pytest.approx(flat_then.set_index("scenario")["loss"]["spring"])


def test_the_variance_of_a_factors_paths_does_not_drift():
    fund, day = desk({"INDEX": 1}), np.array([len(DAYS) - 1])
    paths = SimulatedMoves(window=WINDOW, steps=20, count=200_000)
    first, all_20 = (
        np.log1p(paths.of(fund.market, Factor("series", "INDEX"), day, n)) for n in (1, 20)
    )
    assert all_20.var() == pytest.approx(20 * first.var(), rel=0.02)
