"""A book straight from files, with no configuration and no lake."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

import risk
from tasks.books import stored_terms
from tasks.books.checks import CheckTerms, check_holdings
from tasks.books.file_rows import Converter, book_rows
from tasks.books.finding_terms import match_with_terms, with_traded
from tasks.books.instruments import market_data
from tasks.books.loading import BookPrices
from tasks.books.share_counts import stated_split, with_adjusted_closes
from tasks.books.spec import BookSpec, needed_rates
from tasks.errors import SettingsError, SourceError
from tasks.ingest import Ingested, Scope, StoredPrices, ingest_delivery
from tasks.ingest.curves import StoredCurve, ingest_curve
from tasks.lake import StoredSeries
from tasks.settings.names import suggest
from tasks.settings.series import ReadOptions, SeriesSettings
from tasks.sources.bars import Delivery
from tasks.sources.curves.options import CurveSettings
from tasks.sources.curves.reading import read_curve
from tasks.sources.holdings_file import BOOK, HoldingsFile
from tasks.sources.holdings_file.matching import Matched, Unpriced, find_matches
from tasks.sources.holdings_file.names import SeriesNames
from tasks.sources.price_file import PriceFile, parse_price_file
from tasks.sources.rate_options import FxSettings
from tasks.sources.rates import Rates
from tasks.tables.options import either_way
from tasks.validation import together

_OF_A_BOOK = ["date", "position", "group", "quantity", "value", "shares_of"]
_MOST_FINDINGS = 20
_RATES = "Give them with --rates FILE --per CODE, or --rates ecb."


@dataclass(frozen=True)
class Terms:
    """The command line's settings for a book that is built from files, and for its price series."""

    currency: str | None
    quoted_in: Mapping[str, str]
    aliases: Mapping[str, str]
    unpriced: Unpriced
    fx: FxSettings | None
    proxy: str | None
    #: The keys that all series share, such as `max_jump`. Its `file` means nothing.
    series: SeriesSettings
    #: The ratio of each split, by the series' name and the day. Without a name, it is found.
    splits: Mapping[tuple[str, date], float]
    options: ReadOptions
    as_of: date | None
    window: int
    #: The terms in each file of instruments, the curves, and further keys of single series.
    instruments: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    curves: Mapping[str, CurveSettings] = field(default_factory=dict)
    keys: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class FromFiles:
    """A book built directly from files, with the warnings about its holdings and prices."""

    book: risk.Book
    names: SeriesNames
    notes: list[str]
    #: What is left out or stands on a proxy; "" if nothing.
    unpriced: str
    #: Whether it ends early, since a member or a rate is on hold.
    is_held: bool
    #: The proposed trades, under our names.
    traded: Matched | None = None


def book_from_files(
    file: HoldingsFile,
    paths: Sequence[Path],
    terms: Terms,
    orders: HoldingsFile | None = None,
    shocked: Iterable[str] = (),
) -> FromFiles:
    """Build a book from holdings and price files, validating both as a run does.

    The book can also value the proposed trades in `orders`, and the names that are `shocked`.
    """
    found = series_in(paths, terms.options, terms.series.ticker)
    volatilities = [keys.get("volatility") for keys in terms.keys.values()]
    named = [*shocked, *terms.quoted_in, *terms.keys, terms.proxy, *volatilities]
    for name in (name for name in named if isinstance(name, str) and name not in terms.curves):
        if name not in found and (name == terms.proxy or not risk.is_currency(name)):
            raise SettingsError(f"There are no prices of {name[:60]!r}: {suggest(name, found)}")
    known = SeriesNames({name: terms.quoted_in.get(name) for name in found}, terms.aliases, {})
    currency, notes = _currency(file, terms, known)
    known = replace(
        known, currencies={n: c or file.currencies.get(n) for n, c in known.currencies.items()}
    )
    how = known, currency or "", terms.instruments
    held = match_with_terms(file, *how, terms.unpriced, terms.proxy)
    traded = (
        match_with_terms(orders, *how, stored=held.file.terms, are_trades=True) if orders else None
    )
    written = with_traded(held.file.terms, traded)
    quoted_in = {**(traded.currencies if traded else {}), **held.currencies, **terms.quoted_in}

    keys = _keys_by_series(terms, written)
    listed = {
        name: StoredSeries(
            source="file",
            price=terms.series.price
            if keys.get(name, {}).get("kind", "price") == "price"
            else "close",
            currency=quoted_in.get(name, None if terms.fx else currency or ""),
            **_settings(name, terms, keys).model_dump(include=set(keys.get(name, ())) - {"unit"}),
        )
        for name in found
    } | {
        name: StoredSeries(source="file", kind="curve", currency=one.currency, quotes=one.quotes)
        for name, one in terms.curves.items()
    }
    wanted = {*held.names, *(traded.names if traded else ()), *shocked, terms.proxy}
    wanted |= market_data(written, listed)
    series = {name: one for name, one in listed.items() if name in wanted}
    for name in series.keys() & held.names - quoted_in.keys() if terms.fx else ():
        raise SettingsError(
            f"{name} has no currency. Say what its prices are in, as with --quote {name}=USD, "
            "or in a column called currency in the holdings."
        )
    now, scope = datetime.now(UTC), Scope(terms.as_of, window=terms.window)

    def validated(name: str) -> Ingested:
        settings, delivery = _delivery(name, *found[name], _settings(name, terms, keys), terms)
        return ingest_delivery(name, settings, StoredPrices(), delivery, now, scope)

    priced = [name for name in series if name not in terms.curves]
    judged = dict(zip(priced, together([partial(validated, name) for name in priced]), strict=True))
    for name in series.keys() & terms.curves.keys():
        delivery = read_curve(terms.curves[name], None, terms.as_of or now.date())
        judged[name] = ingest_curve(
            name, terms.curves[name].series(), StoredCurve(), delivery, now, scope
        )

    base = terms.fx.base if terms.fx else None
    codes = [series[name].currency if name in series else name for name in wanted]
    book = StoredSeries(
        source="book", currency=currency, calendar=terms.series.calendar, proxy=terms.proxy
    )
    spec = BookSpec(book, series, base, needed_rates(currency or "", codes, base))
    if terms.fx and spec.currencies:
        judged |= judged_rates(terms.fx, spec.currencies, now, scope)

    splits = {name: judged[name].splits for name in series}
    prices = {name: each.prices for name, each in judged.items()}
    quoted = BookPrices(spec, *with_adjusted_closes(series, prices, splits), terms=written)
    prices, splits = quoted.prices, quoted.position_splits
    fresh, said = book_rows(held, spec, prices, splits, is_first=terms.as_of is None)
    rows = fresh.rename(columns={"series": "position"}).assign(shares_of=fresh["date"])[_OF_A_BOOK]
    if len(written):
        rows = stored_terms.with_prices(rows, stored_terms.prices_in(fresh, written))
    quoted = replace(quoted, terms=stored_terms.with_share_dates(written, None, rows, splits, {}))
    stops = [each.held_at for each in judged.values() if each.held_at]
    # A publisher's curve or volatility may well go on after the last of the user's prices.
    ends = [
        day.date()
        for name, day in quoted.last_closes.items()
        if name in priced and series[name].kind in ("price", "level")
    ]
    last = terms.as_of or (max(ends, default=None) if len(written) else None)
    until = min(filter(None, [last, *stops]), default=None)
    newest = max((quoted.last_closes.get(name, pd.NaT) for name in priced), default=pd.NaT)
    if not len(written) and rows["date"].min() > newest:
        raise SettingsError(
            f"The holdings are of {rows['date'].min():%Y-%m-%d}, but the prices end on "
            f"{newest:%Y-%m-%d}. Give newer prices, or ignore the date with --date-column none."
        )
    built = quoted.book(rows, until)

    checks = CheckTerms(today=now.date())
    checked = check_holdings(held, built, rows["date"], Converter(spec, prices), splits, checks)
    said = [*held.file.notes, *said, *checked.findings["detail"].tail(_MOST_FINDINGS)]
    said += filter(None, [stated_split(rows, {name: judged[name].rescalings for name in series})])
    if (more := len(checked.findings) - _MOST_FINDINGS) > 0:
        said.append(f"the holdings have {more:,} more such findings")
    notes += [f"{text}." for text in held.file.log.remarks]
    notes += [f"Warning: {text}." for text in said]
    notes += [note for name, each in judged.items() for note in _notes(name, each)]
    if len(written):
        told = [*built.notices().query("kind not in ('terms', 'curve')")["message"]]
        strikes = stored_terms.rescaled_strikes(quoted.terms, splits, list(written["name"]))
        notes += [f"Warning: {text}" for text in told[:_MOST_FINDINGS]] + [
            f"Warning: {strikes}."
        ] * bool(strikes)
    return FromFiles(built, known, notes, held.unpriced, bool(stops), traded)


def _keys_by_series(terms: Terms, written: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Return the settings that apply to single series, by the series' name.

    A series that an instrument uses as its spread or volatility gets the matching `kind`.
    """
    volatilities = [*written["volatility"], *(one.get("volatility") for one in terms.keys.values())]
    kinds = dict.fromkeys(written["spread"], "rate") | dict.fromkeys(volatilities, "volatility")
    keys: dict[str, dict[str, Any]] = {str(name): {"kind": kind} for name, kind in kinds.items()}
    return keys | {name: keys.get(name, {}) | dict(own) for name, own in terms.keys.items()}


def _settings(name: str, terms: Terms, keys: Mapping[str, Mapping[str, Any]]) -> SeriesSettings:
    """Return a series' settings: the options common to all series, overridden by its own."""
    if name not in keys:
        return terms.series
    of_prices = {"price", "adjust_splits"} if keys[name].get("kind", "price") != "price" else set()
    shared = terms.series.model_dump(exclude_defaults=True, exclude=of_prices)
    try:
        return SeriesSettings(**shared | dict(keys[name]))
    except ValidationError as error:
        problem = error.errors()[0]
        option = "".join(f" --{key}".replace("_", "-") for key in problem["loc"][:1])
        raise SettingsError(
            f"{name}{option}: {problem['msg'].removeprefix('Value error, ')}."
        ) from None


def judged_rates(
    fx: FxSettings, currencies: Iterable[str], now: datetime, scope: Scope
) -> dict[str, Ingested]:
    """Return these currencies' validated rates, under the names that the lake gives them."""
    rates, judged = Rates(fx), {}
    for code in currencies:
        name, delivery = fx.series_name(code), rates.deliver(code)
        judged[name] = ingest_delivery(name, fx.series(code), StoredPrices(), delivery, now, scope)
    return judged


def series_in(
    paths: Sequence[Path], options: ReadOptions, ticker: str | None = None
) -> dict[str, tuple[PriceFile, str | None]]:
    """Find the price series in these files, and return each one's file and ticker by name.

    A file with a single instrument, or with `ticker`, gives that one the file's name too.
    """
    found: dict[str, tuple[PriceFile, str | None]] = {}
    for path in paths:
        file = either_way(partial(parse_price_file, path), options)
        tickers = file.instruments()
        named: dict[str, str | None] = {ticker: ticker for ticker in tickers}
        if len(tickers) < 2 or ticker in tickers:
            named.setdefault(path.stem, ticker if len(tickers) > 1 else None)
        for name, own in named.items():
            if name in found and (own is None or len(tickers) > 1):
                raise SettingsError(
                    f"Both {found[name][0].path.name} and {path.name} have prices of {name!r}. "
                    "Give one of them."
                )
            found[name] = file, own
    return found


def _delivery(
    name: str, file: PriceFile, ticker: str | None, shared: SeriesSettings, terms: Terms
) -> tuple[SeriesSettings, Delivery]:
    """Read one series' prices from a file, and return its settings (with its splits) and prices."""
    settings = shared.model_copy(update={"file": file.path, "ticker": ticker})
    try:
        delivery = file.deliver(settings)
    except SourceError as error:  # The column that is named may be another file's.
        settings = settings.model_copy(update={"price_column": None})
        try:
            delivery = file.deliver(settings)
        except SourceError:
            raise error from None
    bars, splits = delivery.bars.dropna(subset=settings.price), []
    for (owner, day), ratio in terms.splits.items():
        place = int(bars["date"].searchsorted(pd.Timestamp(day)))
        pair = bars[settings.price].to_numpy()[max(place - 1, 0) : place + 1]
        is_there = len(pair) == 2 and abs(pair[1] * ratio / pair[0] - 1) < min(
            abs(ratio - 1) / 3, 0.3
        )
        if owner == name or (not owner and is_there and settings.kind == "price"):
            splits.append((day, ratio))
    return settings.model_copy(update={"splits": tuple(sorted(splits))}), delivery


def _currency(file: HoldingsFile, terms: Terms, known: SeriesNames) -> tuple[str | None, list[str]]:
    """Return the book's currency, and a note if it is a guess. Refuse a book that lacks rates."""
    written = pd.concat([*terms.instruments.values(), file.terms.dropna(subset="maturity")])
    held = find_matches(file, known, BOOK, set(written["name"]))
    given = {**held.currencies, **terms.quoted_in}
    ours = set(held.matches.values())
    codes = [given.get(name, "") if name in known else name for name in ours]
    written = written[written["name"].isin(ours - known.currencies.keys())].drop_duplicates("name")
    underlyings = written["underlying"].dropna()
    codes += [*written["currency"].dropna()]
    codes += [given.get(name, "") if name in known else name for name in underlyings]
    named = sorted({risk.currency_unit(code)[0] for code in codes if risk.is_currency(code)})
    if terms.currency is None and (len(named) > 1 or terms.fx):
        likely = "USD" if "USD" in named else next(iter(named), "EUR")
        rates = f" It holds {' and '.join(named)}, so it also needs exchange rates. {_RATES}"
        raise SettingsError(
            f"Say which currency the book is in, as with --currency {likely}."
            + ("" if terms.fx else rates)
        )
    currency = terms.currency or next(iter(named), None)
    if terms.fx is None and (foreign := [code for code in named if code != currency]):
        raise SettingsError(
            f"The book is in {currency} and holds something in {foreign[0]}, so it needs exchange "
            f"rates. {_RATES}"
        )
    if currency is None and (BOOK in ours or len(written)):
        code = next((one.currency for one in terms.curves.values()), "USD")
        return code, [
            f"No currency is given, so all is shown in {code}. Name another with --currency."
        ]
    return currency, []


def _notes(name: str, judged: Ingested) -> list[str]:
    """Say what the validation of a series noticed, left out or put on hold."""
    rejected: pd.DataFrame = judged.quarantined
    notes = [f"{name}: {text}" for text in judged.notices.values()]
    if len(rejected):
        day, reason = rejected.iloc[-1][["date", "reason"]]
        notes.append(
            f"{name}: {len(rejected)} row(s) left out, the last on {day:%Y-%m-%d}: {reason}"
        )
    return notes + [f"{judged.held}."] * (judged.held is not None)
