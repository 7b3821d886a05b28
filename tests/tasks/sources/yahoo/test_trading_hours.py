"""Futures, currencies and coins, whose trading hours at Yahoo are 00:00 to 23:59."""

import pandas as pd
import pytest

from tasks.ingest import ingest
from tasks.settings.series import SeriesSettings
from tasks.sources.trading_hours import market_of
from tests.price_samples import closes_of, walk

WEEKDAYS = walk(pd.bdate_range("2024-02-01", "2024-03-22"))  # to a Friday
ALL_DAYS = walk(pd.date_range("2024-02-01", "2024-03-24"))
NEW_YORK = "America/New_York"


@pytest.fixture
def run(server):
    def run(ticker, closes, now, zone="UTC", quote=None, stored=None, **options):
        now = pd.Timestamp(now, tz=zone).to_pydatetime()
        server.add_round_the_clock(ticker, closes, now, quote)
        return ingest(ticker, SeriesSettings(yahoo=ticker, **options), stored, now=now)

    return run


@pytest.mark.parametrize("calendar", [None, "XNYS", "CMES"])
def test_a_future_is_final_between_its_close_and_its_reopening(run, server, calendar):
    closes = WEEKDAYS[:"2024-03-21"]

    def stored_at(time, **more):
        return run("GC=F", closes, f"2024-03-21 {time}", NEW_YORK, calendar=calendar, **more)

    assert closes_of(stored_at("16:45", quote=111).prices) == closes[:-1].to_dict()
    assert closes_of(stored_at("18:30", quote=111).prices) == closes[:-1].to_dict()
    final = stored_at("17:40")
    assert closes_of(final.prices) == closes.to_dict() and not final.notices
    assert not stored_at("18:30", quote=111, stored=final.prices).changed
    assert server.starts("GC=F")[-1].year == 2024


def test_a_future_has_its_friday_on_friday_evening(run):
    result = run("GC=F", WEEKDAYS, "2024-03-22 18:30", NEW_YORK)
    assert closes_of(result.prices) == WEEKDAYS.to_dict()


@pytest.mark.parametrize("ticker", ["GC=F", "EURUSD=X"])
@pytest.mark.parametrize("now", ["2024-03-23 12:00", "2024-03-24 23:30", "2024-03-25 12:00"])
def test_a_quote_of_the_weekend_is_never_stored(run, ticker, now):
    closes = pd.concat([WEEKDAYS, ALL_DAYS["2024-03-23" : now[:10]][:2]])
    result = run(ticker, closes, now, quote=111)
    assert closes_of(result.prices) == WEEKDAYS.to_dict()


def test_a_currency_has_its_friday_on_saturday_and_is_said_to_be_a_day_late(run):
    result = run("EURUSD=X", WEEKDAYS, "2024-03-23 00:45")
    assert closes_of(result.prices) == WEEKDAYS.to_dict()
    assert "ECB" in result.notices["opening_rate"]
    assert result.warnings["detail"].str.contains("a day late").any()


@pytest.mark.parametrize("calendar", [None, "24/7"])
def test_a_coin_closes_at_midnight_in_utc_on_every_day(run, calendar):
    for now, last in [("2024-03-24 23:50", "2024-03-23"), ("2024-03-25 00:45", "2024-03-24")]:
        result = run("BTC-USD", ALL_DAYS, now, quote=111, calendar=calendar)
        assert closes_of(result.prices) == ALL_DAYS[:last].to_dict()


@pytest.mark.parametrize("ticker", ["BRK-B", "BAC-PL", "REI-UN.TO", "^GDAXI", "F", None])
def test_a_share_or_an_index_keeps_its_exchanges_hours(ticker):
    assert market_of(ticker) is None
