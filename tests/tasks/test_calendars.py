from datetime import UTC, date, datetime

import exchange_calendars
import numpy as np
import pytest

from tasks import calendars


def days(*written):
    return np.array(written, dtype="datetime64[D]")


def test_a_calendar_is_known_by_any_of_its_names():
    assert calendars.calendar_code("nyse") == calendars.calendar_code("xnys") == "XNYS"
    with pytest.raises(ValueError, match="XETR"):
        calendars.calendar_code("XETRA1")


@pytest.mark.parametrize("name", exchange_calendars.get_calendar_names())
def test_every_calendar_has_the_rules_that_the_library_gives_it(name, monkeypatch):
    kind = calendars._kind(name)
    for one in {kind, exchange_calendars.ExchangeCalendar}:  # To build them all takes a minute.
        monkeypatch.setattr(one, "__init__", lambda *_, **__: None)
    dispatcher = exchange_calendars.calendar_utils.global_calendar_dispatcher
    monkeypatch.setattr(dispatcher, "_factory_output_cache", {})
    theirs = exchange_calendars.get_calendar(name)
    assert type(theirs) is kind
    assert calendars.exchange(name) == calendars.Exchange(str(theirs.tz), theirs.close_times[-1][1])


@pytest.mark.slow
def test_korean_holidays_are_holidays():
    # An election, Chuseok, and the day of the armed forces; then a trading day.
    dates = days("2024-04-10", "2024-09-17", "2024-10-01", "2024-10-02")
    assert calendars.is_holiday(dates, "XKRX").tolist() == [True, True, True, False]


def test_a_holiday_is_no_gap_and_a_missing_trading_day_is():
    dates = days("2024-03-28", "2024-04-01", "2024-04-04")  # Good Friday, then two days missing
    assert calendars.missing_before(dates, "XNYS").tolist() == [0, 0, 2]
    assert calendars.spans_gap(dates, "XNYS").tolist() == [False, False, True]
    assert calendars.is_holiday(dates, "XETR").tolist() == [False, True, False]


def test_without_a_calendar_or_dates_nothing_is_missing():
    assert not calendars.spans_gap(days("2024-03-01", "2024-04-01"), None).any()
    assert len(calendars.spans_gap(days(), "XNYS")) == 0


def test_a_calendar_reaches_back_as_far_as_it_is_asked():
    found = calendars.trading_days("XNYS", date(1985, 9, 26), date(1985, 9, 30))
    assert found.tolist() == [date(1985, 9, 26), date(1985, 9, 30)]  # Hurricane Gloria


def test_before_a_calendar_starts_no_day_is_missing_or_a_holiday():
    dates = days("1990-01-01", "1990-06-01")
    assert not calendars.is_holiday(dates, "XTKS").any()
    assert not calendars.spans_gap(dates, "XTKS").any()


@pytest.mark.parametrize(
    ("calendar", "now", "unfinished"),
    [
        ("XNYS", "2024-03-28 20:29", "2024-03-28"),
        ("XNYS", "2024-03-28 20:30", "2024-03-29"),
        ("XNYS", "2024-01-25 21:29", "2024-01-25"),  # winter time
        ("XNYS", "2024-03-28 02:00", "2024-03-28"),  # still the 27th there
        ("XNYS", "2024-11-29 18:30", "2024-11-30"),  # an early close
        ("XTKS", "2024-03-27 23:00", "2024-03-28"),  # already the 28th there
        ("XTKS", "2024-03-28 06:30", "2024-03-29"),
        ("24/7", "2024-03-28 23:59", "2024-03-28"),
        ("24/7", "2024-03-29 00:30", "2024-03-29"),
    ],
)
def test_a_day_is_finished_half_an_hour_after_its_close(calendar, now, unfinished):
    moment = datetime.fromisoformat(now).replace(tzinfo=UTC)
    assert calendars.first_unfinished_day(calendar, moment).isoformat() == unfinished
