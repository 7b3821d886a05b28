"""Compare the prices and market values in a holdings file with the stored closing prices."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

import risk
from tasks.books.file_rows import Converter
from tasks.sources.holdings_file import BOOK
from tasks.sources.holdings_file.matching import Matched
from tasks.validation.holdings_rules import PRICE_GAP

#: A file's prices may be of so many closes before its date, or before it was first seen.
_DATED, _UNDATED = 3, 60
_COLUMNS = ["date", "position", "value", "times", "theirs", "ours", "hint"]


def compare_prices(
    matched: Matched,
    converter: Converter,
    splits: Mapping[str, pd.DataFrame],
    first_seen: Mapping[str, pd.Timestamp],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the ratios of a holdings file's prices and market values to those from stored closes.

    Only the file's newest figures are compared.

    `first_seen` has the day on which each undated quantity came. The default is the last close.
    """
    rows, spec = matched.file.rows, converter.spec
    rows = rows[~(rows["date"] < rows["date"].max())]
    rows = rows[rows["series"].isin(spec.series) & (rows["quantity"].fillna(0) != 0)]
    rows = rows[(rows["price"] > 0) | (rows["market_value"].fillna(0) != 0)]
    prices, values = [], []
    for row in rows.drop_duplicates("named").to_dict("records"):
        name, security = row["series"], matched.file.securities[row["named"]]
        bars, quoted_in = converter.prices[name], spec.series[name].currency or BOOK
        if bars.empty or getattr(spec.series[name], "kind", "price") != "price":
            continue
        days, is_dated = bars["date"].to_numpy(), pd.notna(row["date"])
        day = row["date"] if is_dated else first_seen.get(name, pd.Timestamp(days[-1]))
        place = int(np.searchsorted(days, np.datetime64(day), side="right"))
        closes = bars["close"].to_numpy()
        if np.isnan(closes[-1]):
            closes = bars["adj_close"].to_numpy()
        near = closes[
            max(place - (_DATED if is_dated else _UNDATED), 0) : place + 1 if is_dated else None
        ]
        if not place or not (near > 0).any():
            continue
        # Our closes are in today's shares, and the file's in those of its own day.
        own = splits.get(name)
        later = 1.0 if own is None else float(np.prod(own["ratio"][own["date"] > day].to_numpy()))
        shares = {later} if is_dated else {later, 1.0}
        latest = closes[place - 1] * later if is_dated else closes[-1]

        def units(*codes: str, source: str = quoted_in, on: Any = day) -> Iterator[float]:
            for code in dict.fromkeys(filter(None, codes)):
                yield float(converter.factors(source, code, [on])[0])

        whole = risk.currency_unit(quoted_in)[0] if quoted_in != BOOK else BOOK
        known = {"date": day, "position": name}
        stated = security.market_value_in
        if row["price"] > 0:
            factors = [f * n for f in units(quoted_in, security.currency, stated) for n in shares]
            prices.append(known | _compared(row["price"], near, latest, factors, later))
        is_told = bool(prices) and prices[-1]["position"] == name and prices[-1]["hint"]
        if row["market_value"] == row["market_value"] and row["market_value"] and not is_told:
            codes = [stated] if stated else [whole, quoted_in, security.currency, BOOK]
            size = abs(row["quantity"])
            factors = [f * n * size for f in units(*codes) for n in shares]
            values.append(known | _compared(abs(row["market_value"]), near, latest, factors, later))
    return pd.DataFrame(prices, columns=_COLUMNS), pd.DataFrame(values, columns=_COLUMNS)


def _compared(
    theirs: float, closes: np.ndarray, latest: float, factors: list[float], later: float
) -> dict[str, Any]:
    """Compare a holdings file's price or value with the stored closes, in the best-fitting unit."""
    units = np.array([factor for factor in factors if factor > 0])
    if not units.size:
        return {"value": np.nan, "hint": ""}
    ratios = theirs / np.clip(theirs, units * np.nanmin(closes), units * np.nanmax(closes))
    ratio = float(ratios[np.abs(np.log(ratios)).argmin()])
    ours = latest * units[0] / later
    times = max(theirs / ours, ours / theirs)
    hint = ": it may be another company's, or of another day"
    if 80 < times < 125:
        hint = ": one of them may be in pence or cents"
    elif times > 1.4 and abs(2 * times - round(2 * times)) < 0.06 * times:
        hint = ": a split or a multiplier may have been missed"
    return {
        "value": ratio, "times": theirs / ours, "theirs": theirs, "ours": ours,
        "hint": hint if abs(np.log(ratio)) > np.log(PRICE_GAP) else "",
    }  # fmt: skip
