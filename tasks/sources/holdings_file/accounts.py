"""Chooses among the accounts or funds of a holdings file."""

import re

import numpy as np
import pandas as pd

from tasks.errors import SourceError
from tasks.sources.holdings_file import cell_words
from tasks.sources.holdings_file.columns import Texts, same_text, text_of
from tasks.sources.holdings_file.rows import Body, Log, each, replaced
from tasks.sources.holdings_options import HoldingsOptions
from tasks.tables import listed, option, quoted
from tasks.tables.headers import fold

ALL = "all"

_AS_OF = re.compile(r"(?i)[\s,:]*\b(as (of|at|on)|per|period|date|stichtag)\b.*")
_BEFORE_NAME = re.compile(
    r"(?i)^((fund )?(positions|holdings)( for)?\W*)?(account( number)?\b\W*)?"
)
_SAYS_ACCOUNT = re.compile(r"(?i)\b(account|konto|depot|ira|brokerage)\b|\.\.\.\d+$")


def account_in(title: list[str]) -> str:
    """Return the account that the title above a table names, or "" if it names none."""
    names = [_BEFORE_NAME.sub("", _AS_OF.sub("", line)).strip() for line in title]
    said = [name for name, line in zip(names, title, strict=True) if _SAYS_ACCOUNT.search(line)]
    others = [name for name in names if not _is_heading(name) and len(name) < 60]
    fund = [line.partition(":")[2].strip() for line in title if re.match("(?i)fund name:", line)]
    has_facts = any(re.search("(?i)inception|outstanding", line) for line in title)
    return next(filter(None, [*fund, *said[::-1], *(others if has_facts else others[::-1])]), "")


def _is_heading(name: str) -> bool:
    return cell_words.is_class_heading(name) or cell_words.is_closed(name)


def accounts_of(body: Body, titled: str, options: HoldingsOptions) -> Texts:
    """Return each row's account: from a column, a heading, or else the table's title."""
    columns = [name for name in body.columns.every("account") if not _describes(body, name)]
    if columns:
        texts = [text_of(body.table, column) for column in columns]
        # The user may know an account by its number or by its name.
        wanted = {fold(name) for name in (options.account or "").split(",")}
        known = [one for one in texts if wanted & set(map(fold, one.categories))]
        accounts = max(known or texts, key=lambda one: len(one.categories) > 1)
        # An account may be named only on its first row.
        filled = pd.Series(accounts).mask(each(accounts, lambda name: not name)).ffill()
        return pd.Categorical(filled.where(filled.notna(), pd.Series(accounts)))
    headed = each(body.headings, lambda text: bool(_SAYS_ACCOUNT.search(text)))
    named = each(body.headings, lambda text: account_in([text]))
    return replaced(same_text(titled, headed.size), headed, named)


def _describes(body: Body, column: str) -> bool:
    """Return whether a column such as Fund only gives each holding's own name."""
    if fold(column) not in ("fund", "fundname", "etf"):
        return False
    funds = text_of(body.table, column)
    if all(re.fullmatch("[A-Z0-9]{1,6}", fund) for fund in funds.categories):
        return False
    pairs = len(pd.unique(funds.codes.astype(np.int64) * len(body.names) + body.names.codes))
    return pairs == len(pd.unique(funds.codes)) == len(pd.unique(body.names.codes)) > 1


def choose_accounts(
    rows: pd.DataFrame, options: HoldingsOptions, adds_up: bool, log: Log
) -> pd.DataFrame:
    """Return the rows of the chosen accounts. Raise SourceError if the choice is unclear.

    With `adds_up`, accounts that report together are one book unless the user says otherwise.
    """
    accounts = [str(name) for name in rows["account"].unique()]
    spelled = {fold(name): name for name in reversed(accounts)}
    if len(spelled) < len(accounts):
        rows = rows.assign(account=each(rows["account"], lambda name: spelled.get(fold(name), "")))
        accounts = list(reversed(spelled.values()))
    if options.account is not None and (options.account.lower() != ALL or ALL in accounts):
        whole = fold(options.account) in map(fold, accounts)
        wanted = [options.account] if whole else options.account.split(",")
        accounts = list(dict.fromkeys(_find(name.strip(), accounts) for name in wanted))
        log.remarks.append(f"Only the rows of {listed(accounts)} are taken")
        return rows[rows["account"].isin(accounts)]
    if len(accounts) > 1 and options.account is None:
        together = rows.groupby("date", dropna=False)["account"].nunique().gt(1).mean() >= 0.5
        advice = f"Choose one with {option('account', accounts[0])}, or add them up with {ALL}"
        if not (adds_up and together):
            raise SourceError(f"it has several accounts or funds: {listed(accounts)}. {advice}")
        log.warnings.append(
            f"it has the accounts {listed(accounts)}: all are taken as one book. Choose one with "
            f"{option('account', accounts[0])}, or confirm with {ALL}"
        )
    return rows


def carried_forward(rows: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Repeat an account's last rows on the dates on which only other accounts report."""
    dates = np.unique(rows["date"])
    if len(dates) < 2 or rows["account"].nunique() < 2:
        return rows
    parts = [rows]
    for account, own in rows.groupby("account", observed=True):
        reported = np.unique(own["date"])
        lacking = np.setdiff1d(dates[dates > reported[0]], reported)
        if lacking.size:
            last = reported[np.searchsorted(reported, lacking) - 1]
            copies = own.merge(pd.DataFrame({"date": last, "later": lacking}), on="date")
            copies = copies.assign(date=copies["later"], price=np.nan, market_value=np.nan)
            parts.append(copies.drop(columns="later"))
            if reported[-1] < dates[-1]:
                log.warnings.append(
                    f"{quoted(str(account))} last reports on {str(reported[-1])[:10]}, and counts "
                    "as unchanged since. If it is closed, give it a later row with the quantity 0"
                )
    return pd.concat(parts, ignore_index=True)


def _find(wanted: str, accounts: list[str]) -> str:
    """Return the one account that has this name, or else contains it."""
    for found in (
        [name for name in accounts if name == wanted],
        [name for name in accounts if fold(name) == fold(wanted)],
        [name for name in accounts if re.search(rf"(?i)(?<!\w){re.escape(wanted)}(?!\w)", name)],
    ):
        if len(found) == 1:
            return found[0]
    if accounts == [""]:
        raise SourceError(
            f"it names no account. Name their column with {option('account_column', 'NAME')}"
        )
    raise SourceError(f"it has no account {quoted(wanted)}. Choose among {listed(accounts)}")
