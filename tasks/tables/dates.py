"""Parses a column of dates, and refuses it if day and month cannot be told apart."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from tasks.errors import SourceError
from tasks.tables.cells import Cells, Coded, Indexes
from tasks.tables.date_cells import (
    ISO,
    POSITIONS,
    Written,
    YearMonthDay,
    unix_unit,
    written_date,
)
from tasks.tables.messages import option, quoted
from tasks.tables.options import ReadOptions

Days = npt.NDArray[np.datetime64]

_MOST_DAYS = 50_000  # More distinct dates than this are times of day.


def spelled_out(cells: Cells, *, counted: bool) -> Coded:
    """Rewrite a column of dates so that each cell can be parsed without the others."""
    if counted:
        cells = _whole_numbers_spelled_out(cells)
    if (
        len(cells) <= _MOST_DAYS
        or not cells.take(np.arange(0, len(cells), 1 + len(cells) // 1000)).matching(".*:.*").any()
    ):
        return cells.coded
    # Python would take a minute over a million times of day. Without a zone they never matter.
    is_local = cells.matching(r"[\d./-]{10}[T ]\d\d?:\d\d(:\d\d(\.\d+)?)?")
    text = pc.if_else(is_local, pc.utf8_slice_codeunits(cells.text, 0, 10), cells.text)
    if (coded := Cells(text).coded).count <= _MOST_DAYS:
        return coded
    # With one, the half hour is all that can bear on the day.
    for tens, half in (("[0-2]", "00"), ("[3-5]", "30")):
        clock = rf"([T ]\d\d?):{tens}\d(?::\d\d(?:[.,]\d+)?)?"
        text = pc.replace_substring_regex(text, clock, rf"\1:{half}:00", max_replacements=1)
    return Cells(text).coded


def read_dates(cells: Coded, lines: Indexes, options: ReadOptions) -> Days:
    """Parse cells that all look like dates into days."""
    if all(map(ISO.fullmatch, cells.distinct)):
        try:
            return np.array(cells.distinct, dtype="datetime64[us]")[cells.codes]
        except ValueError:
            pass  # The long way names the line.
    line_of = dict(zip(cells.distinct, lines[cells.first_rows()].tolist(), strict=True))
    written = {cell: written_date(cell, True) or Written() for cell in cells.distinct}
    days = _settle_order(written, line_of, options.date_order)
    if all(len(cell.partition(".")[0]) == 5 and cell[:5].isdigit() for cell in written):
        _refuse_other_epoch(cells.distinct[0], days)
    days = _local_days(days, list(written.values()), options.timezone)
    return np.array(days, dtype="datetime64[us]")[cells.codes]


def same_days(one: Coded, other: Coded) -> bool:
    """Return whether two columns may hold the same days, each in its own spelling."""

    def readings(cell: str) -> set[YearMonthDay]:
        found = written_date(cell, True) or Written()
        return {found.fixed} if found.fixed else set((found.readings or {}).values())

    count = other.count
    codes = np.asarray(pc.unique(one.codes.astype(np.int64) * count + other.codes))
    pairs = ((one.distinct[code // count], other.distinct[code % count]) for code in codes)
    return all(a == b or readings(a) & readings(b) for a, b in pairs)


def _whole_numbers_spelled_out(cells: Cells) -> Cells:
    """Rewrite Unix times as dates, and restore the leading zero of a date like 050108."""
    rows = np.flatnonzero(cells.matching(r"-?(?:[1-8]?\d{1,18})(?:\.0*)?"))
    if len(rows) < 2:
        return cells
    digits = pc.list_element(pc.split_pattern(cells.text.take(rows), "."), 0)
    counts = np.asarray(digits.cast(pa.int64()))
    longest = int(np.quantile(np.abs(counts), 0.9, method="higher"))
    found = written_date(str(longest), True)
    if (found and found.utc_offset == 0) or (longest > 10**6 and np.mean(counts < 0) > 0.1):
        seconds = counts // unix_unit(len(str(longest)))
        steps = np.diff(np.unique(seconds[:1000]))
        if len(steps) > 10 and np.median(steps) > 800 * 86_400:
            seconds //= 1000  # All of it lies within months of 1970, and has few digits for that.
        is_far = np.abs(seconds) >= 10**8
        # A small number is a time only in a history that comes near 1970.
        comes_near = seconds[is_far].min(initial=2 * 10**8) < 2 * 10**8 or is_far.mean() < 0.9
        kept = (is_far | comes_near) & (np.abs(seconds) < 10**10)
        quarters = pa.array(seconds[kept] // 900 * 900, pa.timestamp("s")).dictionary_encode()
        stamps = np.datetime_as_string(np.asarray(quarters.dictionary), "m", "UTC")
        rows, spelled = rows[kept], pa.array(stamps, pa.string()).take(quarters.indices)
    elif np.sum((counts >= 10**5) & (counts < 10**6)) > 1 and longest < 10**6:
        rows, spelled = rows[counts > 100], pc.utf8_lpad(digits.filter(counts > 100), 6, "0")
    else:
        return cells
    changed = np.zeros(len(cells), bool)
    changed[rows] = True
    return Cells(pc.replace_with_mask(cells.text, changed, spelled))


def _refuse_other_epoch(example: str, days: list[date]) -> None:
    """Refuse dates given as days since 1970 (R) or 1960 (SAS), which resemble Excel serials."""
    are_weekdays = len(days) >= 5 and all(day.weekday() < 5 for day in days)
    if max(days).year < 1970 and not are_weekdays:
        raise SourceError(
            f"the dates are counts of days such as {quoted(example)}, which is {days[0]} in a "
            "spreadsheet and decades later in R or SAS. Write them as in 2024-03-04"
        )


def _day(written: Written, order: str) -> date | None:
    parts = written.fixed or (written.readings or {}).get(order)
    try:
        return date(*parts) if parts and 1000 <= parts[0] < 3000 else None
    except ValueError:
        return None


def _settle_order(
    written: dict[str, Written], line_of: dict[str, int], given: str | None
) -> list[date]:
    def at(cell: str) -> str:
        return f"{quoted(cell)} on line {line_of[cell]}"

    cells = list(written)
    is_open = any(one.fixed is None for one in written.values())
    orders = [given] if given else list(POSITIONS) if is_open else ["ymd"]
    tried = {order: [_day(one, order) for one in written.values()] for order in orders}
    valid = {order: list(filter(None, days)) for order, days in tried.items() if all(days)}
    if not valid:
        for position, cell in enumerate(cells):
            if not any(days[position] for days in tried.values()):
                hint = (
                    f" in the order {given}: check {option('date_order', given)}" if given else ""
                )
                raise SourceError(f"{at(cell)} is not a date{hint or ': correct it'}")
        raise SourceError(
            f"the dates mix two orders: {at(cells[tried['dmy'].index(None)])} cannot have the day "
            f"first, and {at(cells[tried['mdy'].index(None)])} cannot have the month first. "
            "Write them all alike"
        )
    # With two-digit years, taking the day for the year puts each row a year after the last.
    if any(_typical_step(days) <= 31 for days in valid.values()):
        valid = {order: days for order, days in valid.items() if _typical_step(days) < 360}
    chosen, *others = valid.values()
    for other in others:
        for cell, one, another in zip(cells, chosen, other, strict=True):
            if one != another:
                raise SourceError(
                    f"the dates are ambiguous: {at(cell)} may be {one.day} {one:%B %Y} or "
                    f"{another.day} {another:%B %Y}, and no row tells the day from the month. "
                    f"Say which with {option('date_order', *valid)}"
                )
    if is_open:
        _refuse_half_converted(list(written.values()), chosen)
    return chosen


def _typical_step(days: list[date]) -> float:
    steps = np.abs(np.diff([day.toordinal() for day in days]))
    return float(np.median(steps)) if len(steps) else 0.0


def _refuse_half_converted(written: list[Written], days: list[date]) -> None:
    """Refuse dates in some of which a spreadsheet has swapped the day and the month."""
    fixed = [one.fixed for one in written if one.fixed]
    in_order = days in (sorted(days), sorted(days, reverse=True))
    if fixed and not in_order and all(day <= 12 for _, _, day in fixed):
        raise SourceError(
            "some dates are text and the others are out of order, as when a spreadsheet has "
            "swapped day and month. Use the file as it was before the spreadsheet opened it"
        )


def _local_days(days: list[date], written: list[Written], timezone: str | None) -> list[date]:
    """Convert times to days at the exchange, and refuse UTC times that need its time zone."""
    if timezone is not None:
        zone = ZoneInfo(timezone)
        return [
            day if one.utc_offset is None else _instant(day, one).astimezone(zone).date()
            for day, one in zip(days, written, strict=True)
        ]
    late_in_utc = [one.utc_offset == 0 and one.minute >= 11 * 60 for one in written]
    weekdays = {day.strftime("%w") for day in days}
    week_is_shifted = "5" not in weekdays or ("0" in weekdays and "6" not in weekdays)
    if any(late_in_utc) and week_is_shifted:
        raise SourceError(
            "the dates are times in UTC that may fall on the next day at the exchange. "
            f"Name its time zone, as in {option('timezone', 'Asia/Tokyo')}"
        )
    return days


def _instant(day: date, written: Written) -> datetime:
    midnight = datetime(day.year, day.month, day.day, tzinfo=UTC)
    return midnight + timedelta(minutes=written.minute - (written.utc_offset or 0))
