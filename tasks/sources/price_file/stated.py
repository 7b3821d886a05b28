"""Read a price file's columns of returns and adjustment factors, to tell splits from crashes."""

import re

import numpy as np
import pandas as pd

from tasks.errors import SourceError
from tasks.tables import Table
from tasks.tables.headers import fold, folded, words
from tasks.tables.numbers import Floats

_RETURN_WORDS = folded(
    """ret retx return returns dlyret dlyretx dretwd dretnd change chg pctchg pctchange
    changepercent changeratio rendite rendement veränderung variation variación variazione variação
    var zmiana 涨跌幅 漲跌幅 등락률"""
)
_FACTORS = folded(
    """cfacpr ajexdi ajex dlycumfacpr adjfactor adjustmentfactor adjustfactor factor cumadjfactor
    cumulativeadjustmentfactor cumulativefactor cumfactor cumsplitfactor cumulativesplitfactor
    priceadjustmentfactor pricefactor splitadjustmentfactor bereinigungsfaktor 复权因子"""
)
_SPLITS = folded("split splits stocksplit stocksplits splitcoefficient splitratio splitfactor")
_EXTRA_SHARES = folded("facpr dlyfacpr")  # CRSP gives a 2-for-1 split as 1.
_RATIO = re.compile(r"(\d+(?:\.\d+)?) ?(?::|/|-?for-?) ?(\d+(?:\.\d+)?)")
_RETURNS_TRIED = 10


def stated_by(table: Table, prices: Floats) -> pd.DataFrame | None:
    """Read a price file's own columns of returns, adjustment factors and splits; None if absent.

    The result has each day's `return`, cumulative `factor` and `split`.

    What cannot be read is NaN, and never an error.
    """
    found = {
        "return": _returns(table, prices),
        "factor": _factors(table),
        "split": _splits(table),
    }
    if all(values is None for values in found.values()):
        return None
    columns = {name: np.nan if values is None else values for name, values in found.items()}
    return pd.DataFrame({"date": table.dates, **columns}).groupby("date", as_index=False).first()


def _returns(table: Table, prices: Floats) -> Floats | None:
    """Return the column of returns that best agrees with the prices, as fractions."""
    names = [h.name for h in table.headers if not _RETURN_WORDS.isdisjoint(words(h.label))]
    names += [name for name in table.find(*_RETURN_WORDS) if name not in names]
    if not names:
        return None
    rows = np.argsort(table.dates, kind="stable")
    rows = rows[np.isfinite(prices[rows]) & (prices[rows] > 0)]
    own = np.full(len(prices), np.nan)
    own[rows[1:]] = prices[rows[1:]] / prices[rows[:-1]] - 1
    best, least = None, (0.2, np.inf)
    for name in names[:_RETURNS_TRIED]:
        values = _numbers(table, name)
        for fractions in () if values is None else (values, values / 100):
            if "log" in fold(name):
                fractions = np.expm1(np.clip(fractions, -50, 50))
            # Below -1 are codes for "missing", such as CRSP's -66 and -99.
            fractions = np.where(fractions > -1, fractions, np.nan)
            both = np.isfinite(fractions) & np.isfinite(own) & (own != 0)
            if both.sum() < 3:
                continue
            misses = np.abs(fractions[both] / own[both] - 1)
            # Of two that fit, the one without dividends misses less often.
            miss = (round(float(np.median(misses)), 2), float(np.mean(misses > 0.1)))
            if miss < least:
                best, least = fractions, miss
    return best


def _factors(table: Table) -> Floats | None:
    for name in table.find(*_FACTORS):
        if (values := _numbers(table, name)) is not None:
            return np.where(values > 0, values, np.nan)
    return None


def _splits(table: Table) -> Floats | None:
    for name in table.find(*_SPLITS, *_EXTRA_SHARES):
        if (values := _numbers(table, name)) is None:
            continue
        values += fold(name) in _EXTRA_SHARES
        cells = table.cells(name)
        for code, cell in enumerate(cells.distinct):
            if (ratio := _RATIO.fullmatch(cell)) and float(ratio[2]):
                values[cells.coded.codes == code] = float(ratio[1]) / float(ratio[2])
        return np.where((values > 0) & (values != 1), values, np.nan)
    return None


def _numbers(table: Table, name: str) -> Floats | None:
    try:
        table.check_dates_of(name)
        values = table.numbers(name, lenient=True)
    except SourceError:
        return None
    return np.where(np.isfinite(values), values, np.nan)
