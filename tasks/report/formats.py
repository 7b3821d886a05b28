"""Format numbers, dates and file names for the report's pages."""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from datetime import UTC, date, datetime

MISSING = "\N{EN DASH}"
_MINUS = "\N{MINUS SIGN}"
_PLAIN_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9][a-z0-9_-]{0,59}", re.I | re.A)


def percent(value: float | None, digits: int = 2) -> str:
    return _spell(value, f",.{digits}%")


def level(value: float) -> str:
    return f"{100 * value:.10g}%"


def points(change: float | None) -> str:
    """Format a difference of two fractions in percentage points, with its sign."""
    if change is None:
        return MISSING
    text = _spell(100 * change, ".2f")
    return f"{'+' if change > 0 and text != '0.00' else ''}{text} pp"


def money(value: float | None, currency: str | None = None) -> str:
    amount = _spell(value, ",.2f" if value is not None and abs(value) < 100 else ",.0f")
    return f"{currency} {amount}" if currency and amount != MISSING else amount


def money_change(change: float | None) -> str:
    """Format a change in money with its sign."""
    return ("+" if change is not None and change >= 0.005 else "") + money(change)


def tenor(years: float) -> str:
    """Format a tenor as dealers do: 3M, 10Y."""
    return f"{years:.3g}Y" if years >= 1 else f"{round(12 * years, 1):g}M"


def price_name(column: str) -> str:
    return "Adjusted close" if column == "adj_close" else words(column)


def fixed(value: float | None, digits: int = 2) -> str:
    return _spell(value, f",.{digits}f")


def price(value: float | None) -> str:
    return _spell(value, ",.10g")


def statistic(value: float | None) -> str:
    """Format a test statistic: a count as it is, any other to four digits."""
    if value is not None and math.isfinite(value) and (abs(value) >= 1000 or value == int(value)):
        return _spell(value, ",.0f")
    return _spell(value, "#.4g")


def p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else _spell(value, ".3f")


def counted(number: int, thing: str) -> str:
    ending = "" if number == 1 or thing == "series" else "es" if thing.endswith("ch") else "s"
    return f"{number:,} {thing}{ending}"


def day(value: date | None) -> str:
    # NaT is a date that differs from itself.
    return MISSING if value is None or value != value else value.isoformat()[:10]


def long_day(value: date) -> str:
    return f"{value:%A} {value.day} {value:%B %Y}"


def moment(value: datetime | None) -> str:
    if value is None or value != value:
        return MISSING
    return f"{value.astimezone(UTC) if value.tzinfo else value:%Y-%m-%d %H:%M:%S} UTC"


def state(stored: str) -> str:
    """Return a series' stored state as people read it."""
    return "on hold" if stored == "held" else stored


def words(identifier: str) -> str:
    """Turn an identifier into words: repeated_price becomes "Repeated price"."""
    text = identifier.replace("_", " ")
    return text[:1].upper() + text[1:]


def sentence(message: str | None, name: str = "") -> str:
    """Give a message a full stop, and a capital unless it opens with `name` or a file's name."""
    if not message:
        return ""
    first = message.split()[0]
    is_word = first.isalpha() and first.islower() and first not in name.split()[:1]
    text = message[0].upper() + message[1:] if is_word else message
    text = re.sub(r"`([a-z_ -]+)`", "“\\1”", text)
    return text if text.endswith((".", "?")) else f"{text}."


def options(settings: str | Mapping[str, object]) -> str:
    """Format a model's settings, or their JSON, as a line of text."""
    mapping = json.loads(settings) if isinstance(settings, str) else settings
    return " · ".join(f"{key} = {_option(value)}" for key, value in mapping.items())


def slug(name: str) -> str:
    """Return a file name for a series' name that is safe on every system and in a link."""
    if _PLAIN_NAME.fullmatch(name):
        return name
    readable = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] or "series"
    return f"{readable}~{hashlib.sha256(name.encode()).hexdigest()[:10]}"


def with_minus(figures: str) -> str:
    return figures.replace("-", _MINUS)


def _option(value: object) -> str:
    if isinstance(value, Mapping):
        return f"({options(value)})"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_option, value))}]"
    return "none" if value is None else str(value)


def _spell(value: float | None, style: str) -> str:
    if value is None or math.isnan(value):
        return MISSING
    # "z" keeps a figure that rounds to zero from showing a minus sign.
    return with_minus(format(value, f"z{style}")).replace("inf", "\N{INFINITY}")
