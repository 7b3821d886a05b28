"""Decides which column of a table holds the series, the quantity, the price and so on."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

import risk
from tasks.sources.holdings_file import cell_words
from tasks.sources.holdings_file.headers import AMOUNTS, IDENTIFIERS, currency_in, roles_of
from tasks.sources.holdings_options import HoldingsOptions
from tasks.tables import Table, listed, option, quoted
from tasks.tables.headers import fold, names_currency
from tasks.tables.numbers import is_missing

#: A text for each row, of which few are different.
Texts: TypeAlias = "pd.Categorical[Any]"

_NUMERIC = (*AMOUNTS, "price", "multiplier", "amount")
_WORDS = ("security", "description", "quote_currency", "currency", "side", "action", "class")
#: Indian exchanges head a share's trading segment "Series".
_INDIAN_SERIES = {"EQ", "BE", "BZ", "SM", "ST"}
_DEAL = re.compile(r"(?i)(bought|sold) [\d.,]+ ")
_ADVICE = re.compile(r"rating|recommend|analyst|consensus|opinion|advice|term|period|duration|gain")


@dataclass(frozen=True)
class Columns:
    """A table's columns by role. Of several with one role, the likeliest comes first."""

    table: Table
    roles: dict[str, list[str]]

    def __contains__(self, role: str) -> bool:
        return bool(self.roles.get(role))

    def first(self, *roles: str) -> str | None:
        return next((column for role in roles for column in self.roles.get(role, ())), None)

    def every(self, *roles: str) -> list[str]:
        return list(dict.fromkeys(one for role in roles for one in self.roles.get(role, ())))

    def text(self, *roles: str) -> Texts:
        """Return the cells of the first column with one of these roles, or else empty ones."""
        return text_of(self.table, self.first(*roles))

    def rank(self, role: str) -> int:
        """Return how well a role's column header fits it, as its rank among known headers."""
        return roles_of(self.first(role) or "").get(role, 0)

    @property
    def is_own_format(self) -> bool:
        """Whether the holdings file uses Tailwatch's headers, so names are taken as written."""
        return fold(self.first("series") or "") == "series"

    def select(self, mask: np.ndarray) -> "Columns":
        return self if mask.all() else Columns(self.table.select(mask), self.roles)


def text_of(table: Table, column: str | None) -> Texts:
    if column is None:
        return same_text("", len(table.dates))
    coded = table.cells(column).coded
    return pd.Categorical.from_codes(coded.codes, pd.Index(coded.distinct, dtype="str"))


def same_text(text: str, count: int) -> Texts:
    return pd.Categorical.from_codes(np.zeros(count, np.int8), pd.Index([text], dtype="str"))


def find_columns(table: Table, options: HoldingsOptions) -> Columns:
    """Give each column its role, by the options, its header and its cells."""
    named = {
        role: _named(table, name) for role, name in options.columns().items() if role != "date"
    }
    ranked: dict[str, list[tuple[int, str]]] = {}
    for header in table.headers:
        for role, rank in roles_of(header.label).items():
            # A group may be any column, such as the account.
            is_taken = any(header.name == one for key, one in named.items() if key != "group")
            if not is_taken and _fits(table, header.name, role):
                ranked.setdefault(role, []).append((rank, header.name))
    for role in ("ticker", "quantity", "value", "group", "side"):
        found = sorted(ranked.get(role, ()))
        if len(found) > 1 and found[0][0] == found[1][0] and _same_label(table, found[:2]):
            key = "series" if role == "ticker" else role
            if key not in named:
                raise table.error(
                    f"several columns are called {quoted(found[0][1])}: keep one, or choose with "
                    + option(f"{key}_column", found[1][1])
                )
    roles = {role: [name for _, name in sorted(found)] for role, found in ranked.items()}
    tickers = roles.get("ticker", [])
    if len(tickers) > 1 and set(_sample(table, tickers[0])) <= _INDIAN_SERIES:
        del tickers[0]
    if not roles.keys() & {"ticker", "security"} and _is_index_of_tickers(table):
        roles["ticker"] = table.names[:1]
    _find_local_value(table, roles)
    if "quantity" not in roles and roles.keys() & {"value", "local_value"}:
        # Beside a value, an amount is a number of shares.
        roles["quantity"] = roles.get("amount", [])
    if "currency" in named:
        roles.pop("quote_currency", None)
    if named.keys() & {"value", "weight"} and "quantity" not in named:
        for role in ("quantity", "face", "local_value", *["value"] * ("weight" in named)):
            roles.pop(role, None)
    roles |= {role: [name] for role, name in named.items()}
    if "series" not in roles:
        roles["series"] = Columns(table, roles).every(*IDENTIFIERS)[:1] or _fund_as_series(roles)
    if "side" not in roles:
        roles |= _signs_by_cells(table, roles)
    elif not any(map(cell_words.trade_kind, Columns(table, roles).text("action").categories)):
        roles.pop("action", None)
    return Columns(table, {role: names for role, names in roles.items() if names})


def missing_columns(table: Table, columns: Columns) -> str:
    """Say that no column of series or of quantities was found, and how to name it."""
    lacks = ["series"] * ("series" not in columns) + ["quantity"] * (not columns.first(*AMOUNTS))
    likely = {"series": "NAME", "quantity": columns.first("amount") or "NAME"}
    advice = " and ".join(option(f"{role}_column", likely[role]) for role in lacks)
    money = f", or market values with {option('value_column', likely['quantity'])}"
    return (
        f"it needs the columns series and quantity (or value), and has {listed(table.names)}. "
        f"Name them with {advice}{money if 'quantity' in lacks else ''}"
    )


def _named(table: Table, name: str) -> str:
    """Return the column that a user names, by its header or as in "column 3"."""
    numbered = re.fullmatch(r"column(\d+)", fold(name))
    if numbered and name not in table.names and 0 < int(numbered[1]) <= len(table.names):
        return table.names[int(numbered[1]) - 1]
    return table.column(name)


def _same_label(table: Table, found: list[tuple[int, str]]) -> bool:
    labels = {header.name: header.label.casefold() for header in table.headers}
    return len({labels[name] for _, name in found}) == 1


def _sample(table: Table, column: str) -> list[str]:
    """Return the column's different cells with a value, from up to 2,000 rows all over it."""
    cells = table.cells(column)
    spread = cells.take(np.arange(0, len(cells), 1 + len(cells) // 2000))
    return [cell for cell in spread.distinct if not is_missing(cell)]


def _fits(table: Table, column: str, role: str) -> bool:
    """Return whether the cells suit the role: "Position" may head names, numbers or "Long"."""
    if role in _NUMERIC and len(roles_of(column)) > 1:
        return table.is_numeric(column)
    if role in ("price", "multiplier", "weight", "face", "amount"):
        return table.is_numeric(column)
    if role == "currency" and not names_currency(column):
        return all(map(risk.is_currency, _sample(table, column)))
    if role == "security" and _are_sides(_sample(table, column)):
        return False
    if role == "code" and len(roles_of(column)) > 1:
        return not any("." in cell or "," in cell for cell in _sample(table, column))
    if role == "class" and fold(column) == "type":
        # This is then the type of the account.
        return not {fold(cell) for cell in _sample(table, column)} <= {"cash", "margin", "short"}
    return role not in _WORDS or fold(column) == "code" or not table.is_numeric(column)


def _find_local_value(table: Table, roles: dict[str, list[str]]) -> None:
    """Find the value in the quote currency, whose header may span that currency and the amount."""
    if "local_value" not in roles and any(map(currency_in, roles.get("value", []))):
        for name, amounts in pairwise(table.names):
            cells = _sample(table, name) if amounts.startswith("column ") else []
            if cells and all(map(risk.is_currency, cells)) and table.is_numeric(amounts):
                for own in roles.values():
                    own[:] = [column for column in own if column != name]
                roles |= {"quote_currency": [name], "local_value": [amounts]}
                return
    values = roles.get("value", [])
    local = [name for name in values if fold(name) in ("value", "wert", "valeur", "valor")]
    if local and "local_value" not in roles and any(map(currency_in, values)):
        roles["local_value"], roles["value"] = local, list(filter(currency_in, values))
    for column in roles.get("local_value", [])[:1]:
        cells, after = _sample(table, column), table.names[table.names.index(column) + 1 :]
        if cells and all(map(risk.is_currency, cells)):
            roles["quote_currency"] = [column]
            roles["local_value"] = [name for name in after[:1] if name.startswith("column ")]
        elif after and after[0].startswith("column "):
            codes = _sample(table, after[0])
            if codes and all(map(risk.is_currency, codes)):
                roles["quote_currency"] = after[:1]


def _is_index_of_tickers(table: Table) -> bool:
    """Return whether the first column has tickers and no header, as a saved frame's index has."""
    is_index = fold(table.headers[0].label) in ("", "unnamed0")
    cells = _sample(table, table.names[0]) if is_index else []
    return bool(cells) and all(re.fullmatch(r"[A-Z][A-Z0-9.-]{0,9}", cell) for cell in cells)


def _fund_as_series(roles: dict[str, list[str]]) -> list[str]:
    """Use a Fund or ETF column as the holdings' names, if no other column names them."""
    funds = [name for name in roles.get("account", ()) if fold(name).startswith(("fund", "etf"))]
    funds.sort(key=lambda name: fold(name) in ("fund", "fundname"))
    roles["account"] = [name for name in roles.get("account", ()) if name not in funds]
    return funds[:1]


def _are_sides(cells: list[str]) -> bool:
    return bool(cells) and {fold(cell) for cell in cells} <= {"long", "short", "flat", "net"}


def _signs_by_cells(table: Table, roles: dict[str, list[str]]) -> dict[str, list[str]]:
    """Find a column that says long and short, or buy and sell, under any header."""
    taken = Columns(table, roles).every("series", "group", *_NUMERIC)
    actions = []
    for name in table.names:
        if name in taken or _ADVICE.search(fold(name)) or table.is_numeric(name):
            continue
        cells = _sample(table, name)
        is_lettered = set(cells) == {"L", "S"} and re.search("pos|type|sign|flag", fold(name))
        if _are_sides(cells) or is_lettered:
            return {"side": [name], "action": []}
        is_headed = name in roles.get("action", ()) or fold(name) == "type"
        if "of_trade" in roles and any(map(_DEAL.match, cells)):
            actions.append(name)
            continue
        if not (is_headed or (cells and cell_words.trade_kind(cells[0]))):
            continue
        kinds = [cell_words.trade_kind(cell) for cell in cells if is_headed or len(cell) > 1]
        trades = [kind for kind in kinds if kind in ("buy", "sell")]
        if len(trades) == sum(map(cell_words.is_short_heading, cells)):
            continue  # "Short stock" is a kind of position.
        is_short = all(len(cell) < 20 for cell in cells) and not roles_of(name)
        is_advice = any(fold(cell) in ("hold", "margin") for cell in cells)
        if trades and not is_advice and (is_headed or (is_short and all(kinds))):
            actions.append(name)
    return {"action": actions}
