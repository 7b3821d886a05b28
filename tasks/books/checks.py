"""Checks a book's holdings before they count: their age, their jumps and their own prices."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

import risk
from tasks.books.file_prices import compare_prices
from tasks.books.file_rows import Converter
from tasks.books.jumps import Baseline, Changes
from tasks.sources.holdings_file.matching import Matched
from tasks.sources.holdings_options import HoldingsSettings
from tasks.validation import Checker
from tasks.validation.holdings_rules import RULES

FINDINGS = ["date", "rule", "position", "value", "detail", "accepted"]
#: The rules that compare holdings with those before them.
JUMPS = ("number_of_positions", "value_jump", "position_jump")

_SAID = 3  # findings, in a notice


@dataclass(frozen=True)
class CheckTerms:
    """The settings of the checks on a book's holdings, such as their greatest allowed age."""

    #: The dates whose findings the user has accepted.
    accepted: Collection[date] = ()
    #: The weekdays after which holdings are old. None: by their own rhythm.
    max_age: int | None = None
    #: Whether a finding puts the book on hold.
    holds: bool = False
    #: The day of the run, if the file has later ones.
    today: date | None = None
    #: For holdings without earlier dates: what to compare them with, and since when they differ.
    baseline: Baseline | None = None
    differs_since: pd.Timestamp | None = None
    first_seen: Mapping[str, pd.Timestamp] = field(default_factory=dict)
    judged: str = ""
    #: The rows that were set aside, since their date would wipe out stored days.
    strays: pd.DataFrame | None = None

    @classmethod
    def of(cls, keys: HoldingsSettings | None, file: object, today: date) -> Self:
        """Build the holdings checks' settings from a book's configuration.

        Today's date is kept only if the file has later dates.
        """
        if keys is None or not isinstance(file, Matched):
            return cls()
        is_ahead = file.file.rows["date"].max() > pd.Timestamp(today)
        holds = keys.on_failed_check == "hold"
        return cls(keys.accept_holdings, keys.max_holdings_age, holds, today if is_ahead else None)


@dataclass(frozen=True)
class Checked:
    """The results of the holdings checks, as rows of the tables `holdings_checks` and `checks`."""

    findings: pd.DataFrame
    results: pd.DataFrame
    #: What Great Expectations has answered, for the next run.
    judged: str

    @property
    def open(self) -> pd.DataFrame:
        return self.findings[~self.findings["accepted"]]

    @property
    def notice(self) -> str:
        """Describe the failed holdings checks, newest first, and how the user can accept them."""
        rows = self.open.sort_values("date", ascending=False, kind="stable")
        if rows.empty:
            return ""
        more = f"; and {len(rows) - _SAID} more under Data quality" if len(rows) > _SAID else ""
        days = ", ".join(f"{day:%Y-%m-%d}" for day in sorted(rows["date"].unique())[-20:])
        return (
            f"its holdings may be wrong: {'; '.join(rows['detail'][:_SAID])}{more}. Correct the "
            f"file or, if it is right, add to the book's accept_holdings = [{days}]"
        )


def check_holdings(
    matched: Matched,
    book: risk.Book,
    dates: "pd.Series[pd.Timestamp]",
    converter: Converter,
    splits: Mapping[str, pd.DataFrame],
    terms: CheckTerms,
) -> Checked:
    """Check a book's holdings for old or future dates, sudden changes and wrong prices.

    `dates` are the dates of all the book's rows, both in the file and stored earlier.
    """
    days = pd.DatetimeIndex(dates.dropna().unique()).sort_values()
    prices, values = compare_prices(matched, converter, splits, terms.first_seen)
    measures = {"price": prices, "market_value": values, "days_ahead": _ahead(days, terms.today)}
    if terms.strays is not None:
        measures["days_lost"] = terms.strays
    are_trades = matched.file.are_trades
    if not are_trades:
        changed = pd.DatetimeIndex(sorted(terms.first_seen.values())[-1:])  # if it has no dates
        measures["age"] = _age(days if len(days) else changed, book.days[-1], terms.max_age)
    changes = Changes.between_dates(book, days) if len(days) > 1 else None
    if len(days) < 2 and terms.baseline:
        changes = Changes.since(book, terms.baseline, terms.differs_since or book.days[-1])
    if changes:
        measures["times"] = changes.positions(only_slips=are_trades)
    if changes and not are_trades:  # A list of trades is meant to add and to take out.
        is_cash = [risk.is_currency(n) and n not in converter.spec.series for n in changes.names]
        measures |= {"flow": changes.flows(), "count": changes.counts(~np.array(is_cash, bool))}

    checker = Checker(terms.judged)
    suite = [rule for rule in RULES if len(measures.get(rule.measure, ())) or rule.name in JUMPS]
    suite = [rule for rule in suite if rule.measure in measures]
    columns = {key: rows["value"].to_numpy(float).round(4) for key, rows in measures.items()}
    findings, results = [], []
    for rule, failed in checker.failures(suite, columns).items():
        rows = measures[rule.measure].iloc[failed].to_dict("records")
        own = [
            (row["date"], rule.name, row["position"], row["value"], rule.reason.format_map(row))
            for row in rows
        ]
        findings += [(*row, row[0].date() in terms.accepted) for row in own]
        count = sum(row[0].date() not in terms.accepted for row in own)
        results.append((rule.name, rule.outcome, not count, count, rule.expects))
    types = {"date": "datetime64[us]", "value": "float64", "accepted": "bool"}
    return Checked(
        pd.DataFrame(findings, columns=FINDINGS).astype(types),
        pd.DataFrame(results, columns=["rule", "outcome", "success", "count", "detail"]),
        checker.judged,
    )


def _ahead(days: pd.DatetimeIndex, today: date | None) -> pd.DataFrame:
    """Measure how many days each date lies in the future."""
    ahead = np.maximum((days - pd.Timestamp(today)).days, 0) if today else np.zeros(len(days))
    return pd.DataFrame({"date": days, "position": "", "value": ahead})


def _age(days: pd.DatetimeIndex, last: pd.Timestamp, allowed: int | None) -> pd.DataFrame:
    """Measure the newest holdings' age, as a share of what is allowed.

    Holdings that come regularly may miss one turn. Those that come only on a change have no age.
    """
    known = days[days <= last].to_numpy().astype("datetime64[D]")
    gaps = np.busday_count(known[:-1], known[1:])[-20:]
    gaps = gaps[gaps > 0]
    if allowed is None and len(gaps) >= 3:
        usual = float(np.median(gaps))
        is_regular = np.mean(np.abs(gaps - usual) <= max(1, usual / 4)) >= 0.7
        allowed = int(2 * usual + 2) if is_regular else None
    if allowed is None or not known.size:
        return pd.DataFrame(columns=["date", "position", "value"])
    age = int(np.busday_count(known[-1], np.datetime64(last.date())))
    overdue = pd.Timestamp(np.busday_offset(known[-1], allowed + 1, roll="forward"))
    row = {"date": min(overdue, last), "position": "", "value": age / allowed}
    return pd.DataFrame(
        [row | {"newest": pd.Timestamp(known[-1]), "days": age, "allowed": allowed}]
    )
