"""Which of several models to trust: accuracy on common days, and steadiness."""

from collections.abc import Mapping
from functools import reduce
from math import nan, sqrt

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from risk.backtests.inputs import (
    check_last,
    check_options,
    day_name,
    line_up,
    realised_by_level,
    sample_of,
)
from risk.backtests.sample import Floats, Options
from risk.backtests.scores import daily_fz0
from risk.errors import InputError

_RISES = {"rise_1d": 1, "rise_5d": 5, "rise_30d": 30}
RANKING_COLUMNS = (
    "model",
    "level",
    "days",
    "rank",
    "fz0_score",
    "dm_statistic",
    "dm_p_value",
    "mcs_p_value",
    "in_confidence_set",
    "peak_to_trough",
    *_RISES,
)

# On fewer days than this the models are ranked, but their differences are not tested.
_FEWEST_DAYS = 30
_RESAMPLES = 1_000
# Daily scores that differ by less than this are one model's, under two names.
_SAME_SCORE = 1e-9


def compare_models(
    forecasts: Mapping[str, pd.DataFrame],
    last: int | None = None,
    *,
    significance: float = 0.05,
    seed: int = 0,
) -> pd.DataFrame:
    """Rank models of one series by their FZ0 score, on the days that all of them forecast.

    Parameters
    ----------
    forecasts
        Each model's name and its frame, as from `rolling_forecast`. A day counts when every model
        has a loss, a VaR and a positive ES for it. A model with no such day is not ranked.
    last
        Use only so many of the latest common days.
    significance
        The size of the model confidence set: 0.05 gives the 95% set.
    seed
        For the confidence set's bootstrap.

    Returns
    -------
    DataFrame
        A row for each level and model, best first: `model`, `level`, `days`, `rank`, `fz0_score`;
        `dm_statistic` and the two-sided `dm_p_value` of Diebold and Mariano's test against the
        best (NaN for the best); `mcs_p_value` and `in_confidence_set`; and the measures of
        `procyclicality`. With fewer than 30 days the p-values are NaN and no model is excluded.
    """
    if not isinstance(forecasts, Mapping):
        raise InputError("Give the forecasts as a dict from each model's name to its frame.")
    options, period = check_options(significance, seed), check_last(last)
    by_level: dict[float, dict[str, pd.DataFrame]] = {}
    for model, frame in forecasts.items():
        for level, rows in realised_by_level(frame).items():
            sample = sample_of(rows, level, options)
            scored = ~sample.missing & (sample.es > 0)
            if scored.any():
                by_level.setdefault(level, {})[model] = rows[scored]
    records = []
    for level, tables in sorted(by_level.items()):
        common = reduce(pd.Index.intersection, (rows.index for rows in tables.values()))[period]
        if len(common):
            tables = {model: rows.reindex(common) for model, rows in tables.items()}
            records += _rank(tables, level, options)
    return pd.DataFrame(records, columns=list(RANKING_COLUMNS))


def procyclicality(var: ArrayLike) -> dict[str, float]:
    """How much a VaR, and so the capital or margin that follows it, swings.

    Murphy, Vasios and Vause (2014), "An investigation into the procyclicality of risk-based
    initial margin models".

    Returns
    -------
    dict
        `peak_to_trough`, the highest VaR over the lowest, and `rise_1d`, `rise_5d` and `rise_30d`,
        the largest relative rise from one day to so many days later (0.5 is 50%; 0 if it never
        rose). Days whose VaR is NaN are skipped. A measure is NaN where there are too few days, or
        where a VaR is not positive.
    """
    values = line_up({"var": var})[0]["var"]
    measures = dict.fromkeys(("peak_to_trough", *_RISES), nan)
    if np.isnan(values).all() or (values <= 0).any():
        return measures
    measures["peak_to_trough"] = float(np.nanmax(values) / np.nanmin(values))
    for name, days in _RISES.items():
        rises = values[days:] / values[:-days] - 1
        if not np.isnan(rises).all():
            measures[name] = max(float(np.nanmax(rises)), 0.0)
    return measures


def diebold_mariano(differences: Floats) -> tuple[float, float]:
    """The statistic and two-sided p-value of Diebold and Mariano (1995) for a mean of zero.

    The variance is Newey and West's, with floor(4 (N / 100)^(2/9)) lags.
    """
    if np.abs(differences).max() < _SAME_SCORE:
        return 0.0, 1.0
    days, mean = len(differences), float(differences.mean())
    centred, lags = differences - mean, int(4 * (days / 100) ** (2 / 9))
    variance = (centred * centred).sum() + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] * centred[:-lag]).sum()
        for lag in range(1, lags + 1)
    )
    if variance <= days * _SAME_SCORE**2:
        return nan, nan
    statistic = days * mean / sqrt(variance)
    return statistic, float(2 * ndtr(-abs(statistic)))


def _rank(
    tables: Mapping[str, pd.DataFrame], level: float, options: Options
) -> list[tuple[object, ...]]:
    _check_same_losses(tables)
    samples = {model: sample_of(rows, level, options) for model, rows in tables.items()}
    daily = {model: daily_fz0(sample) for model, sample in samples.items()}
    means = {model: float(scores.mean()) for model, scores in daily.items()}
    models = sorted(daily, key=lambda model: (means[model], str(model)))
    best, days = models[0], len(daily[models[0]])
    enough = days >= _FEWEST_DAYS
    p_values = (
        _confidence_set([daily[m] for m in models], options) if enough else [nan] * len(models)
    )
    return [
        (
            model,
            level,
            days,
            1 + sum(mean < means[model] - _SAME_SCORE for mean in means.values()),
            means[model],
            *(
                diebold_mariano(daily[model] - daily[best])
                if enough and model != best
                else (nan, nan)
            ),
            p_value,
            not p_value < options.significance,
            *procyclicality(samples[model].var).values(),
        )
        for model, p_value in zip(models, p_values, strict=True)
    ]


def _check_same_losses(tables: Mapping[str, pd.DataFrame]) -> None:
    (first, ours), *others = tables.items()
    loss = ours["loss"].to_numpy(float)
    for model, theirs in others:
        # The margin allows for figures that were rounded on their way through a file.
        differ = np.abs(theirs["loss"].to_numpy(float) - loss) > 1e-3 * np.abs(loss).max()
        if differ.any():
            raise InputError(
                f"{first} and {model} have different losses, first on "
                f"{day_name(ours.index[int(differ.argmax())])}. Compare forecasts of one series, "
                "in one unit."
            )


def _confidence_set(scores: list[Floats], options: Options) -> list[float]:
    """Each model's p-value in Hansen, Lunde and Nason's (2011) model confidence set."""
    # arch cannot standardise the difference of two equal models, so one stands for all its twins.
    twins = [
        next(i for i, other in enumerate(scores) if np.abs(own - other).max() < _SAME_SCORE)
        for own in scores
    ]
    distinct = sorted(set(twins))
    if len(distinct) == 1:
        return [1.0] * len(scores)

    from arch.bootstrap import MCS

    losses = np.column_stack([scores[i] for i in distinct])
    confidence_set = MCS(losses, options.significance, _RESAMPLES, seed=options.seed)
    # A model that is worse by the same amount each day has an infinite statistic, and rightly so.
    with np.errstate(divide="ignore", invalid="ignore"):
        confidence_set.compute()
    p_values = confidence_set.pvalues["Pvalue"]
    return [float(p_values.loc[distinct.index(twin)]) for twin in twins]
