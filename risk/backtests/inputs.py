"""Validation of the input of the backtests."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf, nan
from numbers import Integral, Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from risk import checks
from risk.arrays import Flags, Floats
from risk.backtests.horizons import check_horizon, notes_on_overlap, over_horizon, rows_of_horizon
from risk.backtests.results import counted, percent
from risk.backtests.sample import BacktestOptions, Sample
from risk.errors import InputError

# A pit that was saved with three decimals may fall on the wrong side of the level by this much.
_PIT_ROUNDING = 5e-4


def check_options(
    significance: object, seed: object, beta: object = BacktestOptions.beta
) -> BacktestOptions:
    if not isinstance(beta, Real) or not 0 <= float(beta) < inf:
        raise InputError(f"beta is {beta!r}; give a cost of capital of 0 or more, such as 1e-4.")
    significance = checks.fraction(significance, "significance", example=0.05)
    return BacktestOptions(significance, float(beta), checks.whole_number(seed, "seed", least=0))


def line_up(given: Mapping[str, ArrayLike | None]) -> tuple[dict[str, Floats], pd.Index]:
    """Check that losses and forecasts cover the same days. Return their arrays and dates.

    A figure given as None becomes all NaN.
    """
    figures = {name: _numbers(name, value) for name, value in given.items() if value is not None}
    first = next(iter(given))
    days = len(figures.get(first, ()))
    if days == 0:
        raise InputError(f"{first} is empty; give at least one day.")
    for name, figure in figures.items():
        if len(figure) != days:
            raise InputError(
                f"{first} has {counted(days)} and {name} has {len(figure):,}, so they do not line "
                "up. Give both for the same days, with NaN where a figure is missing."
            )
    labels = checks.as_dates(_labels(given, days), first)
    if isinstance(labels, pd.DatetimeIndex):
        _check_order(labels.dropna())
    return {name: figures.get(name, np.full(days, np.nan)) for name in given}, labels


def check_sample(
    loss: ArrayLike | None,
    var: ArrayLike | None,
    es: ArrayLike | None,
    pit: ArrayLike | None,
    level: object,
    options: BacktestOptions,
    horizon: object = 1,
) -> Sample:
    if loss is None or var is None:
        raise InputError(
            f"{'loss' if loss is None else 'var'} is None; give a number for each day."
        )
    level = checks.fraction(level, "level", example=0.99)
    figures, dates = line_up({"loss": loss, "var": var, "es": es, "pit": pit})
    sample = _sample(dates, figures, level, options)
    return over_horizon(_check_figures(_without_tomorrow(sample)), check_horizon(horizon))


def check_frames(
    forecasts: Mapping[str, pd.DataFrame], options: BacktestOptions, horizon: object = None
) -> dict[str, list[Sample]]:
    """Check several models' frames, which must share a horizon, and return their samples."""
    if not isinstance(forecasts, Mapping):
        raise InputError("Give the forecasts as a dict from each model's name to its frame.")
    samples = {model: check_frame(frame, options, horizon) for model, frame in forecasts.items()}
    _refuse_other_time_zone(*((model, found[0].dates) for model, found in samples.items() if found))
    horizons = {at_levels[0].horizon: model for model, at_levels in samples.items() if at_levels}
    if len(horizons) > 1:
        found = " and ".join(f"{model} is over {counted(h)}" for h, model in horizons.items())
        raise InputError(f"The horizons differ: {found}. Compare forecasts of one horizon.")
    return samples


def check_frame(
    forecasts: pd.DataFrame, options: BacktestOptions, horizon: object = None
) -> list[Sample]:
    """Check a forecast frame, and return its sample at each level, without tomorrow's rows."""
    needed, forecasts = ("date", "level", "loss", "var"), checks.as_pandas(forecasts)
    if not isinstance(forecasts, pd.DataFrame) or not set(needed) <= set(forecasts.columns):
        raise InputError(
            f"The forecasts need the columns {', '.join(needed)}. Give a frame such as "
            "rolling_forecast returns."
        )
    forecasts, horizon = rows_of_horizon(forecasts, horizon)
    if forecasts.empty:
        return []
    dates = pd.Index(forecasts["date"])
    if dates.inferred_type == "string":
        raise InputError("The dates are text, which may not sort by time. Use pandas.to_datetime.")
    figures = {
        name: _numbers(name, forecasts[name]) if name in forecasts else np.full(len(dates), np.nan)
        for name in ("loss", "var", "es", "pit")
    }
    levels = _numbers("level", forecasts["level"])
    if forecasts["level"].dtype == np.float32:  # which has no 0.99
        levels = levels.round(6)
    dated = _without_tomorrow(_sample(dates, figures, nan, options))
    samples, rows = [], ~dates.isna()
    for level in sorted(pd.unique(levels).tolist()):
        checks.fraction(level, "level", example=0.99)
        sample = replace(dated, level=level).select(np.flatnonzero(levels[rows] == level))
        if not sample.dates.is_monotonic_increasing:
            sample = sample.select(sample.dates.argsort())
        _check_order(sample.dates)
        if sample.days:
            samples.append(over_horizon(_check_figures(sample), horizon))
    return samples


def notes_on_input(sample: Sample) -> tuple[str, ...]:
    """Return notes on valid input that is probably a mistake. `sample` has no missing day."""
    notes = []
    if sample.level < 0.5:
        notes.append(
            f"level is the confidence level: did you mean {sample.tail:g}, not {sample.level:g}?"
        )
    notes += notes_on_overlap(sample)
    if (sample.var < 0).sum() > sample.days / 2:
        notes.append("VaR is negative on most days, but is read as positive for a loss")
    elif sample.days:
        loss, var = np.abs(sample.loss).mean(), sample.var.mean()
        if sample.days >= 20 and loss > 0 and not loss / 5 < var < 50 * loss:
            notes.append(
                f"the mean VaR is {var / loss:.3g} times the mean size of a day's gain or loss: "
                "check that both are in the same unit"
            )
    beyond = sample.pit - sample.level
    at_odds = int((np.where(sample.breached, -beyond, beyond) > _PIT_ROUNDING).sum())
    if at_odds:
        notes.append(
            f"pit and VaR disagree on whether there was a breach on {counted(at_odds)}: check "
            f"that VaR is at {percent(sample.level)} and that both come from one model"
        )
    return tuple(notes)


def notes_on_last_day(record: Sample) -> tuple[str, ...]:
    """Return a warning if an undated last row has no loss, as it may be tomorrow's forecast."""
    if isinstance(record.dates, pd.DatetimeIndex) or record.days < 2:
        return ()
    if np.isnan(record.loss[-1]) and not np.isnan(record.var[-1]):
        return (
            "the last row has a VaR and no loss, and counts as a missing day: if it is tomorrow's "
            "forecast, leave it out, or index the figures by date",
        )
    return ()


def refuse_infinite(name: str, figure: Floats, labels: pd.Index) -> None:
    _refuse(np.isinf(figure), labels, f"{name} is infinite", "Use NaN for a missing figure.")


def day_name(label: object) -> str:
    if isinstance(label, pd.Timestamp):
        return label.date().isoformat()
    return f"row {label}" if isinstance(label, Integral) else str(label)


def _sample(
    dates: pd.Index, by: Mapping[str, Floats], level: float, options: BacktestOptions
) -> Sample:
    return Sample(dates, by["loss"], by["var"], by["es"], by["pit"], level, options)


def _numbers(name: str, value: ArrayLike) -> Floats:
    is_plain = isinstance(value, pd.Series) and value.dtype == np.float64
    figure = checks.as_floats(np.asarray(value) if is_plain else value, name)
    if figure.ndim != 1:
        raise InputError(f"{name} has the shape {figure.shape}; give one number for each day.")
    return figure


def _labels(given: Mapping[str, ArrayLike | None], days: int) -> pd.Index:
    indexes = {name: value.index for name, value in given.items() if isinstance(value, pd.Series)}
    if not indexes:
        return pd.RangeIndex(days)
    (first, labels), *others = indexes.items()
    for name, index in others:
        if not index.equals(labels):
            _refuse_other_time_zone((first, labels), (name, index))
            ours, theirs = next(
                (pair for pair in zip(labels, index, strict=True) if pair[0] != pair[1]),
                (labels[0], index[0]),
            )
            ours, theirs = _told_apart(ours, theirs)
            raise InputError(
                f"{first} and {name} do not line up: {first} has {ours} where {name} has "
                f"{theirs}. Give both the same index, each forecast under the day that it is for."
            )
    return labels


def _refuse_other_time_zone(*named: tuple[str, pd.Index]) -> None:
    zones = {name: index.tz for name, index in named if isinstance(index, pd.DatetimeIndex)}
    if len(set(map(str, zones.values()))) > 1:
        found = [
            f"{name} has {'no time zone' if zone is None else f'the time zone {zone}'}"
            for name, zone in zones.items()
        ]
        raise InputError(
            f"The time zones of the dates differ: {' and '.join(found)}. Give plain dates, "
            "as with series.tz_localize(None)."
        )


def _told_apart(*labels: object) -> list[str]:
    """Format index labels for an error, showing time of day or type if only that differs."""
    if len(set(map(day_name, labels))) > 1:
        return [day_name(label) for label in labels]
    if all(isinstance(label, pd.Timestamp) for label in labels):
        return [str(label) for label in labels]
    return [f"the {type(label).__name__} {label}" for label in labels]


def _without_tomorrow(sample: Sample) -> Sample:
    undated = np.asarray(sample.dates.isna())
    if not np.isnan(sample.loss[undated]).all():
        raise InputError("A row has a loss and no date. Only tomorrow's rows may lack a date.")
    if not undated.any():
        return sample
    first = int(undated.argmax())
    return sample.select(slice(first) if undated[first:].all() else ~undated)


def _check_order(dates: pd.Index) -> None:
    if not (dates.is_monotonic_increasing and dates.is_unique):
        _refuse(
            np.asarray(dates[1:] <= dates[:-1]),
            dates[1:],
            "The dates repeat or go back",
            "Give each day once, oldest first, for one model of one series.",
        )


def _check_figures(sample: Sample) -> Sample:
    for name in ("loss", "var", "es"):
        refuse_infinite(name, getattr(sample, name), sample.dates)
    _refuse(
        sample.es < sample.var - 1e-9 * np.abs(sample.var),
        sample.dates,
        "ES is below VaR",
        "ES is the mean loss beyond VaR: give both at the same level, in the same unit, and "
        "positive for losses.",
    )
    _refuse(
        (sample.pit < 0) | (sample.pit > 1),
        sample.dates,
        "pit is outside 0 to 1",
        "Give the forecast probability of a loss no larger, as a fraction.",
    )
    return sample


def _refuse(faulty: Flags, labels: pd.Index, fault: str, mend: str) -> None:
    if faulty.any():
        first = day_name(labels[int(faulty.argmax())])
        raise InputError(f"{fault} on {counted(int(faulty.sum()))}, first on {first}. {mend}")
