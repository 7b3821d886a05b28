"""Matches the names in a holdings file to series and cash, and handles names without prices."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

import risk
from tasks.errors import SourceError
from tasks.sources.holdings_file.contents import HoldingsFile
from tasks.sources.holdings_file.names import SeriesNames
from tasks.sources.holdings_file.positions import BOOK, Security
from tasks.tables import listed, option, quoted

Unpriced = Literal["refuse", "omit", "proxy"]

_BARE_TICKER = re.compile(r"[A-Za-z.^/-]{1,6}")
_CUSIP_OR_ISIN = re.compile(r"([A-Z]{2}[A-Z0-9])?[A-Z0-9]{8}\d")
_MOST_LISTED = 50


@dataclass(frozen=True)
class Matched:
    """A holdings file whose names are matched to our series, currencies and instruments."""

    #: Its rows also have `named`, the name in the file, by which `securities` still go.
    file: HoldingsFile
    #: Our name for each name in the file; "" for what has no prices.
    matches: Mapping[str, str]
    #: Why each name without prices has none, where there is more to say.
    reasons: Mapping[str, str] = field(default_factory=dict)
    #: What is left out or stands on a proxy, with its share; "" if nothing.
    unpriced: str = ""

    @property
    def names(self) -> list[str]:
        """The series, cash and instruments that are held, and the currencies of their values."""
        securities = self.file.securities
        valued = self.file.rows["named"][self.file.rows["value"].notna()].unique()
        codes = (securities[name].value_in or securities[name].currency for name in valued)
        extra = [risk.currency_unit(code)[0] for code in codes if risk.is_currency(code)]
        return list(dict.fromkeys([*self.file.rows["series"].unique(), *extra]))

    @property
    def currencies(self) -> dict[str, str]:
        """The currency of each series' price, where the file gives it."""
        stated = self.file.currencies
        return {
            ours: stated[name] for name, ours in self.matches.items() if ours and name in stated
        }


def find_matches(
    file: HoldingsFile, series: SeriesNames, currency: str, instruments: Collection[str] = ()
) -> Matched:
    """Match each name in a holdings file to a configured series, cash or instrument.

    The rows stay as they are.
    """
    terms = file.terms.drop_duplicates("name", keep="last").set_index("name")
    matches, reasons = {}, {}
    for name, security in file.securities.items():
        kind = terms["type"].get(name, "")
        has_terms = bool(kind) and pd.notna(terms["maturity"][name])
        matches[name] = ours = _match(name, security, series, currency, instruments, has_terms)
        if ours in series:
            _check_series(file, name, ours, terms.loc[[name]].iloc[0] if kind else None)
        elif not ours and kind:
            article = "an" if kind == "option" else "a"
            lacks = "market data" if has_terms else "terms"
            reasons[name] = f"{article} {kind}, whose {lacks} are missing"
        elif not ours and security.not_cash:
            reasons[name] = f"no cash, since {security.not_cash}"
    return Matched(file, matches, reasons)


def match(
    file: HoldingsFile,
    series: SeriesNames,
    currency: str,
    unpriced: Unpriced = "refuse",
    proxy: str | None = None,
    instruments: Collection[str] = (),
) -> Matched:
    """Match the file's names to our series. Refuse, omit or proxy the names without prices.

    `currency` is the book's, and `instruments` are the bonds and derivatives that can be valued.
    """
    file = replace(file, log=file.log.copy())
    found = find_matches(file, series, currency, instruments)
    matches, securities = dict(found.matches), dict(file.securities)
    _remark_on(found, series)
    rows = file.rows.assign(named=pd.Categorical(file.rows["series"]))
    lacking = [name for name, ours in matches.items() if not ours]
    is_open = (rows["quantity"].fillna(0) != 0) | (rows["value"].fillna(0) != 0)
    held = set(rows["named"][is_open].unique())
    is_lacking = rows["named"].isin(lacking)
    notice = ""
    if lacking := [name for name in lacking if name in held]:
        if unpriced == "refuse" or not held - set(lacking):
            raise SourceError(f"{file.name}: {_refusal(found, lacking, currency)}")
        notice = _notice(file, lacking, currency, proxy if unpriced == "proxy" else None)
    if lacking and unpriced == "proxy":
        rows = _proxied(file, rows, is_lacking & is_open, proxy)
        for name in lacking:
            own = securities[name]
            in_own = own.market_value_in or own.value_in or own.currency or BOOK
            securities[name], matches[name] = replace(own, value_in=in_own), proxy or ""
    names = rows["named"].cat.categories
    stand_in = next(filter(None, matches.values()), currency)
    ours = pd.Index([matches[name] or stand_in for name in names], dtype="str")
    rows = rows.assign(series=ours.take(rows["named"].cat.codes.to_numpy()))
    is_dropped = rows["named"].isin([name for name in names if not matches[name]])
    if is_dropped.any():
        # A date on which nothing else is held still says so.
        is_alone = is_dropped.groupby(rows["date"], dropna=False).transform("all")
        rows.loc[is_alone, ["quantity", "value", "price", "market_value"]] = 0, *[np.nan] * 3
        rows = rows[~is_dropped | is_alone].reset_index(drop=True)
    underlyings = {
        name: series.by_alias(name) or series.by_spelling(name) or name
        for name in file.terms["underlying"].dropna().unique()
        if name not in series
    }
    terms = file.terms.assign(underlying=file.terms["underlying"].replace(underlyings))
    terms = terms[[matches[name] == name for name in terms["name"]]] if len(terms) else terms
    file = replace(file, rows=rows, securities=securities, terms=terms)
    proxied = dict.fromkeys(lacking, "")
    return Matched(file, matches | proxied, found.reasons, notice)


def _match(
    name: str,
    security: Security,
    series: SeriesNames,
    currency: str,
    instruments: Collection[str],
    has_terms: bool,
) -> str:
    if name in series:
        return name
    if found := series.by_alias(name):
        return found
    if name in instruments:
        return name
    if security.cash_in:
        return currency if security.cash_in == BOOK else security.cash_in
    aliased = map(series.by_alias, [*security.identifiers, *filter(None, [security.description])])
    if has_terms:  # Its ticker may be that of its issuer, or of its underlying.
        return next((one for one in security.identifiers if one in instruments), "")
    spelled = (
        series.by_spelling(one, has_price=security.has_price)
        for one in (name, *security.identifiers)
    )
    if found := next(filter(None, aliased), None) or next(filter(None, spelled), None):
        return found
    if security.description in series:
        return security.description
    return name if risk.is_currency(name) and not security.not_cash else ""


def _check_series(file: HoldingsFile, name: str, ours: str, terms: "pd.Series | None") -> None:
    """Refuse or warn of a holding whose name matches a series but may be cash or a derivative."""
    security = file.securities[name]
    if security.cash_in == name:
        raise SourceError(
            f"{file.name}: {name} is cash here, but it is also the name of a series. Give the "
            f'series another name, with aliases = ["{name}"] if it is held too'
        )
    if security.multiplier_column:
        file.log.warnings.append(
            f"{quoted(name)} has a multiplier of {security.multiplier:g}, which is not applied. "
            "If its quantity is in contracts, give "
            f"{option('multiplier_column', security.multiplier_column)}. If the quantity is "
            "multiplied already, remove that column"
        )
    is_shares_code = name != ours and _CUSIP_OR_ISIN.fullmatch(name)
    if terms is None or not (is_shares_code or _BARE_TICKER.fullmatch(name)):
        return
    if pd.notna(terms["right"]) and pd.isna(terms["maturity"]) | pd.isna(terms["strike"]):
        raise SourceError(
            f"{file.name}: line {terms['line']} is a {terms['right']} option on {quoted(name)}, "
            "not shares, and its terms are missing. Give its strike and maturity in columns of "
            "those names, or its OCC symbol as its name"
        )
    if is_shares_code:
        return
    if terms["type"] == "option" or pd.notna(terms["maturity"]) & pd.notna(terms["coupon"]):
        file.log.warnings.append(
            f"line {terms['line']} has the terms of a{'n' * (terms['type'] == 'option')} "
            f"{terms['type']}, but {quoted(ours)} is a series, and is valued by its prices. If "
            "that is wrong, give the row a name of its own"
        )


def _remark_on(found: Matched, series: SeriesNames) -> None:
    """Write remarks on which names in a holdings file were read as cash or as another series."""
    file, matches = found.file, found.matches
    cash = [name for name, ours in matches.items() if ours and ours not in series]
    cash = [name for name in cash if file.securities[name].cash_in and name != matches[name]]
    if cash:
        file.log.remarks.append(f"Taken for cash: {listed(cash)}")
    renamed = [(name, ours) for name, ours in matches.items() if ours in series and ours != name]
    if renamed:
        pairs = ", ".join(f"{quoted(name)} as {ours}" for name, ours in renamed[:10])
        more = f", and {len(renamed) - 10} more" if len(renamed) > 10 else ""
        file.log.remarks.append(f"Matched {pairs}{more}")
    companies: dict[str, dict[str, str]] = {}
    for name, ours in matches.items():
        if ours in series and not series.by_alias(name) and (code := _isin(name, file)):
            companies.setdefault(ours, {})[code] = name
    for ours, names in companies.items():
        if len(names) > 1:
            raise SourceError(
                f"{file.name}: {listed(names.values())} are different securities, and both look "
                f"like the series {ours}. Give the right one's ISIN among that series' aliases"
            )


def _isin(name: str, file: HoldingsFile) -> str | None:
    codes = (name, *file.securities[name].identifiers)
    return next((code for code in codes if re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}\d", code)), None)


def shares_of(file: HoldingsFile, currency: str) -> "pd.Series[float]":
    """Return each name's share of the last date's gross value, by the file's own figures.

    They are NaN unless the file gives weights, or all values in one currency.
    """
    rows = file.held()
    rows = rows[~(rows["date"] < rows["date"].max())]
    securities = [file.securities[name] for name in rows["series"]]
    is_cash = [
        bool(one.cash_in) or (risk.is_currency(name) and not one.not_cash)
        for name, one in zip(rows["series"], securities, strict=True)
    ]
    units = {one.market_value_in or one.currency or BOOK for one in securities}
    sizes = rows["market_value"].fillna(rows["value"]).fillna(rows["quantity"].where(is_cash))
    sizes = sizes.fillna(
        (rows["quantity"] * rows["price"]).mask(rows["series"].isin(file.terms["name"]))
    )
    if len(units - {BOOK, currency}) > (BOOK not in units and currency not in units):
        sizes *= np.nan
    sizes = sizes.mask(rows["quantity"] == 0, 0.0)
    if sizes.isna().any() and rows["weight"].notna().any():
        sizes = rows["weight"].fillna(0)
    total = sizes.abs().sum(skipna=False)
    shares: pd.Series[float] = sizes.abs().groupby(rows["series"]).sum() / (total or np.nan)
    return shares


def _share(file: HoldingsFile, names: list[str], currency: str) -> float:
    shares = shares_of(file, currency)
    return float(shares.reindex(names, fill_value=0.0).sum()) if shares.notna().all() else np.nan


def _refusal(found: Matched, lacking: list[str], currency: str) -> str:
    file = found.file
    shares = shares_of(file, currency).reindex(lacking)
    entries = []
    for name in shares.sort_values(ascending=False, kind="stable").index[:_MOST_LISTED]:
        share = f"{shares[name]:.1%}" if pd.notna(shares[name]) else ""
        text = file.securities[name].description
        said = [text[:40] * (text != name), found.reasons.get(name, ""), share]
        entries.append(quoted(name) + (f" ({'; '.join(filter(None, said))})" if any(said) else ""))
    more = f", and {len(lacking) - _MOST_LISTED} more" if len(lacking) > _MOST_LISTED else ""
    total = _share(file, lacking, currency)
    of_all = f"of the {len(file.securities)} holdings" + (
        "" if np.isnan(total) else f", {total:.1%} of the value"
    )
    return (
        f"there are no prices of {len(lacking)} {of_all}: {', '.join(entries)}{more}. Add their "
        "prices, or say which series each is with --alias NAME=SERIES (in the configuration: "
        'aliases = ["NAME"] under that series). Or leave them out with --unpriced omit, or put '
        'their market value into a proxy with --unpriced proxy --proxy SERIES (unpriced = "omit" '
        'or "proxy")'
    )


def _notice(file: HoldingsFile, lacking: list[str], currency: str, proxy: str | None) -> str:
    share = _share(file, lacking, currency)
    size = "an unknown share" if np.isnan(share) else f"{share:.1%}"
    fate = f"is taken to move like {proxy}" if proxy else "is left out of every figure"
    return f"{size} of the holdings' value has no prices, and {fate}: {listed(lacking, 5)}"


def _proxied(
    file: HoldingsFile, rows: pd.DataFrame, lacking: "pd.Series[bool]", proxy: str | None
) -> pd.DataFrame:
    """Replace quantity by market value for holdings without prices, so a proxy can stand in."""
    if proxy is None:
        raise SourceError(f"say which series stands in for them with {option('proxy', 'SERIES')}")
    is_share = ~rows["series"].isin(file.terms["name"])
    values = rows["value"].fillna(rows["market_value"])
    values = values.fillna((rows["quantity"] * rows["price"]).where(is_share))
    is_derivative = rows["series"].isin(file.terms["name"][file.terms["type"] != "bond"])
    if (unknown := lacking & (values.isna() | is_derivative)).any():
        raise SourceError(
            f"{file.name}: a proxy needs the market value of a share, a fund or a bond, which it "
            f"does not give for {listed(rows['series'][unknown].unique())}. Add a column of market "
            f"values, or leave out what has no prices with {option('unpriced', 'omit')}"
        )
    rows = rows.copy()
    rows.loc[lacking, "value"] = values[lacking]
    rows.loc[lacking, ["quantity", "price", "market_value"]] = np.nan
    return rows
