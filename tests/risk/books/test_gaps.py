"""Members and rates that lack days, and input that cannot be used."""

import numpy as np
import pandas as pd
import pytest

import risk
from tests.risk.books.markets import DAYS, WINDOW, fund, holdings, prices, rates

HELD = {"ACME": 100, "CONT": 300}


def without(frame, column, days):
    frame.loc[days, column] = np.nan
    return frame


def test_a_young_member_takes_its_proxys_returns_and_the_status_gives_its_share():
    young = without(prices(), "ACME", DAYS[:550])
    book = fund(HELD, young, proxy="INDEX")
    expected = fund({"ACME": 1, "INDEX": 1}).returns
    assert book.returns["ACME"][: DAYS[550]].equals(expected["INDEX"][: DAYS[550]].rename("ACME"))
    assert book.returns["ACME"][DAYS[551] :].equals(expected["ACME"][DAYS[551] :])
    values = book.positions()["value"]
    status = risk.book_forecast(book, "hs", WINDOW)["status"][0]
    assert status.startswith(f"proxy: {values[0] / values.sum():.1%} of the exposure")
    assert risk.book_forecast(book, "hs", 49, 0.9)["status"][0] == "ok"
    with pytest.raises(risk.InputError, match=r"ACME has no price before 2009-02-09.*a proxy"):
        risk.book_forecast(fund(HELD, young), "hs", WINDOW)


def test_a_member_may_be_silent_for_five_of_its_trading_days():
    delisted = without(prices(), "ACME", DAYS[581:])
    book = fund(HELD, delisted)
    assert not book.lacks(WINDOW)[DAYS[585]]
    with pytest.raises(risk.InputError, match=r"as of 2009-03-31\. ACME has no price for more"):
        risk.rolling_book_forecast(book, "hs", WINDOW)
    on_holiday = fund(HELD, delisted, trading_days={"ACME": DAYS.delete([582, 583])})
    assert list(on_holiday.lacks(WINDOW)[DAYS[587:589]]) == [False, True]
    proxied = risk.rolling_book_forecast(fund(HELD, delisted, proxy="INDEX"), "hs", WINDOW, 0.99)
    assert proxied["as_of"][proxied["status"] != "ok"].tolist() == list(DAYS[586:])


def test_a_member_whose_price_stands_still_is_not_taken_for_a_calm_one():
    book = fund(HELD, without(prices(), "ACME", DAYS[581:]).ffill())
    rows = risk.rolling_book_forecast(book, "hs", WINDOW, 0.99)
    assert rows["as_of"][rows["status"].str.startswith("stale prices")].tolist() == list(DAYS[590:])


def test_a_frozen_member_takes_its_proxys_returns_from_the_tenth_day():
    closes = without(prices(), "ACME", DAYS[501:]).ffill().assign(CONT=1.0)
    book = fund(HELD, closes, proxy="INDEX")
    index = fund({"INDEX": 1}).returns["INDEX"]
    assert book.returns["ACME"][DAYS[510] :].tolist() == index[DAYS[510] :].tolist()
    assert not book.returns["CONT"].any()  # A money fund's price has never moved.
    assert risk.book_forecast(book, "hs", WINDOW)["status"][0].startswith("proxy: ")


def test_a_missing_close_on_a_trading_day_is_named_with_its_share():
    closes = without(prices(), "ACME", DAYS[[570, 580]])
    book = fund(HELD, closes, trading_days={"ACME": DAYS.delete(570)})
    values = book.positions(DAYS[580])["value"]
    share = values[0] / values.sum()
    assert book.late(DAYS[580]).to_numpy().tolist() == [["ACME", "price", DAYS[579], share]]
    assert book.late_share()[lambda shares: shares > 0].to_dict() == {DAYS[580]: share}
    rows = risk.rolling_book_forecast(book, "hs", WINDOW, 0.99).set_index("as_of")["status"]
    assert rows[rows != "ok"].index.tolist() == [DAYS[580]]
    assert rows[DAYS[580]].startswith(f"late prices: {share:.1%} of the exposure")


def test_without_a_calendar_a_close_is_late_if_its_market_traded_or_the_day_is_the_last():
    closes = without(without(prices(), "ACME", DAYS[[570, 580, 599]]), "INDEX", DAYS[[570, 599]])
    assert fund(HELD, closes).late_share().loc[lambda shares: shares > 0].index.tolist() == [
        DAYS[580],
        DAYS[599],
    ]


def test_a_rate_that_is_not_published_yet_is_late_but_not_on_easter_monday():
    fixings = rates().drop(pd.Timestamp("2009-04-13"))[:-1]
    book = fund({"ACME": 1}, rates=fixings)
    assert book.late().to_numpy().tolist() == [["USD", "rate", DAYS[-2], 1.0]]
    assert book.late_share().sum() == 1
    assert risk.book_forecast(book, "hs", WINDOW)["status"][0].startswith("late prices: 100.0%")


@pytest.mark.parametrize("per", ["EUR", "USD"])
def test_a_currency_that_has_joined_the_euro_goes_on_at_its_fixed_rate(per):
    table = rates().assign(EUR=1.0, SKK=pd.Series(31.0, DAYS[DAYS < "2009-01-01"]))
    terms = {"quoted_in": {"CONT": "SKK"}, "rates": table.div(table[per], axis=0), "per": per}
    book = fund({"CONT": 1}, currency="USD", **terms)
    worth = prices()["CONT"].iloc[-1] / 30.126 * rates()["USD"].iloc[-1]
    assert book.positions()["value"][0] == pytest.approx(worth)
    assert risk.book_forecast(book, "hs", WINDOW)["status"][0] == "ok"


def test_a_member_that_was_sold_holds_nothing_up():
    book = fund(closes=without(prices(), "BRIT", DAYS[588:]))
    assert risk.rolling_book_forecast(book, "hs", WINDOW)["as_of"].iloc[-1] == DAYS[-1]


def test_a_book_ends_with_its_prices_and_not_with_the_rates():
    assert fund(closes=prices()[: DAYS[595]]).days[-1] == DAYS[595]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"held": {"ACNE": 1}}, "'ACNE', which is neither.*Did you mean 'ACME'"),
        ({"quoted_in": {"ACME": "USD"}}, "BRIT has no currency"),
        ({"rates": rates()[["USD"]], "held": {"BRIT": 1}}, "BRIT .* no exchange rate for GBP"),
        ({"rates": rates()[:-9]}, "ACME needs .* USD has no rate for more than 5"),
        ({"rates": rates()[-50:]}, "USD has no rate before"),
        ({"rates": rates().assign(EUR=2.0)}, "not for one EUR"),
        ({"held": {"ACME": "many"}}, "must be numbers"),
        ({"held": {"ACME": np.nan}}, "for ACME, has no finite quantity"),
        ({"held": holdings().drop(columns="series")}, "need the columns series"),
        ({"held": holdings().assign(date=pd.Timestamp("2030-01-01"))}, "holdings begin on 2030"),
        ({"closes": prices()[-50:]}, "only 49"),
        ({"closes": prices().assign(CONT=-1.0)}, "CONT must be positive"),
        ({"proxy": "INDX"}, "Did you mean 'INDEX'"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(risk.InputError, match=message):
        risk.book_forecast(fund(**options), "hs", WINDOW)


def test_holdings_dated_before_the_prices_wait_for_them():
    early = pd.DataFrame({"date": "2001-01-01", "series": ["CONT"], "quantity": 5})
    assert risk.rolling_book_forecast(fund(early), "hs", WINDOW)["as_of"][0] == DAYS[WINDOW]
    book = fund(early, without(prices(), "CONT", DAYS[:300]))
    assert "but its prices begin on 2008-02-25" in book.why_not(DAYS[200], WINDOW)
