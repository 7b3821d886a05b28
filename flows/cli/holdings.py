"""`tailwatch holdings`: how a holdings file is understood."""

from __future__ import annotations

import json
import re
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.file_options import FileOptions, flag, with_option_groups
from flows.cli.holdings_options import HoldingsFlags
from flows.cli.output import Format, FormatOption, note, print_frame
from tasks.errors import SourceError

if TYPE_CHECKING:
    import pandas as pd

    from tasks.sources.holdings_file import HoldingsFile
    from tasks.sources.holdings_file.names import SeriesNames
    from tasks.sources.holdings_options import HoldingsOptions

_LINES_OF_A_KIND = 10


@with_option_groups
def holdings(
    file: Annotated[Path, typer.Argument(help="Holdings in a CSV file, workbook or Parquet.")],
    prices: Annotated[
        list[Path] | None, typer.Argument(help="Files of prices, to match the names to.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", metavar="FILE", help="Match the names to its series."),
    ] = None,
    format: FormatOption = Format.TABLE,
    toml: Annotated[
        bool,
        typer.Option("--toml", help="Print a configuration, with prices from the files or Yahoo."),
    ] = False,
    price_column: Annotated[
        str | None, flag("--price-column", "NAME", "The holdings' column of prices.")
    ] = None,
    *,
    taking: HoldingsFlags,
    reading: FileOptions,
) -> None:
    """Show how a holdings file is understood.

    The positions are printed. The columns that were taken, and the lines that were left out and
    why, are told on standard error.
    """
    from tasks.sources.holdings_file import read_holdings

    options = taking.checked(reading, price_column)
    read = read_holdings(file.expanduser(), options)
    if toml:
        options = _with_date_order(file.expanduser(), read, options)
        print(_configuration(file, read, options, _price_files(read, prices, taking, reading)))
    else:
        rows = _positions(read, _series(prices, config, taking, reading))
        if format is Format.TABLE:
            if (dates := rows["date"].nunique()) > 1 and len(rows) > 200:
                note(f"It has {len(rows):,} rows on {dates:,} dates. Those of the last one follow.")
                rows = rows[rows["date"] == rows["date"].max()]
            rows = rows.loc[:, (rows.notna() & (rows != "")).any()]
        print_frame(rows, format, percent=["share"])
    _explain(read)


def _series(
    prices: list[Path] | None, config: Path | None, taking: HoldingsFlags, reading: FileOptions
) -> SeriesNames | None:
    from tasks.books.files import series_in
    from tasks.settings import load_settings
    from tasks.sources.holdings_file.names import SeriesNames

    if config:
        return SeriesNames.of(load_settings(config).series, taking.aliases())
    if prices:
        found = series_in([path.expanduser() for path in prices], reading.checked())
        return SeriesNames(dict.fromkeys(found), taking.aliases(), {})
    return None


def _positions(file: HoldingsFile, series: SeriesNames | None) -> pd.DataFrame:
    """Return the rows with what the file says of each name, and with our name for it."""
    import risk
    from tasks.sources.holdings_file.matching import find_matches, shares_of

    rows, securities = file.held(), file.securities
    kinds = dict(zip(file.terms["name"], file.terms["type"], strict=True))
    for name, one in securities.items():
        if one.cash_in or (
            risk.is_currency(name) and not one.not_cash and name not in (series or ())
        ):
            kinds[name] = "cash"
    names, is_last = rows["series"], ~(rows["date"] < rows["date"].max())
    shown = rows[["date", "series", "group", "quantity", "value", "price", "market_value"]].assign(
        currency=names.map(file.currencies),
        share=names.map(shares_of(file, "")).where(is_last & ~rows.duplicated(["date", "series"])),
        type=names.map(kinds),
        name=names.map({name: one.description for name, one in securities.items()}),
        line=rows["line"],
    )
    if series is not None:
        found = find_matches(file, series, "cash")
        matches = {
            name: ours or kinds.get(name, "no prices") for name, ours in found.matches.items()
        }
        shown.insert(2, "matched", names.map(matches))
    return shown


def _explain(file: HoldingsFile) -> None:
    """Say which columns were taken, what was decided, and which lines were left out."""
    taken = ", ".join(
        f"{role.replace('_', ' ')} from {name!r}" for role, name in file.columns.items()
    )
    if taken:
        note(f"Took {taken}.")
    if file.rows["date"].isna().all():
        note("It gives no day, so the rows are held on every day.")
    for text in file.log.remarks:
        note(f"{text}.")
    by_reason = sorted(file.log.left_out, key=lambda one: one[2])
    kinds = [(reason, list(own)) for reason, own in groupby(by_reason, lambda one: one[2])]
    for line, text, reason in sorted(one for _, own in kinds for one in own[:_LINES_OF_A_KIND]):
        where = "" if reason.startswith("the table") else f"line {line}, "
        note(f"Left out {where}{reason}: {text[:60]!r}")
    for reason, own in kinds:
        if len(own) > _LINES_OF_A_KIND:
            note(f"Left out {len(own) - _LINES_OF_A_KIND:,} more lines, {reason}.")
    for name, one in file.securities.items():
        if one.multiplier_column and name not in set(file.terms.dropna(subset="maturity")["name"]):
            note(
                f"Warning: {name!r} has a multiplier of {one.multiplier:g}. To multiply its "
                f"quantity, give --multiplier-column {one.multiplier_column}."
            )
    for row in file.terms[
        file.terms["maturity"].isna() & (file.terms["type"] == "option")
    ].itertuples():
        note(f"Warning: {row.name!r} on line {row.line} is an option, and its terms are missing.")
    for text in file.notes:
        note(f"Warning: {text}.")


def _with_date_order(path: Path, file: HoldingsFile, options: HoldingsOptions) -> HoldingsOptions:
    """Add the order of day and month if today's file shows it, since next week's may not."""
    from tasks.sources.holdings_file import read_holdings

    fitting = []
    for order in ("dmy", "mdy") if options.date_order is None else ():
        with suppress(SourceError):
            tried = options.model_copy(update={"date_order": order})
            if read_holdings(path, tried).rows["date"].equals(file.rows["date"]):
                fitting.append(tried)
    return fitting[0] if len(fitting) == 1 else options


def _price_files(
    file: HoldingsFile, prices: list[Path] | None, taking: HoldingsFlags, reading: FileOptions
) -> dict[str, dict[str, str]]:
    """Return the keys `file` and `ticker` for each holding or underlying in the files of prices."""
    from tasks.books.files import series_in
    from tasks.sources.holdings_file.matching import find_matches
    from tasks.sources.holdings_file.names import SeriesNames

    if not prices:
        return {}
    found = series_in([path.expanduser() for path in prices], reading.checked())
    series = SeriesNames(dict.fromkeys(found), taking.aliases(), {})
    matches = {
        name: series.by_alias(name) or series.by_spelling(name)
        for name in file.terms["underlying"].dropna()
    } | dict(find_matches(file, series, "cash").matches)
    keys = {}
    for name, ours in matches.items():
        if ours is not None and ours in found:
            source, ticker = found[ours]
            keys[name] = {"file": str(source.path)} | ({"ticker": ticker} if ticker else {})
    return keys


def _configuration(
    path: Path, file: HoldingsFile, options: HoldingsOptions, files: dict[str, dict[str, str]]
) -> str:
    """Return a configuration with the book and its series: from `files`, or else from Yahoo."""
    import risk
    from tasks.sources.holdings_file.names import yahoo_ticker

    def text(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    instruments = file.terms.dropna(subset="maturity")
    quoted_in = {
        name: one.currency
        for name, one in file.securities.items()
        if not one.cash_in and (one.not_cash or not risk.is_currency(name))
        if name not in set(instruments["name"])
    }
    quoted_in = dict.fromkeys(instruments["underlying"].dropna(), "") | quoted_in
    stated = [risk.currency_unit(code)[0] for code in file.currencies.values()]
    stated += [name for name in file.securities if risk.is_currency(name) and name not in quoted_in]
    currency = max(stated, key=stated.count, default="USD")
    lines = ["# Check the currencies, and that each ticker is the right company's.", ""]
    lines += ["[books.BOOK]", f"holdings = {text(path.as_posix())}", f"currency = {text(currency)}"]
    lines += [
        f"{key} = {text(value)}" for key, value in options.model_dump(exclude_none=True).items()
    ]
    if len(set(stated)) > 1:
        lines += ["", "[fx]", 'source = "ecb"']
    if len(instruments) and currency in ("USD", "EUR"):
        name, source = ("UST", "treasury") if currency == "USD" else ("EUR-AAA", "ecb")
        lines += [
            "",
            f"[curves.{name}]",
            f"source = {text(source)}  # a download; for your own, give file and quotes",
            f"currency = {text(currency)}",
        ]
    for name, code in quoted_in.items():
        ticker = yahoo_ticker(name)
        own = ticker or re.sub(r"\W+", "-", name).strip("-")
        own = own if own[:1].isalpha() else f"X{own}"
        lines += ["", f"[series.{text(own)}]"]
        if name in files:
            lines += [f"{key} = {text(value)}" for key, value in files[name].items()]
        else:
            lines += [
                f"yahoo = {text(ticker or '?')}" + "  # no ticker: give it one" * (not ticker)
            ]
        lines += [f"aliases = [{text(name)}]"] * (own != name)
        lines += [f"currency = {text(code or currency)}", "forecast = false"]
        if name in set(instruments["underlying"]):
            lines += ['# volatility = "VIX"  # for its options: a series with kind = "volatility"']
    return "\n".join(lines)
