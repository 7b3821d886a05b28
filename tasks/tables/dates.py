"""Dates as people write them. Day and month are told apart only by what the file proves."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import numpy.typing as npt

from tasks.errors import SourceError
from tasks.settings.series import ReadOptions
from tasks.tables.headers import words
from tasks.tables.messages import option, quoted

_MONTH_NAMES = """\
january januar jänner janvier enero gennaio janeiro januari styczeń stycznia января январь
february februar février febrero febbraio fevereiro februari luty lutego февраля февраль
march märz maerz mrz mars marzo março maart mrt marts marzec marca марта
april avril abril aprile kwiecień kwietnia апреля апрель
may mai mayo maggio maio mei maj maja мая май
june juni juin junio giugno junho czerwiec czerwca июня июнь
july juli juillet julio luglio julho lipiec lipca июля июль
august août agosto augustus augusti sierpień sierpnia августа
september septembre septiembre settembre setembro wrzesień września сентября сентябрь
october oktober octobre octubre ottobre outubro październik października октября октябрь
november novembre noviembre novembro listopad listopada ноября ноябрь
december dezember décembre diciembre dicembre dezembro desember grudzień grudnia декабря декабрь"""
_WEEKDAY_NAMES = """monday tuesday wednesday thursday friday saturday sunday montag dienstag
mittwoch donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche
lunes martes miércoles jueves viernes sábado domingo lunedì martedì mercoledì giovedì venerdì sabato
domenica maandag dinsdag woensdag donderdag vrijdag zaterdag zondag segunda terça quarta quinta
sexta feira poniedziałek wtorek środa czwartek piątek sobota niedziela måndag tisdag onsdag
torsdag fredag lördag söndag tirsdag"""


def _month_numbers() -> dict[str, int]:
    """Each name, and each abbreviation that only one month has."""
    found: dict[str, set[int]] = {}
    for month, line in enumerate(_MONTH_NAMES.splitlines(), start=1):
        for name in words(line):
            for size in range(3, len(name) + 1):
                found.setdefault(name[:size], set()).add(month)
    return {name: min(months) for name, months in found.items() if len(months) == 1}


MONTHS = _month_numbers()
_FILLER = {"de", "of", "the", "den", "le", "st", "nd", "rd", "th", "er", "r", *"\u0433年月日"}
_FILLER |= {name[:size] for name in words(_WEEKDAY_NAMES) for size in range(2, len(name) + 1)}

_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d", re.ASCII)
_NUMERIC = re.compile(r"(\d{1,4})([-/. _])\s?(\d{1,2})\2\s?(\d{1,4})\.?", re.ASCII)
_TIME = re.compile(
    r"(?:T|(?<=\d{4}):|[\s,]+(?:at |- )?)(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)?\s*([ap]\.?m\.?)?"
    r"\s*(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?\s*(?:[a-z]{2,5}|\[?\w+/[\w/]+\]?|\(\D+\))?$",
    re.IGNORECASE,
)
_RESPELLED = (
    (re.compile("[\u2010-\u2015\u2212]"), "-"),
    (re.compile(r"^(\d{4})(\d\d)(\d\d)[T ]+(\d\d):?(\d\d)(?::?\d\d)?"), r"\1-\2-\3T\4:\5"),
    (re.compile(r"( \d\d:\d\d:\d\d(?: [A-Z]+)?)( \d{4})$"), r"\2\1"),  # Mar 14 17:30:00 CET 2024
    (re.compile(r"(\D\d{4},? (?:[01]?\d|2[0-3]))\.([0-5]\d)(?:\.[0-5]\d)?$"), r"\1:\2"),
)
_POSITIONS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

Days = npt.NDArray[np.datetime64]
YearMonthDay = tuple[int, int, int]


@dataclass(frozen=True, slots=True)
class _Written:
    """One cell: its only reading, or one for each order of day, month and year that it may have."""

    fixed: YearMonthDay | None = None
    readings: dict[str, YearMonthDay] | None = None
    minute: int = 0
    utc_offset: int | None = None  # in minutes


def looks_like_date(cell: str, *, counted: bool = False) -> bool:
    """Has the cell the shape of a date? `counted` admits spreadsheet serials and Unix times."""
    return bool(_ISO.fullmatch(cell)) or _written(cell, counted) is not None


def read_dates(cells: Sequence[str], lines: Sequence[int], options: ReadOptions) -> Days:
    """The days in cells that all look like dates."""
    if all(map(_ISO.fullmatch, cells)):
        try:
            return np.array(cells, dtype="datetime64[D]")
        except ValueError:
            pass  # The long way names the line.
    line_of = dict(zip(reversed(cells), reversed(lines), strict=True))
    written = {cell: found for cell in dict.fromkeys(cells) if (found := _written(cell, True))}
    days = _settle_order(written, line_of, options.date_order)
    if all(len(cell.partition(".")[0]) == 5 and cell[:5].isdigit() for cell in written):
        _refuse_other_epoch(cells[0], days)
    days = _local_days(days, list(written.values()), options.timezone)
    day_of = dict(zip(written, days, strict=True))
    return np.array([day_of[cell] for cell in cells], dtype="datetime64[D]")


def same_days(one: Sequence[str], other: Sequence[str]) -> bool:
    """May two columns hold the same days, each in its own spelling?"""

    def readings(cell: str) -> set[YearMonthDay]:
        found = _written(cell, True) or _Written()
        return {found.fixed} if found.fixed else set((found.readings or {}).values())

    return all(a == b or readings(a) & readings(b) for a, b in zip(one, other, strict=True))


def _refuse_other_epoch(example: str, days: list[date]) -> None:
    """R counts days from 1970, and SAS from 1960. As serials those are old, and on weekends too."""
    are_weekdays = len(days) >= 5 and all(day.weekday() < 5 for day in days)
    if max(days).year < 1970 and not are_weekdays:
        raise SourceError(
            f"the dates are counts of days such as {quoted(example)}, which is {days[0]} in a "
            "spreadsheet and decades later in R or SAS. Write them as in 2024-03-04"
        )


def _written(cell: str, counted: bool) -> _Written | None:
    if not 5 <= len(cell) <= 80:
        return None
    text = unicodedata.normalize("NFKC", cell).strip("'")
    for spelling, usual in _RESPELLED:
        text = spelling.sub(usual, text)
    minute, offset = 0, None
    if clock := _TIME.search(text):
        hour, minutes, half, utc, sign, hours_east, minutes_east = clock.groups()
        hours = int(hour) % 12 + 12 * (half[0] in "pP") if half else int(hour)
        minute, text = 60 * hours + int(minutes), text[: clock.start()]
        if sign:
            offset = int(f"{sign}1") * (60 * int(hours_east) + int(minutes_east or 0))
        elif utc:
            offset = 0
    if digits := re.fullmatch(r"(\d+)(\.\d+)?", text, re.ASCII):
        whole = digits[2] is None or float(digits[2]) == 0
        return _from_digits(digits[1], counted) if whole or counted else None
    if numeric := _NUMERIC.fullmatch(text):
        return _from_parts(numeric.group(1, 3, 4), minute, offset)
    return None if re.search(r"[;|\t]", text) else _from_words(text, minute, offset)


def _from_digits(digits: str, counted: bool) -> _Written | None:
    if len(digits) in (8, 12, 14):
        year, month, day = int(digits[:4]), int(digits[4:6]), int(digits[6:8])
        if 1700 < year < 2300 and 1 <= month <= 12 and 1 <= day <= 31:
            return _Written((year, month, day))
    if not counted:
        return None
    if len(digits) == 5:
        serial = _SPREADSHEET_EPOCH + timedelta(days=int(digits))
        return _Written((serial.year, serial.month, serial.day))
    if len(digits) == 6 or (len(digits) in (7, 8) and digits[-4:-2] in ("19", "20")):
        digits = digits.zfill(8) if len(digits) == 7 else digits
        return _from_parts((digits[:2], digits[2:4], digits[4:]), 0, None)
    if len(digits) in (9, 10, 12, 13, 18, 19):
        seconds = int(digits) // 1000 ** ((len(digits) - 9) // 3)
        at = _UNIX_EPOCH + timedelta(seconds=seconds)
        return _Written((at.year, at.month, at.day), None, 60 * at.hour + at.minute, 0)
    return None


def _from_parts(parts: Sequence[str], minute: int, offset: int | None) -> _Written | None:
    readings = {
        order: (_year(parts[y]), int(parts[m]), int(parts[d]))
        for order, (y, m, d) in _POSITIONS.items()
        if len(parts[y]) in (2, 4) and len(parts[m]) <= 2 and len(parts[d]) <= 2
    }
    if len(parts[0]) == 4 and readings:
        return _Written(readings["ymd"], None, minute, offset)
    return _Written(None, readings, minute, offset) if readings else None


def _from_words(text: str, minute: int, offset: int | None) -> _Written | None:
    tokens = re.findall(r"[0-9]+|[^\W\d]+", " ".join(words(text)))
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    names = [token for token in tokens if token not in numbers]
    if len(numbers) == 3 and names and _FILLER.issuperset(names):
        return _from_parts(numbers, minute, offset)
    # The last month's name counts: "mar" before it is a Tuesday.
    months = [name for name in names if name in MONTHS]
    if len(numbers) != 2 or not months:
        return None
    names.remove(months[-1])
    if not _FILLER.issuperset(names):
        return None
    month, (first, second) = MONTHS[months[-1]], numbers
    readings = {
        order: (_year(year), month, int(day))
        for order, year, day in (("dmy", second, first), ("ymd", first, second))
        if len(year) in (2, 4) and len(day) <= 2
    }
    if len(readings) == 2 and tokens.index(months[-1]) > tokens.index(first):
        return _Written(None, readings | {"mdy": readings["dmy"]}, minute, offset)
    return _Written(next(iter(readings.values())), None, minute, offset) if readings else None


def _year(digits: str) -> int:
    """Two digits mean the latest such year up to next year."""
    if len(digits) == 4:
        return int(digits)
    latest = date.today().year + 1
    return latest - (latest - int(digits)) % 100


def _day(written: _Written, order: str) -> date | None:
    parts = written.fixed or (written.readings or {}).get(order)
    try:
        return date(*parts) if parts and 1000 <= parts[0] < 3000 else None
    except ValueError:
        return None


def _settle_order(
    written: dict[str, _Written], line_of: dict[str, int], given: str | None
) -> list[date]:
    def at(cell: str) -> str:
        return f"{quoted(cell)} on line {line_of[cell]}"

    cells = list(written)
    is_open = any(one.fixed is None for one in written.values())
    orders = [given] if given else list(_POSITIONS) if is_open else ["ymd"]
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


def _refuse_half_converted(written: list[_Written], days: list[date]) -> None:
    """A spreadsheet in the wrong locale swaps the dates that it can, and leaves the rest text."""
    fixed = [one.fixed for one in written if one.fixed]
    in_order = days in (sorted(days), sorted(days, reverse=True))
    if fixed and not in_order and all(day <= 12 for _, _, day in fixed):
        raise SourceError(
            "some dates are text and the others are out of order, as when a spreadsheet has "
            "swapped day and month. Use the file as it was before the spreadsheet opened it"
        )


def _local_days(days: list[date], written: list[_Written], timezone: str | None) -> list[date]:
    """A date counts as written, unless it is a UTC time that may be another day at the exchange."""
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


def _instant(day: date, written: _Written) -> datetime:
    midnight = datetime(day.year, day.month, day.day, tzinfo=UTC)
    return midnight + timedelta(minutes=written.minute - (written.utc_offset or 0))
