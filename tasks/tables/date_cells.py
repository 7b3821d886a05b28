"""Parses one cell as a date, giving every day that it may mean."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from tasks.tables.date_words import FILLER, MONTHS
from tasks.tables.headers import words

_SMALL_NUMBER = re.compile(r"-?\d{0,4}(?:[.,]\d*)?", re.ASCII)
ISO = re.compile(r"[12]\d{3}-\d\d-\d\d", re.ASCII)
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
POSITIONS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

YearMonthDay = tuple[int, int, int]


@dataclass(frozen=True, slots=True)
class Written:
    """A date cell parsed into year, month and day, with every reading if it is ambiguous."""

    fixed: YearMonthDay | None = None
    readings: dict[str, YearMonthDay] | None = None
    minute: int = 0
    utc_offset: int | None = None  # in minutes


def looks_like_date(cell: str, *, counted: bool = False) -> bool:
    """Return whether a cell may be a date; with `counted`, also an Excel serial or Unix time."""
    return bool(ISO.fullmatch(cell)) or written_date(cell, counted) is not None


def written_date(cell: str, counted: bool) -> Written | None:
    if not 5 <= len(cell) <= 80 or _SMALL_NUMBER.fullmatch(cell):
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
    if counted and (before_1970 := re.fullmatch(r"(-\d{8,19})(\.\d+)?", text, re.ASCII)):
        return _from_unix_time(before_1970[1])
    if digits := re.fullmatch(r"(\d+)(\.\d+)?", text, re.ASCII):
        whole = digits[2] is None or float(digits[2]) == 0
        return _from_digits(digits[1], counted) if whole or counted else None
    if numeric := _NUMERIC.fullmatch(text):
        return _from_parts(numeric.group(1, 3, 4), minute, offset)
    return None if re.search(r"[;|\t]", text) else _from_words(text, minute, offset)


def _from_digits(digits: str, counted: bool) -> Written | None:
    if len(digits) in (8, 12, 14):
        year, month, day = int(digits[:4]), int(digits[4:6]), int(digits[6:8])
        if 1700 < year < 2300 and 1 <= month <= 12 and 1 <= day <= 31:
            return Written((year, month, day))
    if not counted:
        return None
    if len(digits) == 5:
        serial = _SPREADSHEET_EPOCH + timedelta(days=int(digits))
        return Written((serial.year, serial.month, serial.day))
    if len(digits) == 6 or (len(digits) in (7, 8) and digits[-4:-2] in ("19", "20")):
        digits = digits.zfill(8) if len(digits) == 7 else digits
        return _from_parts((digits[:2], digits[2:4], digits[4:]), 0, None)
    return _from_unix_time(digits) if 9 <= len(digits) <= 19 else None


def unix_unit(digits: int) -> int:
    """Return the ticks per second (1, 1000, ...) of a Unix timestamp with this many digits."""
    return int(1000 ** max(0, (digits - 8) // 3))


def _from_unix_time(count: str) -> Written:
    at = _UNIX_EPOCH + timedelta(seconds=int(count) // unix_unit(len(count.lstrip("-"))))
    return Written((at.year, at.month, at.day), None, 60 * at.hour + at.minute, 0)


def _from_parts(parts: Sequence[str], minute: int, offset: int | None) -> Written | None:
    readings = {
        order: (_year(parts[y]), int(parts[m]), int(parts[d]))
        for order, (y, m, d) in POSITIONS.items()
        if len(parts[y]) in (2, 4) and len(parts[m]) <= 2 and len(parts[d]) <= 2
    }
    if len(parts[0]) == 4 and readings:
        return Written(readings["ymd"], None, minute, offset)
    return Written(None, readings, minute, offset) if readings else None


def _from_words(text: str, minute: int, offset: int | None) -> Written | None:
    tokens = re.findall(r"[0-9]+|[^\W\d]+", " ".join(words(text)))
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    names = [token for token in tokens if token not in numbers]
    if len(numbers) == 3 and names and FILLER.issuperset(names):
        return _from_parts(numbers, minute, offset)
    # The last month's name counts: "mar" before it is a Tuesday.
    months = [name for name in names if name in MONTHS]
    if len(numbers) != 2 or not months:
        return None
    names.remove(months[-1])
    if not FILLER.issuperset(names):
        return None
    month, (first, second) = MONTHS[months[-1]], numbers
    readings = {
        order: (_year(year), month, int(day))
        for order, year, day in (("dmy", second, first), ("ymd", first, second))
        if len(year) in (2, 4) and len(day) <= 2
    }
    if len(readings) == 2 and tokens.index(months[-1]) > tokens.index(first):
        return Written(None, readings | {"mdy": readings["dmy"]}, minute, offset)
    return Written(next(iter(readings.values())), None, minute, offset) if readings else None


def _year(digits: str) -> int:
    """Return the full year. Two digits mean the latest such year up to next year."""
    if len(digits) == 4:
        return int(digits)
    latest = date.today().year + 1
    return latest - (latest - int(digits)) % 100
