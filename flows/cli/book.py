"""`tailwatch book`: a book's figures, where they come from, its stress tests, and trades."""

from __future__ import annotations

import warnings
from dataclasses import replace
from datetime import date
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.book_tables import BookQuery, BookTable, By, show
from flows.cli.file_options import FileOptions, PriceOptions, flag, with_option_groups
from flows.cli.holdings_options import HoldingsFlags
from flows.cli.market_options import MarketFlags
from flows.cli.options import ConfigOption, LakeOption, day_option, open_lake
from flows.cli.output import Format, FormatOption, note
from tasks.errors import SettingsError


class Unpriced(StrEnum):
    """The choices for holdings without prices: refuse them, omit them or use a proxy."""

    REFUSE = "refuse"
    OMIT = "omit"
    PROXY = "proxy"


@with_option_groups
def book(
    book: Annotated[
        str | None,
        typer.Argument(
            metavar="[BOOK|HOLDINGS]", help="A book of the lake, or a file of holdings."
        ),
    ] = None,
    prices: Annotated[
        list[Path] | None,
        typer.Argument(help="With a file of holdings: prices, in one file or in one a series."),
    ] = None,
    config: ConfigOption = None,
    lake: LakeOption = None,
    as_of: Annotated[date | None, day_option("--as-of", "The close. [default: the last]")] = None,
    trade: Annotated[
        Path | None, flag("--trade", "FILE", "Proposed trades, laid out like holdings.")
    ] = None,
    check_limits: Annotated[
        bool,
        typer.Option(
            "--check-limits",
            help="End with status 1 if the trades exceed a limit or worsen an excess.",
        ),
    ] = False,
    by: Annotated[By, typer.Option(help="What the risk is shared among.")] = By.POSITION,
    model: Annotated[
        str | None, flag("--model", "NAME", "[default: the lake's lead, or blend]")
    ] = None,
    level: Annotated[
        list[float] | None, flag("--level", "P", "Confidence level. Repeatable.")
    ] = None,
    window: Annotated[
        int | None, flag("--window", "N", "How many days give a scenario each.", min=2)
    ] = None,
    horizon: Annotated[
        list[int] | None, flag("--horizon", "DAYS", "Also over so many days. Repeatable.")
    ] = None,
    shock: Annotated[
        list[str] | None,
        flag("--shock", "NAME=RETURN", "Part of one propagated shock. Repeatable."),
    ] = None,
    shift: Annotated[
        list[str] | None,
        flag("--shift", "NAME[:TENOR]=BP", "Part of it too: a curve's or rate's rise. Repeatable."),
    ] = None,
    replay: Annotated[
        list[str] | None, flag("--replay", "START:END", "Days to replay. Repeatable.")
    ] = None,
    stressed_period: Annotated[
        str | None,
        flag(
            "--stressed-period", "START:END", "For stressed VaR and ES. [default: the worst year]"
        ),
    ] = None,
    scenario: Annotated[
        list[str] | None, flag("--scenario", "NAME", "Show it by position. Repeatable.")
    ] = None,
    table: Annotated[
        BookTable | None,
        typer.Option(help="Only this table. CSV has one: contributions, or trade."),
    ] = None,
    format: FormatOption = Format.TABLE,
    instruments: Annotated[
        Path | None, flag("--instruments", "FILE", "The terms of bonds and derivatives.")
    ] = None,
    currency: Annotated[str | None, flag("--currency", "CODE", "The book's currency.")] = None,
    quote: Annotated[
        list[str] | None, flag("--quote", "NAME=CODE", "A series' currency. Repeatable.")
    ] = None,
    rates: Annotated[
        str | None, flag("--rates", "FILE|ecb", "Exchange rates, a column for each currency.")
    ] = None,
    per: Annotated[
        str | None, flag("--per", "CODE", "The currency that the rates are for.")
    ] = None,
    proxy: Annotated[
        str | None, flag("--proxy", "NAME", "Stands in where a member has no return.")
    ] = None,
    calendar: Annotated[
        str | None, flag("--calendar", "CODE", "The book's days. [default: Monday to Friday]")
    ] = None,
    unpriced: Annotated[
        Unpriced, typer.Option(help="What becomes of holdings without prices.")
    ] = Unpriced.REFUSE,
    *,
    market: MarketFlags,
    taking: HoldingsFlags,
    pricing: PriceOptions,
    reading: FileOptions,
) -> None:
    """Show a book's VaR and ES, where they come from, and its stress tests.

    Name a book of the lake, or give a file of holdings and files of prices, which needs no
    configuration. The options from --currency to --adjust-splits are for files alone. A book that
    is on hold or has failed ends with status 1.
    """
    import risk
    from flows.cli import book_limits
    from flows.cli import book_sources as sources
    from tasks.books.files import Terms, book_from_files
    from tasks.explain.late_prices import late_notice
    from tasks.sources.holdings_file import read_holdings
    from tasks.tables.options import either_way

    options = reading.checked()
    shared = replace(pricing, split=None).settings(file=Path(str(book)), calendar=calendar)
    curves, written = market.curves(options, shared), sources.instruments_in(instruments, options)
    shifts = sources.shifts(shift or [], {name: one.currency for name, one in curves.items()})
    scenarios = sources.scenarios(shock or [], replay or [], shifts)
    shocked = [*sources.pairs(shock or [], "--shock"), *shifts]
    is_from_files = bool(book and (prices or curves or (rates and Path(book).is_file())))
    period = sources.period(stressed_period, "--stressed-period") if stressed_period else None
    orders = None
    if trade:
        orders = either_way(partial(read_holdings, trade.expanduser(), proposed=True), options)
    if check_limits and (is_from_files or not orders):
        raise SettingsError("--check-limits needs --trade FILE and a book of the lake.")
    if is_from_files:
        if config or lake:
            raise SettingsError("With files of holdings and prices, leave out --config and --lake.")
        path = Path(str(book)).expanduser()
        holdings = sources.holdings_in(path, taking.checked(reading, pricing.price_column))
        terms = Terms(
            currency=currency and sources.code(currency, "--currency"),
            quoted_in=sources.pairs(quote or [], "--quote"),
            aliases=taking.aliases(),
            unpriced=unpriced.value,
            fx=sources.fx(rates, per, options, pricing),
            proxy=proxy,
            series=shared,
            splits=sources.splits(pricing),
            options=options,
            as_of=as_of,
            window=window or sources.WINDOW,
            instruments=written,
            curves=curves,
            keys=market.series_keys(),
        )
        read = book_from_files(
            holdings, [one.expanduser() for one in prices or ()], terms, orders, shocked
        )
        found = sources.Found(
            path.stem, read.book, read.notes, read.is_held, read.names, read.unpriced, read.traded
        )
    elif any([currency, quote, rates, per, proxy, calendar, unpriced != Unpriced.REFUSE]) or (
        (market, taking, pricing) != (MarketFlags(), HoldingsFlags(), PriceOptions())
    ):
        raise SettingsError(
            "Those options go with a file of holdings and files of prices. A book of the lake "
            "takes them from the configuration."
        )
    else:
        found = sources.from_lake(book, config, lake, as_of, orders, shocked, written)
    for text in [*found.notes, *sources.doubts(scenarios)]:
        note(text)
    if late := late_notice(found.book):
        note(f"{late[0].upper()}{late[1:]}.")
    model_on_record = (model or found.lead) if window in (None, found.window) else None
    trades, uses = sources.proposed(found.traded) if found.traded else None, None
    if trades is not None and not is_from_files:
        load = partial(sources.from_lake, config=config, lake=lake, as_of=as_of, orders=orders)
        load = partial(load, shocked=[], instruments=written)
        configured = book_limits.configured_limits(config, lake)
        uses = book_limits.limit_uses(open_lake(config, lake), found, trades, load, configured)
    query = BookQuery(
        name=found.name,
        book=found.book,
        model=risk.model(**found.models.get(model or found.lead, {"name": model or found.lead})),
        model_name=model or found.lead,
        window=window or found.window,
        levels=level or found.levels,
        horizons=sorted({1, *(horizon or found.horizons)}),
        horizon_options=found.horizon_options,
        by=by,
        scenarios={**found.scenarios, **scenarios},
        own_scenarios=list(scenarios),
        detailed=scenario or [],
        trades=trades,
        limit_uses=uses,
        unpriced=found.unpriced,
        stressed_period=period or found.stressed_period,
        on_record=found.change and partial(found.change, model_on_record),
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", risk.DoubtfulInputWarning)
        show(query, table, format)
    for text in dict.fromkeys(str(one.message) for one in caught):
        note(f"Warning: {text}")
    is_refused = check_limits and uses is not None and book_limits.refuses(uses)
    if found.is_held or is_refused:
        raise typer.Exit(1)
