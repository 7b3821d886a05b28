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
