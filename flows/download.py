"""The price download: a ticker and dates in, a chart and a CSV file out."""

from datetime import date
from typing import Literal

import pandas as pd
from prefect import flow, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from pydantic import ValidationError

import flows.own_packages  # noqa: F401
from flows.artifacts import chart
from flows.artifacts.markdown import items, page
from flows.server.internals import tidy_logs
from tasks.errors import SettingsError, TailwatchError
from tasks.escaping import markdown_text, to_csv
from tasks.ingest import Ingested
from tasks.ingest.download import download
from tasks.report import formats
from tasks.settings import load_settings
from tasks.settings.series import SeriesSettings
from tasks.storage import Location, write_file

LISTED_FINDINGS = 25

tidy_logs()


@flow(name="download", flow_run_name="download {ticker}", persist_result=False)
def download_prices(
    ticker: str,
    start: date | None = None,
    end: date | None = None,
    price: Literal["close", "adj_close"] = "close",
    config: str = "tailwatch.toml",
) -> Location:
    """Download and validate a ticker's daily prices, and publish a chart and a CSV file.

    Args:
        ticker: A Yahoo Finance ticker, such as ^GDAXI or WMT.
        start: The first day. Leave empty for all history.
        end: The last day. Leave empty for the latest.
        price: The price to chart and take returns from; adj_close allows for dividends.
        config: The configuration file. The CSV file is saved in its lake, under downloads.
    """
    folder = load_settings(config).lake / "downloads"
    try:
        source = SeriesSettings(yahoo=ticker.strip(), price=price)
    except ValidationError:
        raise SettingsError(
            f"{ticker!r} is not a ticker: give one such as ^GDAXI or WMT. "
            "`tailwatch prices --help` says how to look one up by name."
        ) from None
    name = str(source.yahoo)
    found = fetch(name, source, start, end)
    if found.prices.empty:
        raise TailwatchError(f"{name} is held: {found.held}")
    path = publish(name, found, price, folder)
    if found.held:
        raise TailwatchError(f"{name} is held, so {path.name} ends early: {found.held}")
    return path


@task(task_run_name="download {ticker}", cache_policy=NO_CACHE, persist_result=False)
def fetch(ticker: str, source: SeriesSettings, start: date | None, end: date | None) -> Ingested:
    return download(ticker, source, start, end)


@task(task_run_name="publish {ticker}", cache_policy=NO_CACHE, persist_result=False)
def publish(ticker: str, found: Ingested, price: str, folder: Location) -> Location:
    prices = found.prices
    first, last = prices["date"].iloc[0].date(), prices["date"].iloc[-1].date()
    path = folder / f"{ticker.replace('^', '_')}_{price}_{first}_{last}.csv"
    csv = to_csv(prices)
    write_file(path, csv.encode())

    title = f"{ticker}, {first} to {last}"
    create_markdown_artifact(f"```\n{csv}```", "tailwatch-prices-csv", markdown_text(title))
    charts = _charts_page(ticker, found, price, path)
    create_markdown_artifact(charts, "tailwatch-prices", markdown_text(title))
    return path


def _charts_page(ticker: str, found: Ingested, price: str, path: Location) -> str:
    bars = found.prices.set_index("date")
    parts = [f"**{markdown_text(text)}**" for text in (found.held, found.stale) if text]
    parts.append(chart.picture(ticker, [chart.Trace(price, bars[price], chart.BLUE)]))
    if bars["log_return"].notna().any():
        returns = chart.Trace("Log return", bars["log_return"], chart.GREY, "bars")
        parts.append(chart.picture(ticker, [returns], percent=True))
    parts.append(
        f"{formats.counted(len(bars), 'day')}, saved as {markdown_text(str(path))}. "
        "The artifact tailwatch-prices-csv has the same text."
    )
    findings = [
        *_findings(found.quarantined, "reason", "quarantined"),
        *_findings(found.warnings, "detail", "kept"),
    ]
    parts.append(items(findings[:LISTED_FINDINGS]))
    if len(findings) > LISTED_FINDINGS:
        parts.append(f"`tailwatch prices` lists all {len(findings)} findings.")
    return page(*parts)


def _findings(rows: pd.DataFrame, column: str, fate: str) -> list[tuple[str, str]]:
    return [
        (f"{formats.day(day)}, {fate}", why)
        for day, why in zip(rows["date"], rows[column], strict=True)
    ]
