"""Parse an option's symbol, in the OCC's form or as brokers write it."""

import re
from datetime import date
from typing import NamedTuple

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PARTS = {
    "root": r"(?P<root>[\^$]?[A-Z][A-Z0-9./-]{0,7}?)",
    "yy": r"(?P<year>\d\d)",
    "mm": r"(?P<month>\d\d)",
    "dd": r"(?P<day>\d\d)",
    "year": r"'?(?P<year>\d{4}|\d\d)",
    "month": r"(?P<month>\d\d?)",
    "name": rf"(?P<month>{'|'.join(_MONTHS)})",
    "day": r"(?P<day>\d\d?)",
    "right": r"(?P<right>call|put|c|p)",
    "strike": r"\$?(?P<strike>\d[\d,]*(?:\.\d+)?)",
}
_DATES = ("{month}/{day}/{year}", "{day} ?{name} ?{year}", "{name} ?{day},? ?{year}")
_FORMS = [
    re.compile(form.format_map(_PARTS), re.IGNORECASE)
    for form in (
        # AAPL  250117P00055000, and -AAPL250117P55
        "(?:O:|[-.])?{root} ?{yy}{mm}{dd}{right}{strike}",
        # AAPL_011725P55
        "{root}_{mm}{dd}{yy}{right}{strike}",
        # AAPL 01/17/2025 55.00 P, AAPL 17JAN25 55 P, and AAPL Jan 17 '25 $55 Put
        *(f"{{root}} {day} {{strike}} ?{{right}}" for day in _DATES),
        # AAPL US 01/17/25 P55 Equity, and AAPL 1/17/2025 Put $55.00
        *(f"{{root}}(?: US)? {day} {{right}} ?{{strike}}(?: Equity| Index)?" for day in _DATES),
    )
]


class OptionSymbol(NamedTuple):
    """The terms that a symbol gives. `underlying` is its root, such as SPXW."""

    underlying: str
    maturity: date
    right: str
    strike: float


def parse_option_symbol(symbol: str) -> OptionSymbol | None:
    """Return the terms in an option's symbol, or None if it is not one."""
    text = " ".join(symbol.split())
    found = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if found is None:
        return None
    month, strike = found["month"].lower(), found["strike"]
    try:
        maturity = date(
            int(found["year"]) + (2000 if len(found["year"]) == 2 else 0),
            int(month) if month.isdigit() else _MONTHS.index(month) + 1,
            int(found["day"]),
        )
    except ValueError:
        return None
    in_thousandths = len(strike) == 8 and strike.isdigit()
    return OptionSymbol(
        found["root"].upper(),
        maturity,
        "call" if found["right"][0] in "cC" else "put",
        float(strike.replace(",", "")) / (1000 if in_thousandths else 1),
    )
