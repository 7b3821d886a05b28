"""Finds the series that a broker or a fund means by a ticker or a code."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import risk
from tasks.errors import SettingsError
from tasks.sources.options import SeriesSettings

#: Bloomberg's exchange codes, each with Yahoo's ending and the currency.
_EXCHANGES = {
    code: (ending, currency)
    for codes, ending, currency in (
        ("US UN UW UQ UR UA UP UF", "", "USD"),
        ("LN", ".L", "GBP"),
        ("GY GR", ".DE", "EUR"),
        ("FP", ".PA", "EUR"),
        ("NA", ".AS", "EUR"),
        ("IM", ".MI", "EUR"),
        ("SM SQ", ".MC", "EUR"),
        ("BB", ".BR", "EUR"),
        ("FH", ".HE", "EUR"),
        ("SW SE VX", ".SW", "CHF"),
        ("SS", ".ST", "SEK"),
        ("DC", ".CO", "DKK"),
        ("NO", ".OL", "NOK"),
        ("JP JT", ".T", "JPY"),
        ("HK", ".HK", "HKD"),
        ("KS", ".KS", "KRW"),
        ("TT", ".TW", "TWD"),
        ("AU AT", ".AX", "AUD"),
        ("CN CT", ".TO", "CAD"),
    )
    for code in codes.split()
}
_BLOOMBERG = re.compile(r"(\S+)(?: +([A-Z]{2}))?(?: +(?:EQUITY|INDEX))?")
_AMERICAN = re.compile(
    r"(?:NYSE|NASDAQ|AMEX|ARCA|NYSEARCA|BATS|XNYS|XNAS|US)[:.](.+)|(.+?)(?:[.:-]US|\.OQ|\.N|\.O)"
)


def _key(name: str) -> str:
    """Spell BRK.B, BRK/B and "brk b" as BRK-B, and 0700.HK as 700-HK."""
    return re.sub(r"^0+(?=\d)", "", re.sub(r"[./\s_-]+", "-", name.upper()).strip("-*"))


def yahoo_ticker(name: str) -> str | None:
    """Return Yahoo's spelling of a ticker such as BRK.B or "BP/ LN", or None for another name."""
    parts = _BLOOMBERG.fullmatch(name.upper())
    if parts and parts[2] in _EXCHANGES:
        return _key(parts[1]) + _EXCHANGES[parts[2]][0]
    if re.fullmatch(r"[A-Z]{1,5}[./ ][ABC]", name):
        return _key(name)
    is_ticker = re.fullmatch(r"\^?[A-Z0-9&=-]{1,8}(\.[A-Z]{1,3})?", name) and not name.isdigit()
    return name if is_ticker else None


@dataclass(frozen=True)
class SeriesNames:
    """The series that have prices, and the other names that they go by."""

    #: Each series' currency, or None if it is not known.
    currencies: Mapping[str, str | None]
    #: The series for each name that the user has given as an alias.
    aliases: Mapping[str, str]
    #: Each series' ticker at its source, where that is not its name.
    tickers: Mapping[str, str]

    def __post_init__(self) -> None:
        for alias, name in self.aliases.items():
            if name not in self.currencies:
                raise SettingsError(f"{alias!r} is to stand for {name!r}, which has no prices.")

    @classmethod
    def of(
        cls, series: Mapping[str, SeriesSettings], more: Mapping[str, str] | None = None
    ) -> Self:
        """Return the names of the configured series. `more` are further aliases."""
        aliases: dict[str, str] = {}
        for name, one in series.items():
            for alias in one.aliases:
                if aliases.setdefault(alias, name) != name or (alias in series and alias != name):
                    other = alias if alias in series else aliases[alias]
                    raise SettingsError(
                        f"{alias!r} stands for both {other} and {name}: remove it from the aliases"
                    )
        return cls(
            {name: one.currency for name, one in series.items()},
            aliases | dict(more or {}),
            {name: ticker for name, one in series.items() if (ticker := one.yahoo or one.ticker)},
        )

    def __contains__(self, name: object) -> bool:
        return name in self.currencies

    def by_alias(self, name: str) -> str | None:
        return self.aliases.get(name) or self._only(self._aliases, name)

    def by_spelling(self, name: str, *, has_price: bool = False) -> str | None:
        """Return the one series whose name or ticker is another spelling of `name`.

        Only where the file `has_price` to check it by is BRKB taken for BRK-B.
        """
        if found := self._spelled(name):
            return found
        upper = name.upper()
        if parts := _AMERICAN.fullmatch(upper):
            return self._listed(parts[1] or parts[2], "US")
        if (parts := _BLOOMBERG.fullmatch(upper)) and parts[1] != upper:
            return self._listed(parts[1], parts[2]) if parts[2] else self._spelled(parts[1])
        if has_price and re.fullmatch(r"[A-Z]{2,4}[AB]", upper):
            return self._spelled(f"{upper[:-1]}-{upper[-1]}")
        return None

    def _listed(self, ticker: str, exchange: str) -> str | None:
        """Find the series for a ticker on a given exchange, or None.

        A series without the exchange's suffix must be in that exchange's currency.
        """
        if exchange not in _EXCHANGES:
            return None
        ending, currency = _EXCHANGES[exchange]
        if ending and (found := self._spelled(ticker.rstrip("/") + ending)):
            return found
        bare = self._spelled(ticker)
        own = self.currencies.get(bare or "")
        return bare if (risk.currency_unit(own)[0] == currency if own else not ending) else None

    def _spelled(self, name: str) -> str | None:
        for index in (self._names, self._aliases, self._tickers):
            if _key(name) in index:
                return self._only(index, name)
        return None

    @staticmethod
    def _only(index: Mapping[str, set[str]], name: str) -> str | None:
        found = index.get(_key(name), ())
        return next(iter(found)) if len(found) == 1 else None

    @cached_property
    def _names(self) -> dict[str, set[str]]:
        return _index((name, name) for name in self.currencies)

    @cached_property
    def _aliases(self) -> dict[str, set[str]]:
        return _index(self.aliases.items())

    @cached_property
    def _tickers(self) -> dict[str, set[str]]:
        return _index((ticker, name) for name, ticker in self.tickers.items())


def _index(pairs: Iterable[tuple[str, str]]) -> dict[str, set[str]]:
    index: dict[str, set[str]] = {}
    for spelling, series in pairs:
        index.setdefault(_key(spelling), set()).add(series)
    return index
