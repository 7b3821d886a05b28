"""Convert rates to percent and volatilities to points, and spot a unit that was left unsaid."""

import numpy as np

from tasks.sources.options import Kind, Unit
from tasks.tables import Table
from tasks.tables.numbers import Floats

_PERCENT = {None: 1.0, "percent": 1.0, "fraction": 100.0, "bp": 0.01}


def in_percent(values: Floats, unit: Unit | None) -> Floats:
    """Convert values from `unit` to percent, so that 0.0425 gives exactly 4.25."""
    if _PERCENT[unit] == 1:
        return values
    with np.errstate(over="ignore"):
        return (values * _PERCENT[unit]).round(12)


def numbers_in_unit(table: Table, column: str, unit: Unit | None) -> Floats:
    """Return a column's numbers in `unit`, into which a cell such as "4.25%" is converted."""
    values = table.numbers(column)
    has_sign = table.cells(column).matching(".*%.*")
    if not has_sign.any():
        return values
    return np.where(has_sign, (values * 100 / _PERCENT[unit]).round(12), values)


def doubtful_unit(histories: list[Floats], kind: Kind, unit: Unit | None) -> str | None:
    """Warn if rates or volatilities seem to be in the wrong unit, such as fractions for percent.

    `histories` are in order of date: one for a series, and one for each tenor of a curve.
    """
    histories = [one[np.isfinite(one)] for one in histories]
    sizes = np.abs(np.concatenate([[], *histories]))
    if unit == "percent" or kind not in ("rate", "volatility") or not len(sizes):
        return None
    typical = float(np.median(sizes))
    if kind == "volatility":
        is_small, is_large = typical < 1.5, typical > 400
    else:
        # Japan's yields stayed under 0.25% for years, but moved over 0.2 basis points a day.
        moves = np.abs(np.concatenate([np.diff(one) for one in histories]))
        is_small = 0.002 < np.quantile(sizes, 0.99) < 0.25 and moves.sum() <= 0.002 * len(moves)
        is_large = typical > 50
    if not (is_small or is_large):
        return None
    what = f"{'volatilities' if kind == 'volatility' else 'rates'} are typically {typical:.3g}%"
    if unit is not None:
        return f'with unit = "{unit}", its {what}: check the unit'
    likely, name = ("fraction", "fractions") if is_small else ("bp", "basis points")
    return (
        f'its {what}, so they seem to be {name}. If they are, set unit = "{likely}"; '
        'if they are percent, set unit = "percent"'
    )
