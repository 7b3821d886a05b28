"""The real yfinance client against a loopback server."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from itertools import count

import numpy as np
import pandas as pd
import pytest

from tasks.calendars import spans_gap, trading_days
from tasks.errors import SourceError, SourceUnavailableError
from tasks.ingest import ingest
from tasks.settings.series import SeriesSettings
from tasks.sources import yahoo
from tasks.sources.bars import PRICES, make_bars
from tasks.sources.yahoo import client as yahoo_client
from tests.price_samples import closes_of, walk
from tests.yahoo_server import HANG, HTML_ERROR, MAINTENANCE, RATE_LIMITED, bars_of, chart_error

CLOSES = walk(trading_days("XNYS", date(2023, 11, 1), date(2024, 3, 28)))
LAST = CLOSES.index[-1]  # the day before Good Friday
EVENING = datetime(2024, 3, 28, 23, tzinfo=UTC)
LONG_AGO = date(1950, 1, 1)
NUMBERS = count()


def run(stored=None, now=EVENING, as_of=None, **options):
    settings = SeriesSettings(**{"yahoo": "ACME", "calendar": "XNYS", **options})
    return ingest("ACME", settings, stored, now=now, as_of=as_of)


def stored_bars(closes=CLOSES[:-1]):
    return make_bars(closes.index, **bars_of(closes))


def fetch(ticker="ACME"):
    return yahoo.read_yahoo(ticker, None, make_bars(), EVENING, None).bars


def test_first_run_takes_all_history_and_the_next_only_an_overlap(server):
    server.add("ACME", CLOSES[:-1])
    first = run()
    server.add("ACME", CLOSES)
    second = run(first.prices)
    assert closes_of(second.prices) == CLOSES.to_dict()
    assert second.changed and second.replaced.empty and second.warnings.empty
    whole, recent = server.starts("ACME")
    assert whole < LONG_AGO
    assert recent == date(2024, 2, 26)


# yfinance itself sends a request once more after an error other than 429, so those come twice.
@pytest.mark.parametrize("good_replies_first", [0, 1], ids=["time zone probe", "bars"])
@pytest.mark.parametrize(
    "faults",
    [
        [RATE_LIMITED],
        [HTML_ERROR] * 2,
        [chart_error(503, "Unavailable")] * 2,
        [(401, '{"finance": {"error": {"description": "Invalid Crumb"}}}')] * 2,
        [MAINTENANCE],
        [(200, '{"chart": {"result": [{"me')],
        [HANG],
    ],
    ids=["429", "HTML 500", "JSON 503", "401", "maintenance", "cut off", "time-out"],
)
def test_a_passing_fault_is_sent_again(server, monkeypatch, faults, good_replies_first):
    if faults == [HANG]:
        monkeypatch.setattr(yahoo_client, "TIMEOUT", 1.0)
    ticker = f"NEW{next(NUMBERS)}"  # whose time zone yfinance has not cached
    server.add(ticker, CLOSES)
    server.faults[ticker] = [None] * good_replies_first + faults
    assert closes_of(fetch(ticker)) == CLOSES.to_dict()
    assert len(server.requests) == 2 + len(faults)


def test_retries_back_off_with_jitter_and_then_give_the_cause(server, monkeypatch):
    waits = []
    monkeypatch.setattr(yahoo_client, "FIRST_WAIT", 1.0)
    monkeypatch.setattr(yahoo_client, "sleep", waits.append)
    server.faults["ACME"] = [HTML_ERROR] * 100
    with pytest.raises(SourceUnavailableError, match=r"no answer for ACME.*500"):
        fetch()
    shares = np.array(waits) / [1, 2, 4]
    assert ((shares >= 0.5) & (shares <= 1.5)).all()
    assert len(set(shares)) == 3


def test_a_server_that_is_gone_is_named_as_unreachable(server):
    server.__exit__()
    with pytest.raises(SourceError, match="cannot be reached"):
        fetch()


def test_an_unknown_ticker_is_not_retried(server, monkeypatch):
    monkeypatch.setattr(yahoo_client, "sleep", lambda _: pytest.fail("retried"))
    with pytest.raises(SourceError, match=r"does not know the ticker NOPE.*--search"):
        fetch("NOPE")


def test_a_delisted_ticker_fails_and_is_not_taken_for_a_holiday(server):
    server.add("ACME", CLOSES)
    fetch()
    del server.listings["ACME"]
    with pytest.raises(SourceError, match="delisted"):
        run(stored_bars())


def test_requests_are_bounded_and_replies_reach_their_own_series(server):
    tickers = [f"T{number}" for number in range(10)]
    for seed, ticker in enumerate(tickers):
        server.add(ticker, walk(CLOSES.index, seed))
    server.delay = 0.1
    with ThreadPoolExecutor(10) as pool:
        fetched = list(pool.map(fetch, tickers))
    assert 1 < server.most_at_once <= yahoo_client.CONCURRENT_REQUESTS
    for seed, bars in enumerate(fetched):
        assert closes_of(bars) == walk(CLOSES.index, seed).to_dict()


def test_all_null_bars_fail_a_new_series(server):
    server.add("ACME", CLOSES * np.nan)
    with pytest.raises(SourceError, match="has no prices"):
        run()


@pytest.mark.parametrize(
    "reply",
    [CLOSES * np.nan, CLOSES[:0], CLOSES[-4:-1], CLOSES[:-10], CLOSES[-1:] / 2],
    ids=["all null", "empty", "only the end", "only the start", "no overlap"],
)
def test_a_short_or_empty_reply_erases_nothing(server, reply):
    server.add("ACME", reply)
    result = run(stored_bars())
    pd.testing.assert_frame_equal(result.prices, stored_bars())
    assert not result.changed and result.replaced.empty and result.quarantined.empty


def test_a_null_last_close_is_filled_in_the_next_day(server):
    server.add("ACME", CLOSES).bars.loc[LAST, PRICES] = np.nan
    first = run(stored_bars())
    assert not first.changed and first.quarantined.empty and first.stale is None
    assert set(first.warnings["rule"]) == {"unfinished_bar", "late_price"}
    server.add("ACME", CLOSES)
    second = run(first.prices)
    assert closes_of(second.prices) == CLOSES.to_dict()
    assert second.replaced.empty


@pytest.mark.parametrize(
    ("calendar", "yahoo_gives_hours", "hour_utc", "is_stored"),
    [
        ("XNYS", False, 19, False),
        ("XNYS", False, 20, False),
        ("XNYS", False, 21, True),
        (None, True, 19, False),
        (None, True, 21, True),
        (None, False, 23, False),
    ],
)
def test_todays_bar_waits_for_the_close(server, calendar, yahoo_gives_hours, hour_utc, is_stored):
    bell = pd.Timestamp("2024-03-28 16:00", tz="America/New_York")
    server.add("ACME", CLOSES, session_end=bell if yahoo_gives_hours else None)
    result = run(now=EVENING.replace(hour=hour_utc), calendar=calendar)
    assert closes_of(result.prices) == CLOSES[: None if is_stored else -1].to_dict()
    assert result.stale is None


@pytest.mark.parametrize("timezone", ["Asia/Tokyo", "Pacific/Auckland", "Europe/Berlin"])
def test_dates_are_the_exchanges_own(server, timezone):
    server.add("ACME", CLOSES, timezone=timezone, opens="08:00")
    assert closes_of(fetch()) == CLOSES.to_dict()


def test_a_holiday_is_success_with_nothing_new(server):
    server.add("ACME", CLOSES.reindex([*CLOSES.index, pd.Timestamp("2024-03-29")]))
    result = run(stored_bars(CLOSES), now=datetime(2024, 3, 29, 23, tzinfo=UTC))
    assert not result.changed and result.stale is None
    assert result.warnings.empty and result.quarantined.empty


def test_a_stale_feed_is_reported(server):
    server.add("ACME", CLOSES)
    result = run(stored_bars(CLOSES), now=datetime(2024, 4, 3, 23, tzinfo=UTC))
    assert "2024-03-28, 3 trading days ago" in result.stale


def test_a_missing_day_is_marked_and_fetched_again(server):
    gap = pd.Timestamp("2023-12-13")
    server.add("ACME", CLOSES.drop(gap))
    first = run()
    marked = first.prices["date"][spans_gap(first.prices["date"], "XNYS")]
    assert marked.tolist() == [pd.Timestamp("2023-12-14")]
    server.add("ACME", CLOSES)
    second = run(first.prices)
    assert closes_of(second.prices) == CLOSES.to_dict()
    assert second.warnings.empty


def test_jitter_is_no_restatement(server):
    listing = server.add("ACME", CLOSES)
    listing.bars["adj_close"] *= 1 + np.random.default_rng(0).uniform(-2e-5, 2e-5, len(CLOSES))
    result = run(stored_bars(CLOSES), price="adj_close")
    assert not result.changed and result.replaced.empty
    assert len(server.starts("ACME")) == 1


def test_a_restated_close_replaces_one_row(server):
    day = CLOSES.index[-5]
    restated = CLOSES.mask(CLOSES.index == day, CLOSES + 0.05)
    server.add("ACME", restated)
    result = run(stored_bars())
    assert closes_of(result.prices) == restated.to_dict()
    assert closes_of(result.replaced) == {day: CLOSES[day]}
    assert result.replaced["reason"][0].startswith("restated: close")


def test_a_correction_before_the_overlap_is_found_when_all_history_is_asked_for(server):
    day = CLOSES.index[3]
    server.add("ACME", CLOSES.mask(CLOSES.index == day, CLOSES + 0.05))
    result = ingest("ACME", SeriesSettings(yahoo="ACME"), stored_bars(), whole=True)
    assert closes_of(result.replaced) == {day: CLOSES[day]}


@pytest.mark.parametrize("ratio", [2, 10, 0.1])
@pytest.mark.parametrize("days_in_reply", [len(CLOSES), 8], ids=["whole", "short"])
def test_a_split_restates_history_and_invents_no_return(server, ratio, days_in_reply):
    server.add("ACME", CLOSES[-days_in_reply:] / ratio, splits={LAST: ratio})
    result = run(stored_bars())
    np.testing.assert_allclose(result.prices["close"], CLOSES / ratio, rtol=1e-12)
    assert result.held is None
    assert closes_of(result.replaced) == CLOSES[:-1].to_dict()
    assert server.starts("ACME")[-1] < LONG_AGO


def test_a_split_that_yahoo_has_not_yet_applied_holds_until_it_has(server):
    server.add("ACME", CLOSES.mask(CLOSES.index == LAST, CLOSES / 2), splits={LAST: 2})
    first = run(stored_bars())
    assert "split of 2 for 1" in first.held and not first.changed
    server.add("ACME", CLOSES / 2, splits={LAST: 2})
    second = run(first.prices)
    assert second.held is None
    assert closes_of(second.prices) == (CLOSES / 2).to_dict()


def test_a_dividend_restates_only_the_adjusted_closes(server):
    listing = server.add("ACME", CLOSES, dividends={LAST: 1.0})
    listing.bars.loc[CLOSES.index[:-1], "adj_close"] *= 0.99
    result = run(stored_bars(), price="adj_close")
    assert closes_of(result.prices) == CLOSES.to_dict()
    assert closes_of(result.prices, "adj_close") == listing.bars["adj_close"].to_dict()
    assert len(result.replaced) == len(CLOSES) - 1


def test_a_failed_refetch_after_a_split_stores_nothing(server):
    server.add("ACME", CLOSES / 2, splits={LAST: 2})
    fetch()
    server.faults["ACME"] = [None, *[HTML_ERROR] * 20]
    with pytest.raises(SourceError, match="HTTP 500"):
        run(stored_bars())


def test_search_finds_a_ticker_by_name_after_a_fault(server):
    server.add("^GDAXI", CLOSES, name="DAX Performance Index")
    server.add("ACME", CLOSES, name="Acme")
    server.faults["dax"] = [HTML_ERROR] * 2
    found = yahoo.search("dax")
    assert found[["ticker", "name"]].to_numpy().tolist() == [["^GDAXI", "DAX Performance Index"]]
