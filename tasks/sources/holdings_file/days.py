"""Find the date of a holdings file's positions, in a column or in the title, if it has one."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from tasks.errors import SourceError
from tasks.sources.holdings_file.headers import (
    PLAIN_PRICE,
    is_other_date,
    may_be_date_held,
    roles_of,
)
from tasks.sources.holdings_file.rows import Body, Log, side_signs
from tasks.sources.holdings_options import HoldingsOptions
from tasks.sources.terms import term_columns
from tasks.tables import option, quoted
from tasks.tables.cells import Cells, Coded
from tasks.tables.date_cells import looks_like_date
from tasks.tables.dates import Days, read_dates, spelled_out
from tasks.tables.headers import fold
from tasks.tables.messages import about
from tasks.tables.numbers import is_missing

_AS_OF = re.compile(
    r"(?i)\b(?:as[ _-]?(?:of|at|on)|(?:holdings?|positions?|report|valuation|statement) date|"
    r"period|per|zum|vom|stichtag|stand|au|^date|^datum|holdings (?:on|at|for))\b"
)
_NOT_HELD = re.compile(r"(?i)inception|launch|generated|download|export|print|prices? |rate|yield")
_DAY = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\b\d{8}\b|"
    r"\d\d?(?:st|nd|rd|th)?[-/. ]+[^\W\d]{3,10}[-/., ]*(?:\d{4}|\d\d\b(?!:))|"
    r"[^\W\d]{3,10}[-/. ]+\d\d?(?:st|nd|rd|th)?[-/, ]+\d{4}"
)
#: The word for `date_column` that says that no column is the day held.
NO_DATE = "none"


@dataclass(frozen=True)
class DateColumn:
    """A date column of a holdings file, which may give position dates or trade dates."""

    body: Body
    name: str
    #: "held", "traded", "plain" for a header such as Date, or "unknown".
    meaning: str
    #: Whether the user has named it.
    is_named: bool = False

    @cached_property
    def _cells(self) -> Coded:
        return spelled_out(self.body.table.cells(self.name), counted=True)

    def days(self, options: HoldingsOptions) -> Days:
        """Parse the dates. Raise SourceError at a row that has none."""
        table = self.body.table
        cells = self._cells
        if any(" as of " in cell for cell in cells.distinct):  # Booked on one day for another.
            later = pa.array([cell.rpartition(" as of ")[2] for cell in cells.distinct])
            cells = Cells(later.take(cells.codes)).coded
        undated = cells.where(lambda cell: not looks_like_date(cell, counted=True))
        for row in np.flatnonzero(undated)[:1]:
            raise table.error(
                f"line {table.lines[row]} has {quoted(cells.distinct[cells.codes[row]])} under "
                f"{quoted(self.name)}, which is no date. It may be a position: correct or remove it"
            )
        with about(table.path):
            return read_dates(cells, table.rows.lines, options)

    @cached_property
    def _codes(self) -> np.ndarray:
        """Number the days in the order in which they appear, whatever the time of day."""
        days = [re.sub(r"[T, ]+\d\d?:\d\d.*|;\d+", "", cell) for cell in self._cells.distinct]
        return np.asarray(pd.factorize(np.array(days, dtype=object))[0][self._cells.codes])

    @property
    def count(self) -> int:
        return int(self._codes.max()) + 1

    @property
    def rows_a_day(self) -> float:
        return len(self.body.names) / self.count

    @cached_property
    def repeats_names(self) -> bool:
        return len(self._pairs) > len(pd.unique(self.body.names.codes))

    @cached_property
    def _pairs(self) -> np.ndarray:
        return np.sort(
            pd.unique(self._codes * len(self.body.names.categories) + self.body.names.codes)
        )

    @cached_property
    def lists_whole_book(self) -> bool:
        """Whether mostly the same securities appear on each date, as in holdings but not trades."""
        size = len(self.body.names.categories)
        day, name = np.divmod(self._pairs, size)
        counts, seen = np.bincount(day), np.bincount(name)
        if np.count_nonzero(seen) == 1 or self.count == 1:
            return True
        kept = (
            self._pairs[np.searchsorted(self._pairs, self._pairs - size)] == self._pairs - size
        ).sum()
        fullest = name[day == counts.argmax()]
        is_most = len(fullest) > 2 and len(fullest) >= np.count_nonzero(seen) / 2
        return bool(
            counts.mean() >= 1.5
            and (
                kept >= 0.4 * np.maximum(counts[1:], counts[:-1]).sum()
                or (
                    is_most
                    and (seen[fullest] > 1).mean() > 0.5
                    and counts.mean() > len(fullest) / 2
                )
            )
        )

    @cached_property
    def keeps_quantities(self) -> bool:
        """Whether each security's quantity is similar from date to date, unlike in trades."""
        rows = slice(-20_000, None)
        signs = np.sign(np.nan_to_num(side_signs(self.body, "side")[rows]))
        sizes = pd.Series(self.body.numbers("quantity")[rows] * signs)
        sizes = sizes.groupby([self.body.names.codes[rows], self._codes[rows]]).sum()
        ratios = (sizes / sizes.groupby(level=0).shift())[sizes != 0].dropna()
        return ratios.empty or bool(ratios.between(0.25, 4).mean() > 0.7 - 0.2 * (ratios > 0).all())

    @cached_property
    def keeps_value(self) -> bool:
        """Whether each date's rows are mostly worth about as much as those of the date before."""
        body = self.body
        values = body.numbers("value")
        values = np.where(
            np.isnan(values), body.numbers("quantity") * body.numbers("price"), values
        )
        sums = pd.Series(np.abs(values)).groupby(self._codes).sum()
        return bool((sums / sums.shift()).iloc[1:].between(0.75, 1.33).mean() >= 0.75)

    def is_within_a_week(self) -> bool:
        for order in ("dmy", "mdy"):
            with suppress(SourceError):
                if np.ptp(self.days(HoldingsOptions(date_order=order))) < np.timedelta64(7, "D"):
                    return True
        return False


def check_periods(body: Body) -> None:
    """Refuse rows of several months or quarters, which would add up as if held together."""
    periods = body.columns.text("period")
    pairs = pd.DataFrame({"name": body.names.codes, "period": periods.codes}).drop_duplicates()
    is_numbered = all(re.search(r"\d\d", period) for period in periods.unique())
    if is_numbered and pairs["name"].duplicated().any():
        raise body.table.error(
            f"{quoted(body.columns.first('period') or '')} has several periods, which are no days. "
            f"Write the day on which each row is held or, to add all rows up, give "
            f"{option('date_column', NO_DATE)}"
        )


def find_date_column(body: Body, options: HoldingsOptions) -> DateColumn | None:
    """Return the column that is likeliest to date the rows. A purchase's date never does."""
    table = body.table
    if options.date_column is not None:
        if options.date_column.lower() == NO_DATE:
            return None
        return DateColumn(body, table.column(options.date_column), "held", is_named=True)
    taken = body.columns.every("series", "quantity", "face", "value", "price", "code", "account")
    found: dict[str, list[str]] = {"held": [], "traded": [], "plain": [], "unknown": []}
    if "maturity" in term_columns(table):  # A bond's effective date is its first day.
        taken += table.find("effective date") if not body.columns.is_own_format else []
    for place, header in enumerate(table.headers):
        roles, label = roles_of(header.label), header.label
        if "date_held" in roles or "date_traded" in roles:
            meaning = "held" if "date_held" in roles else "traded"
        elif is_other_date(label) or header.name in taken or re.search("(?i)p.*reported", label):
            continue
        else:
            meaning = "plain" if may_be_date_held(label) else "unknown"
        cells = table.cells(header.name)
        spread = cells.take(np.arange(0, len(cells), 1 + len(cells) // 50)).distinct
        sample = [cell for cell in spread if not is_missing(cell)]
        counted = meaning != "unknown" and fold(label) not in ("", "index", "unnamed0")
        dated = sum(
            looks_like_date(cell.partition(" as of ")[0], counted=counted)
            for cell in sample
            if counted or not cell.isdigit() or not place
        )
        is_date_word = counted and fold(label) not in ("time", "zeit", "day", "tag", "data")
        if dated > len(sample) / 2 or (is_date_word and sample and meaning != "traded"):
            found[meaning].append(header.name)
    if is_watchlist(body):
        return DateColumn(body, found["traded"][0], "traded") if options.trades else None
    order = ["held", "plain", "traded", "unknown"]
    for meaning in ["traded", *order] if options.trades else order:
        if found[meaning]:
            return DateColumn(body, found[meaning][0], meaning)
    if options.trades:
        bought = (name for name in table.names if re.search("(?i)(purchas|acqui|kauf)", name))
        dates = [name for name in bought if looks_like_date(table.cells(name)[0])]
        return DateColumn(body, dates[0], "traded") if dates else None
    return None


def is_watchlist(body: Body) -> bool:
    """Return whether the table lists live quotes, whose Date is that of the last quote."""
    columns = body.columns
    is_live = "price" in columns and columns.rank("price") < PLAIN_PRICE
    return is_live and "date_traded" in columns and bool(body.table.find("date"))


def column_held(column: DateColumn | None, options: HoldingsOptions, log: Log) -> DateColumn | None:
    """Return the date column if it dates the positions, or None if it dates something else.

    Raise SourceError if that is unclear.
    """
    if column is None:
        return None
    is_unclear = column.meaning == "unknown" and column.count > 1 and column.repeats_names
    is_meant = column.meaning in ("plain", "held")
    # In a lake, rows that are wrongly taken for undated would replace all earlier days.
    if is_unclear or (options.is_configured and is_meant and are_lots(column)):
        raise column.body.table.error(
            f"{quoted(column.name)} may not be the day on which a row is held. If it is, say so "
            f"with {option('date_column', column.name)}; if not, with {NO_DATE} as the name"
        )
    if column.meaning != "unknown" and not are_lots(column):
        return column
    (log.warnings if is_meant else log.remarks).append(
        f"{quoted(column.name)} is not taken for the day held, so all rows are held together. If "
        f"it is that day, say so with {option('date_column', column.name)}"
    )
    return None


def are_lots(column: DateColumn) -> bool:
    """Return whether a date column gives purchase or quote dates of positions all held now."""
    columns = column.body.columns
    is_live = "price" in columns and columns.rank("price") < PLAIN_PRICE
    has_cost = is_live or "cost" in columns or "of_position" in columns
    if columns.is_own_format or column.meaning == "unknown":
        return False
    if column.meaning == "held":  # Beside a price, "As of" may be the day of that price.
        is_quoted = is_live and fold(column.name) == "asof" and column.count > 1
        return is_quoted and not (column.is_named or column.repeats_names or column.keeps_value)
    is_scattered = not column.lists_whole_book
    if column.meaning == "traded":
        is_bare = "price" not in columns and "side" not in columns and is_scattered
        if is_bare and not (column.body.numbers("quantity") < 0).any():
            return True
        return has_cost and (column.count == 1 or is_scattered or column.rows_a_day < 1.5)
    if is_scattered and "cost" not in columns and column.keeps_value:
        # A book that rotates, unless these are the days of its last quotes.
        is_quoted = has_cost or "value" in columns
        return is_quoted and not column.repeats_names and column.is_within_a_week()
    if is_scattered and (has_cost or "value" in columns) and not column.repeats_names:
        return (has_cost and column.rows_a_day <= 2.5) or column.is_within_a_week()
    return has_cost and is_scattered and column.rows_a_day <= 2.5


def days_in(column: DateColumn, options: HoldingsOptions, log: Log) -> Days:
    """Return each holdings row's date from the date column; NaT if its one date is ambiguous."""
    try:
        return column.days(options)
    except SourceError:
        cell = column.body.table.cells(column.name)[0]
        if column.count > 1 or options.date_order or options.date_column or not _is_ambiguous(cell):
            raise
    _doubt_day(cell, column.body, options, log)
    return np.full(len(column.body.names), "NaT", dtype="datetime64[us]")


def _is_ambiguous(cell: str) -> bool:
    parts = re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d\d|\d{4})", cell)
    return parts is not None and all(0 < int(part) <= 12 for part in parts.groups()[:2])


def _doubt_day(cell: str, body: Body, options: HoldingsOptions, log: Log) -> None:
    """Warn that a holdings file's date is ambiguous; for a configured book, raise an error.

    There a wrong date would damage the stored history.
    """
    problem = f"its date {quoted(cell)} can be read in two ways"
    advice = f"Say which is meant with {option('date_order', 'dmy', 'mdy')}"
    if options.is_configured:
        raise body.table.error(f"{problem}. {advice}")
    log.warnings.append(f"{problem}, so the rows are held on every day. {advice}")


def day_in(title: list[str], body: Body, options: HoldingsOptions, log: Log) -> Days:
    """Return the date in a holdings table's title, repeated for each row; NaT if there is none."""
    day = None if options.date_column else _day_in(title, body, options, log)
    return np.full(len(body.names), day or "NaT", dtype="datetime64[us]")


def _day_in(title: list[str], body: Body, options: HoldingsOptions, log: Log) -> str | None:
    """Return the day that a title gives, as in "Holdings as of 28 March 2024"."""
    for line in reversed(title):
        marker = _AS_OF.search(line)
        if marker is None or _NOT_HELD.search(line[: marker.end()]):
            continue
        days = [day for day in _DAY.findall(line[marker.end() :]) if looks_like_date(day)]
        if not days:
            continue
        cell = days[-1] if fold(marker[0]) == "period" else days[0]
        # Month first goes with New York's time, and day first with points.
        order = "mdy" if re.search(r"\bE[SD]?T\b", line) else "dmy" if "." in cell else None
        is_year_first = re.match(r"\d{4}", cell)
        how = options.model_copy(
            update={"date_order": None if is_year_first else options.date_order or order}
        )
        if re.search(r"[^\W\d]", cell):
            how = options.model_copy(update={"date_order": "dmy"})
        try:
            day = read_dates(Cells(pa.array([cell])).coded, body.table.rows.lines, how)[0]
        except SourceError:
            _doubt_day(cell, body, options, log)
            return None
        log.remarks.append(f"The day held is in the title: {quoted(cell)}")
        # A file that is saved on a weekend has Friday's holdings.
        return str(np.busday_offset(day.astype("datetime64[D]"), 0, roll="backward"))
    return None
