"""A book straight from files, with no configuration and no lake."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import pandas as pd

import risk
from tasks.books.holdings import in_todays_shares
from tasks.books.share_counts import with_adjusted_closes
from tasks.books.spec import BookSpec, needed_rates
from tasks.errors import SettingsError
from tasks.ingest import Ingested, Scope, StoredPrices, ingest_delivery
from tasks.lake import StoredSeries
from tasks.settings.names import suggest
from tasks.settings.series import ReadOptions, SeriesSettings
from tasks.sources.holdings_file import HoldingsFile
from tasks.sources.price_file import PriceFile, parse_price_file
from tasks.sources.rate_options import FxSettings
from tasks.sources.rates import Rates
from tasks.tables.options import either_way


@dataclass(frozen=True)
class Terms:
    """What a configuration would say of the book and of its series."""

    currency: str | None
    quoted_in: Mapping[str, str]
    fx: FxSettings | None
    proxy: str | None
    calendar: str | None
    #: Keys of a series, for all of them: `price`, `max_jump` and so on.
    keys: Mapping[str, Any]
    options: ReadOptions
    as_of: date | None
    window: int


@dataclass(frozen=True)
class FromFiles:
    book: risk.Book
    notes: list[str]
    #: Whether it ends early, since a member or a rate is held.
    is_held: bool


def book_from_files(
    holdings: HoldingsFile, paths: Sequence[Path], terms: Terms, also: Iterable[str] = ()
) -> FromFiles:
    """Build a book from holdings and price files, validating the prices as a run does.

    A file with a single instrument gives it the file's name. `also` are further series or
    currencies, as of trades and shocks.
    """
    found = _instruments(paths, terms.options)
    held = list(holdings.rows["series"].unique())
    names = list(dict.fromkeys([*held, *also, *filter(None, [terms.proxy])]))
    for name in [*names, *terms.quoted_in]:
        if name not in found and (name == terms.proxy or not risk.is_currency(name)):
            hint = f": {suggest(name, found)}" if found else "."
            raise SettingsError(
                f"There are no prices of {name[:60]!r}, and it is no currency's code{hint}"
            )
    currency, quoted_in = _currencies(holdings, terms, held, found)
    holdings.check_values(terms.quoted_in)
    now, scope = datetime.now(UTC), Scope(terms.as_of, window=terms.window)
    judged: dict[str, Ingested] = {}
    series = {}
    for name in filter(found.__contains__, names):
        file, ticker = found[name]
        settings = SeriesSettings(file=file.path, ticker=ticker, **terms.keys)
        judged[name] = ingest_delivery(
            name, settings, StoredPrices(), file.deliver(settings), now, scope
        )
        series[name] = StoredSeries(source="file", price=settings.price, currency=quoted_in(name))

    base = terms.fx.base if terms.fx else None
    codes = [series[name].currency if name in series else name for name in names]
    book = StoredSeries(
        source="book", currency=currency, calendar=terms.calendar, proxy=terms.proxy
    )
    spec = BookSpec(book, series, base, needed_rates(currency or "", codes, base))
    if terms.fx and spec.currencies:
        judged |= judged_rates(terms.fx, spec.currencies, now, scope)

    rows = holdings.rows.rename(columns={"series": "position"})
    splits = {name: judged[name].splits for name in series}
    prices = {name: each.prices for name, each in judged.items()}
    prices, splits = with_adjusted_closes(series, prices, splits)
    rows = in_todays_shares(rows.assign(shares_of=rows["date"]), splits)
    stops = [each.held_at for each in judged.values() if each.held_at]
    until = min(filter(None, [terms.as_of, *stops]), default=None)
    notes = [note for name, each in judged.items() for note in _notes(name, each)]
    return FromFiles(spec.build(rows, prices, until), notes, bool(stops))


def judged_rates(
    fx: FxSettings, currencies: Iterable[str], now: datetime, scope: Scope
) -> dict[str, Ingested]:
    """Return these currencies' validated rates, under the names that the lake gives them."""
    rates, judged = Rates(fx), {}
    for code in currencies:
        name, delivery = fx.series_name(code), rates.deliver(code)
        judged[name] = ingest_delivery(name, fx.series(code), StoredPrices(), delivery, now, scope)
    return judged


def _instruments(
    paths: Sequence[Path], options: ReadOptions
) -> dict[str, tuple[PriceFile, str | None]]:
    found: dict[str, tuple[PriceFile, str | None]] = {}
    for path in paths:
        file = either_way(lambda how, path=path: parse_price_file(path, how), options)  # type: ignore[misc]
        tickers = file.instruments()
        named: dict[str, str | None] = {ticker: ticker for ticker in tickers}
        if len(tickers) < 2:
            named.setdefault(path.stem, None)
        for name, ticker in named.items():
            if name in found and (ticker is None or len(tickers) > 1):
                raise SettingsError(
                    f"Both {found[name][0].path.name} and {path.name} have prices of {name!r}. "
                    "Give one of them."
                )
            found[name] = file, ticker
    return found


def _currencies(
    holdings: HoldingsFile, terms: Terms, held: list[str], found: Mapping[str, object]
) -> tuple[str | None, Callable[[str], str | None]]:
    """Return the book's currency, and a function that gives each series' currency."""
    given = {**holdings.currencies, **terms.quoted_in}
    codes = [given.get(name) if name in found else name for name in held]
    named = sorted({risk.currency_unit(code)[0] for code in codes if code})
    if terms.currency is None and (len(named) > 1 or terms.fx):
        raise SettingsError(
            f"Say which currency the book is in, as with --currency {next(iter(named), 'EUR')}."
        )
    currency = terms.currency or next(iter(named), None)
    if terms.fx is None and (foreign := [code for code in named if code != currency]):
        raise SettingsError(
            f"The book is in {currency} and holds something in {foreign[0]}, so it needs exchange "
            "rates. Give them with --rates FILE, or --rates ecb."
        )
    for name, code in zip(held, codes, strict=True):
        if code is None and terms.fx:
            raise SettingsError(
                f"{name} has no currency. Say what its prices are in, as with --quote {name}=USD, "
                "or in a column called currency in the holdings."
            )
    return currency, lambda name: given.get(name, None if terms.fx else currency or "")


def _notes(name: str, judged: Ingested) -> list[str]:
    rejected: pd.DataFrame = judged.quarantined
    notes = [f"{name}: {text}" for text in judged.notices.values()]
    if len(rejected):
        day, reason = rejected.iloc[-1][["date", "reason"]]
        notes.append(
            f"{name}: {len(rejected)} row(s) left out, the last on {day:%Y-%m-%d}: {reason}"
        )
    return notes + [f"{judged.held}."] * (judged.held is not None)
