"""A million rows of daily holdings: read, matched and checked, beside pandas' reader alone."""

import io
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.ratios import Ratio, best_time
from tasks.books.checks import CheckTerms, check_holdings
from tasks.books.file_rows import Converter, book_rows
from tasks.books.spec import BookSpec
from tasks.lake import StoredSeries
from tasks.sources.holdings_file import read_holdings
from tasks.sources.holdings_file.matching import match
from tasks.sources.holdings_file.names import SeriesNames
from tasks.validation import warm_up

DAYS, NAMES = pd.bdate_range("2016-01-01", periods=2000), [f"S{number}" for number in range(500)]


def measure() -> Iterator[Ratio]:
    generator = np.random.default_rng(0)
    steps = generator.normal(0, 0.01, (len(DAYS), len(NAMES)))
    closes = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), DAYS, NAMES).round(2)
    rows = closes.stack().rename_axis(["date", "series"]).reset_index(name="price")
    rows["quantity"] = generator.integers(900, 1100, len(rows))
    content = rows.to_csv(index=False).encode()

    series = dict.fromkeys(NAMES, StoredSeries(source="file", currency="USD"))
    spec = BookSpec(StoredSeries(source="book", currency="USD"), series)
    prices = {
        name: pd.DataFrame({"date": DAYS, "close": own.to_numpy(), "adj_close": np.nan})
        for name, own in closes.items()
    }
    # A run values the book with or without the checks.
    book = spec.build(rows.drop(columns="price"), prices)
    book.valuations()
    warm_up()

    def ours() -> None:
        file = read_holdings("holdings.csv", data=content)
        matched = match(file, SeriesNames(dict.fromkeys(NAMES, "USD"), {}, {}), "USD")
        held, _ = book_rows(matched, spec, prices, {}, is_first=True)
        converter = Converter(spec, prices)
        checked = check_holdings(matched, book, held["date"], converter, {}, CheckTerms())
        assert checked.findings.empty

    theirs = best_time(lambda: pd.read_csv(io.BytesIO(content), parse_dates=["date"]))
    work = "A million rows of holdings, read and checked"
    # The reader alone took five times as long as pandas, and the checks may treble that.
    yield Ratio(work, "pandas' `read_csv`", best_time(ours), theirs, 15)
