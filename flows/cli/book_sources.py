"""Load the book for `tailwatch book`, and parse the command's options."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import risk
from flows.cli.file_options import PriceOptions
from flows.cli.options import DEFAULT_CONFIG, open_lake
from flows.cli.output import note
from tasks.books.changes import change_since_published
from tasks.books.configured import instrument_files
from tasks.books.files import judged_rates
from tasks.books.finding_terms import match_with_terms, with_traded
from tasks.books.firm import stored_holdings, with_terms
from tasks.books.instruments import market_data
from tasks.books.loading import BookPrices
from tasks.books.spec import BookSpec, check_members
from tasks.books.stored_terms import stored_terms
from tasks.errors import LakeError, SettingsError, SourceError
from tasks.ingest import Scope
from tasks.jobs.recipes import Recipe
from tasks.lake.records import state_line
from tasks.settings import load_settings
from tasks.settings.books import ScenarioSettings
from tasks.settings.names import suggest
from tasks.settings.series import ReadOptions
from tasks.sources.holdings_file import HoldingsFile, read_holdings
from tasks.sources.holdings_file.matching import Matched
from tasks.sources.holdings_file.names import SeriesNames
from tasks.sources.holdings_options import HoldingsOptions
from tasks.sources.instruments_file import read_instruments
from tasks.sources.rate_options import FxSettings, currency_code
from tasks.tables.options import either_way

WINDOW = 1000
#: The notices that the command words itself, for the day that is asked for.
_SAID_APART = ("unpriced", "late_prices")


@dataclass(frozen=True)
class Found:
    """A book from the lake or from files, with the default settings for `tailwatch book`."""

    name: str
    book: risk.Book
    notes: list[str]
    is_held: bool
    names: SeriesNames
    #: What is left out of its figures, or stands on a proxy; "" if nothing.
    unpriced: str
    #: The proposed trades, under our names.
    traded: Matched | None = None
    lead: str = "blend"
    models: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    window: int = WINDOW
    levels: Sequence[float] = (0.975, 0.99)
    horizons: Sequence[int] = ()
    horizon_options: Mapping[str, Any] = field(default_factory=dict)
    scenarios: Mapping[str, risk.Replay | risk.Shock] = field(default_factory=dict)
    stressed_period: tuple[date, date] | None = None
    #: Gives the change since the figures on record, for a model's name and a recipe.
    change: Callable[[str | None, Recipe], pd.DataFrame] | None = None


def from_lake(
    name: str | None,
    config: Path | None,
    lake: str | None,
    as_of: date | None,
    orders: HoldingsFile | None,
    shocked: list[str],
    instruments: Mapping[str, pd.DataFrame],
) -> Found:
    """Load a book from the data lake as of the last run, for `tailwatch book`.

    It also loads the prices that the proposed trades (`orders`) and the shocks need.
    """
    if name and Path(name).suffix and Path(name).is_file():
        raise SettingsError(f"Give the prices too, as in `tailwatch book {name} prices.csv`.")
    store = open_lake(config, lake)
    if (run := store.last_run()) is None or not (settings := run.settings).books:
        raise LakeError(
            f"The lake {store.root} has no book. Add [books.NAME] to the configuration and run it, "
            "or give files: `tailwatch book holdings.csv prices.csv`."
        )
    if name is None and len(settings.books) > 1:
        raise SettingsError(f"Name one of the books: {', '.join(settings.books)}.")
    if (name := name or next(iter(settings.books))) not in settings.books:
        raise SettingsError(f"The lake has no book {name!r}: {suggest(name, settings.books)}")
    state, message = run.states[name].shown()
    notes = [state_line(name, state, message)] * bool(message)
    if (last := run.states[name].last_date) is None:
        raise LakeError(" ".join([f"{name} has no figures yet.", *notes]))

    path = config or DEFAULT_CONFIG
    names = SeriesNames({key: one.currency for key, one in settings.series.items()}, {}, {})
    if orders and lake is None and path.exists():  # The lake does not keep aliases.
        configured = load_settings(path)
        names = SeriesNames.of({k: one for k, one in configured.series.items() if k in names})
        if name in configured.books:
            instruments = {**instrument_files(configured, name), **instruments}
    terms, currency = stored_terms(store, settings.leaves(name)), str(settings.books[name].currency)
    traded = None
    if orders:
        traded = match_with_terms(
            orders, names, currency, instruments, stored=terms, are_trades=True
        )
    also = list(shocked)
    if traded:
        written = traded.file.terms
        also += [*set(traded.names) - set(written["name"]), *market_data(written, settings.series)]
    check_members(
        [one for one in also if one not in settings.series], settings.series, "A trade or a shock"
    )
    quoted = with_terms(store, name, BookPrices.read(store, BookSpec.of(name, settings, also)))
    quoted = replace(quoted, terms=with_traded(quoted.terms, traded))
    rates = quoted.spec.rates
    lacking = [
        code for code in rates if code in _codes(also, quoted) and quoted.prices[rates[code]].empty
    ]
    # The lake keeps only the rates that its books need, and a trade may need another.
    if lacking and lake is None and path.exists() and (fx := load_settings(path).fx):
        fresh = judged_rates(fx, lacking, datetime.now(UTC), Scope(last))
        quoted = replace(quoted, prices=quoted.prices | {n: r.prices for n, r in fresh.items()})
    until = min(filter(None, [last, as_of or run.as_of]))
    holdings = stored_holdings(store, name, quoted)
    quoted = quoted.dated_by(holdings)
    book = quoted.book(holdings, until)
    return Found(
        name,
        book,
        notes
        + [text for kind, text in run.states[name].notices.items() if kind not in _SAID_APART],
        names=names,
        traded=traded,
        unpriced=run.states[name].notices.get("unpriced", ""),
        is_held=state in ("held", "failed") and until == last,
        lead=settings.lead_model,
        models=settings.models,
        window=settings.window,
        levels=settings.levels,
        horizons=settings.horizons_of(name),
        horizon_options={
            "horizon_method": settings.horizon_method,
            "paths": settings.horizon_paths,
        },
        scenarios={
            key: ScenarioSettings(**keys).build() for key, keys in settings.scenarios.items()
        },
        stressed_period=settings.books[name].stressed_period,
        change=partial(change_since_published, store, name, book, quoted, book.days[-1]),
    )


def holdings_in(path: Path, options: HoldingsOptions) -> HoldingsFile:
    """Read a holdings file. If that fails with `--price-column`, read it again without.

    That option may be meant for the files of prices.
    """
    if options.price_column:
        with suppress(SourceError):
            return either_way(partial(read_holdings, path), options)
    return either_way(
        partial(read_holdings, path), options.model_copy(update={"price_column": None})
    )


def proposed(matched: Matched) -> pd.DataFrame:
    """Return proposed trades as a table for `risk.what_if`, and print their file's warnings.

    Only bonds and derivatives keep a price.
    """
    for text in matched.file.notes:
        note(f"Warning: {text}.")
    rows = matched.file.rows[["series", "group", "quantity", "value", "price"]]
    return rows.assign(price=rows["price"].where(rows["series"].isin(matched.file.terms["name"])))


def instruments_in(path: Path | None, options: ReadOptions) -> dict[str, pd.DataFrame]:
    """Read the file of `--instruments`, if there is one."""
    return (
        {path.name: either_way(partial(read_instruments, path.expanduser()), options)}
        if path
        else {}
    )


def splits(pricing: PriceOptions) -> dict[tuple[str, date], float]:
    """Parse each --split, which may begin with its series, as in NVDA:2024-06-10=10."""
    found = {}
    for text in pricing.split or ():
        name, _, split = text.rpartition(":")
        [(day, ratio)] = PriceOptions(split=[split]).settings(file=Path()).splits
        found[name, day] = ratio
    return found


def doubts(scenarios: Mapping[str, risk.Replay | risk.Shock]) -> list[str]:
    """Return a warning for each `--shock` above 1, which was probably meant as a percentage."""
    shock = scenarios.get("shock")
    return [
        f"Warning: --shock {name}={size:g} is a rise of {size:,.0%}. For {size:g}%, write "
        f"{name}={size:g}%, and for a fall, {name}=-{size:g}%."
        for name, size in (shock.shocks.items() if isinstance(shock, risk.Shock) else ())
        if size > 1
    ]


def _codes(names: Iterable[str], quoted: BookPrices) -> set[str]:
    series = quoted.spec.series
    return {risk.currency_unit(series[n].currency or "" if n in series else n)[0] for n in names}


def pairs(texts: Iterable[str], flag: str) -> dict[str, str]:
    """Parse options of the form NAME=VALUE. A name may have an equals sign, as GC=F does."""
    found = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not (name and value):
            example = {"--shock": "SP500=-0.20", "--shift": "UST=100"}.get(flag, "BP=GBX")
            raise SettingsError(f"{flag} takes a name and a value, as in {example}; got {text!r}.")
        found[name] = value
    return found


def period(text: str, flag: str) -> tuple[date, date]:
    """Parse an option's START:END."""
    start, _, end = text.partition(":")
    try:
        return date.fromisoformat(start), date.fromisoformat(end)
    except ValueError:
        raise SettingsError(
            f"{flag} takes two days, as in 2020-02-19:2020-03-23; got {text!r}."
        ) from None


def shifts(texts: list[str], curves: Mapping[str, str]) -> dict[str, Any]:
    """Parse each --shift: NAME=POINTS or NAME:TENOR=POINTS. A currency stands for its curve."""
    found: dict[str, Any] = {}
    for key, size in pairs(texts, "--shift").items():
        name, _, tenor = key.partition(":")
        name = next((curve for curve, code in curves.items() if code == name), name)
        try:
            points = float(size.removesuffix("bp"))
            found[name] = {**found.get(name, {}), tenor: points} if tenor else points
        except (ValueError, TypeError):
            raise SettingsError(
                "--shift takes basis points for a whole curve or for its tenors, as in UST=100 or "
                "UST:10Y=25."
            ) from None
    return found


def scenarios(
    shocks: list[str], replays: list[str], shifted: Mapping[str, Any]
) -> dict[str, risk.Replay | risk.Shock]:
    """Build stress scenarios from `--replay`, `--shock` and `--shift`, by name.

    All shocks and shifts together make one scenario, called "shock".
    """
    found: dict[str, risk.Replay | risk.Shock] = {}
    for text in replays:
        start, end = period(text, "--replay")
        found[f"{start} to {end}"] = risk.Replay(start, end)
    if (sizes := pairs(shocks, "--shock")) or shifted:
        try:
            moves = {
                name: float(size.removesuffix("%")) / (100 if size.endswith("%") else 1)
                for name, size in sizes.items()
            }
        except ValueError:
            raise SettingsError(
                "--shock takes a return, as in SP500=-0.20 or SP500=-20%."
            ) from None
        found["shock"] = risk.Shock(moves, shifts=shifted)
    return found


def code(text: str, flag: str) -> str:
    """Return the currency's code that an option gives, or raise SettingsError."""
    try:
        return currency_code(text)
    except ValueError as error:
        raise SettingsError(f"{flag}: {error}.") from None


def fx(
    rates: str | None, per: str | None, options: ReadOptions, pricing: PriceOptions
) -> FxSettings | None:
    """Return the exchange rate settings that `--rates` and `--per` give, or None."""
    if rates is None:
        return None
    keys = pricing.settings(file=Path(), splits={}).model_dump(
        include={"max_jump", "accept_moves", "exclude_dates"}
    )
    if rates.lower() == "ecb":
        return FxSettings(source="ecb", **keys)
    if per is None and not Path(rates).name.startswith("eurofxref"):
        raise SettingsError(
            "Say which currency the rates are for: --per EUR means so many units for one euro."
        )
    how = options.model_dump(include={"date_order"})
    return FxSettings(file=Path(rates).expanduser(), per=code(per or "EUR", "--per"), **how, **keys)
