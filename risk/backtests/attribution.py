"""P&L attribution: does a risk model's P&L follow the desk's own?

The two statistics and their thresholds are those of the FRTB (Basel Framework, MAR32).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr

from risk import checks
from risk.arrays import Floats
from risk.backtests.regulatory import YEAR
from risk.backtests.results import GREEN, RED
from risk.errors import InputError

AMBER = "amber"

# A file may have changed its habit lately, which a whole year would hide.
_PERIODS = (YEAR, 20)
_FEWEST_DAYS = 5
_SIZE_RATIO = 10


@dataclass(frozen=True)
class Attribution:
    """The result of `pnl_attribution`.

    Attributes
    ----------
    spearman
        The rank correlation of the two P&Ls.
    ks
        The Kolmogorov-Smirnov distance between their distributions.
    zone
        "green", "amber" or "red".
    days
        How many days were compared. The thresholds are meant for 250.
    notes
        Whatever in the desk's P&L looks like a mistake, in words.
    """

    spearman: float
    ks: float
    zone: str
    days: int
    notes: tuple[str, ...] = ()


def pnl_attribution(desk: checks.Values, model: checks.Values, last: int = YEAR) -> Attribution:
    """Compare the desk's hypothetical P&L with the risk model's P&L for the same holdings.

    Green needs a rank correlation above 0.80 and a Kolmogorov-Smirnov distance below 0.09. Red is
    a correlation below 0.70 or a distance above 0.12. Anything else is amber.

    Parameters
    ----------
    desk, model
        Gains in one unit, indexed by the day of the outcome. Days that either lacks are left out.
    last
        How many of the latest common days to compare.

    Examples
    --------
    >>> import risk
    >>> model = np.random.default_rng(0).normal(0, 1000, 250)
    >>> risk.pnl_attribution(model.round(), model).zone
    'green'
    >>> result = risk.pnl_attribution(2 * model, model)  # the model misses half of the risk
    >>> round(result.spearman, 2), result.ks, result.zone
    (1.0, 0.18, 'red')
    """
    both = side_by_side(desk=desk, model=model)
    days = both.dropna().tail(checks.whole_number(last, "last", least=2))
    if len(days) < 2:
        raise InputError(
            f"desk and model have {len(days)} day(s) in common, and attribution needs two or more. "
            "Index both by the day of the outcome."
        )
    if (days.nunique() == 1).all():
        raise InputError("Neither P&L ever changes, so there is nothing to compare.")
    theirs, ours = days.to_numpy().T
    spearman, ks = _spearman(theirs, ours), _ks_distance(theirs, ours)
    is_red, is_green = spearman < 0.70 or ks > 0.12, spearman > 0.80 and ks < 0.09
    zone = RED if is_red else GREEN if is_green else AMBER
    return Attribution(spearman, ks, zone, len(days), pnl_mistakes(both["desk"], both["model"]))


def side_by_side(**given: checks.Values) -> pd.DataFrame:
    """Align daily P&L or VaR series as columns of one table, with NaN for a missing day."""
    columns = {name: _by_day(values, name) for name, values in given.items()}
    undated = [name for name, one in columns.items() if not isinstance(one.index, pd.DatetimeIndex)]
    if undated and len(undated) < len(columns):
        raise InputError(
            f"{undated[0]} has no dates. Index all by the day of the outcome, or none."
        )
    is_plain = any(not isinstance(values, pd.Series) for values in given.values())
    if undated and is_plain and len(sizes := {len(one) for one in columns.values()}) > 1:
        raise InputError(
            f"{' and '.join(given)} have {' and '.join(map(str, sorted(sizes)))} days. Give one "
            "figure for each day, or index them by date."
        )
    return pd.concat(columns, axis=1, sort=True)


def _by_day(values: checks.Values, what: str) -> "pd.Series[float]":
    values = checks.dated(values, what)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    numbers = checks.as_floats(values, what)
    if numbers.ndim != 1 or np.isinf(numbers).any():
        raise InputError(f"{what} must be one finite number for each day, or NaN for none.")
    if not isinstance(values, pd.Series):
        return pd.Series(numbers)
    index = checks.as_dates(values.index, what)
    if isinstance(index, pd.DatetimeIndex):
        index = index.tz_localize(None).normalize()
    series = pd.Series(numbers, index)[index.notna()].sort_index()  # tomorrow's row has no date
    if not checks.ordered(series.index, what).is_unique:
        raise InputError(f"The index of {what} repeats a label. Keep one row for each day.")
    return series


def pnl_mistakes(desk: "pd.Series[float]", model: "pd.Series[float]") -> tuple[str, ...]:
    """Name the usual mistakes that the desk's P&L seems to have. Both share one index.

    They are the wrong sign, a running total, dates that are a day off, and another unit. Each
    text follows the name of the P&L, as in "actual seems to be ...".
    """
    common = desk.index[desk.notna() & model.notna()]
    for days in _PERIODS if len(common) else ():
        recent = desk.index >= common[-days:].min()
        if found := _mistakes(desk[recent], model[recent]):
            return tuple(
                found if days == YEAR else (f"{t} (in its last {days} days)" for t in found)
            )
    return ()


def _mistakes(desk: "pd.Series[float]", model: "pd.Series[float]") -> list[str]:
    mended = {
        "seems to be a running total: give each day's own P&L": desk.dropna().diff(),
        "seems to be dated a day late: give each figure the day whose close it ends at": (
            desk.dropna().shift(-1)
        ),
        "seems to be dated a day early: give each figure the day whose close it ends at": (
            desk.dropna().shift(1)
        ),
    }
    fit, found = _proven_correlation(desk, model), []
    fits = {text: _proven_correlation(one, model) for text, one in mended.items()}
    best = max(fits, key=lambda text: abs(fits[text]))
    if abs(fits[best]) > abs(_spearman(*_common(desk, model))) + 0.2:
        desk, fit, found = mended[best], fits[best], [best]
    if fit < 0:
        found.append("seems to have the wrong sign: write a gain as a positive number")

    theirs, ours = _common(desk, model)
    moved = (theirs != 0) & (ours != 0)
    if moved.sum() >= _FEWEST_DAYS - 2:
        ratio = float(np.median(np.abs(theirs[moved])) / np.median(np.abs(ours[moved])))
        if not 1 / _SIZE_RATIO < ratio < _SIZE_RATIO:
            unit = {-2: "millions", -1: "thousands"}.get(round(np.log10(ratio) / 3))
            unit = unit if ratio < 1 / 300 else None
            found.append(
                f"seems to be in {unit or 'another unit'}, as it is typically {ratio:.3g} times "
                "the model's P&L: give whole units of the same currency"
            )
    return found


def _common(one: "pd.Series[float]", other: "pd.Series[float]") -> Floats:
    return pd.concat([one, other], axis=1, sort=False).dropna().to_numpy(float).T


def _proven_correlation(one: "pd.Series[float]", other: "pd.Series[float]") -> float:
    """Return the rank correlation if it is strong and statistically significant, and else 0."""
    pairs = _common(one, other)
    if (freedom := pairs.shape[1] - 2) < _FEWEST_DAYS - 2 or abs(rho := _spearman(*pairs)) < 0.5:
        return 0.0
    t = abs(rho) * np.sqrt(freedom / max(1 - rho**2, 1e-12))
    return rho if stdtr(freedom, -t) < 1e-4 else 0.0


def _spearman(one: Floats, other: Floats) -> float:
    """Return the rank correlation. A P&L that never changes explains nothing, which gives 0."""
    x, y = (pd.Series(each).rank().to_numpy() - (each.size + 1) / 2 for each in (one, other))
    return float(x @ y / np.sqrt((x @ x) * (y @ y))) if x.any() and y.any() else 0.0


def _ks_distance(one: Floats, other: Floats) -> float:
    """Return the Kolmogorov-Smirnov distance, from counts so that 30 of 250 is exactly 0.12."""
    points = np.concatenate([one, other])
    below, beside = (np.searchsorted(np.sort(each), points, "right") for each in (one, other))
    return int(np.abs(below - beside).max()) / one.size
