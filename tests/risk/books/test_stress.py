import numpy as np
import pandas as pd
import pytest

import risk
from tests.reference import closes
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


def test_stressed_figures_are_those_of_the_worst_250_days():
    book = fund()
    gains = (book.returns @ book.values.iloc[-1]).iloc[1:]

    def figures(losses):
        var = np.quantile(losses, 0.975)
        return var, losses[losses > var].mean()

    years = np.array([figures(-gains.to_numpy()[k : k + 250]) for k in range(len(gains) - 249)])
    stress = risk.stress_test(book, window=WINDOW, levels=0.975)
    rows = stress.totals.query("kind == 'stressed'")
    days = gains[rows["start"].iloc[0] : rows["end"].iloc[0]]
    assert len(days) == 250
    assert rows["loss"].tolist() == pytest.approx(figures(-days))
    assert rows["loss"].iloc[1] == pytest.approx(years[:, 1].max())
    sums = stress.positions.groupby("scenario", sort=False)["loss"].sum()
    assert sums.to_numpy() == pytest.approx(stress.totals["loss"].dropna())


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
