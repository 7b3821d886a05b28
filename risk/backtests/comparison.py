"""Ranking models by their accuracy on common days, and measuring how much their VaR swings."""

import warnings
from collections.abc import Mapping, Sequence
from functools import reduce
from math import ceil, nan, sqrt

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from risk.arrays import Flags, Floats
from risk.backtests.confidence_set import confidence_p_values
from risk.backtests.inputs import (
    check_frames,
    check_options,
    day_name,
    line_up,
    refuse_infinite,
)
from risk.backtests.results import counted, percent
from risk.backtests.sample import BacktestOptions, Sample
from risk.backtests.scores import daily_fz0
from risk.checks import whole_number
from risk.errors import InputError, MissingForecastWarning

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
_MOST_BATCHES = 1_000
# Daily scores that differ by less than this are one model's, under two names.
_SAME_SCORE = 1e-9


def compare_models(
    forecasts: Mapping[str, pd.DataFrame],
    last: int | None = None,
    *,
    significance: float = 0.05,
    seed: int = 0,
    horizon: int | None = None,
) -> pd.DataFrame:
    """Rank models of one series by their FZ0 score, on the days that all of them forecast.

    Parameters
    ----------
    forecasts
        Each model's name and its frame, as from `rolling_forecast`. A day counts when every model
        has a loss, a VaR and a positive ES for it. A model with no such day is not ranked.
        A row without those figures raises `MissingForecastWarning`.
    last
        Use only so many of the latest common days.
    significance
        The size of the model confidence set: 0.05 gives the 95% set.
    seed
        For the confidence set's bootstrap.
    horizon
        As for `backtest_forecasts`. Losses that overlap are compared on days that lie a whole
        horizon apart, and `days` counts those.

    Returns
    -------
    DataFrame
        A row for each level and model, best first: `model`, `level`, `days`, `rank`, `fz0_score`;
        `dm_statistic` and the two-sided `dm_p_value` of Diebold and Mariano's test against the
        best (NaN for the best); `mcs_p_value` and `in_confidence_set`; and the measures of
        `procyclicality`. With fewer than 30 days the p-values are NaN and no model is excluded.

    Examples
    --------
    >>> import numpy as np, risk
    >>> returns = np.random.default_rng(0).normal(0, 0.01, 2000)
    >>> right = risk.rolling_forecast(returns, "hs", levels=[0.975], window=500)
    >>> low = right.assign(var=right["var"] / 2, es=right["es"] / 2)
    >>> ranking = risk.compare_models({"low": low, "right": right})
    >>> ranking[["model", "rank", "in_confidence_set"]].values.tolist()
    [['right', 1, True], ['low', 2, False]]
    """
    samples = check_frames(forecasts, check_options(significance, seed), horizon)
    rows = ranking_rows(samples, None if last is None else whole_number(last, "last", least=1))
    if lacking := [
        f"{model} on {counted(count)} at {percent(sample.level)}"
        for model, at_levels in samples.items()
        for sample in at_levels
        if (count := int((~_scored(sample)).sum()))
    ]:
        message = (
            f"A loss, a VaR or a positive ES is missing for {', '.join(lacking)}. Those days are "
            "left out for all models; a model with no other day is not ranked."
        )
        warnings.warn(message, MissingForecastWarning, stacklevel=2)
    elif not rows and any(samples.values()):
        raise InputError("The models have no day in common. Give forecasts for the same days.")
    return pd.DataFrame(rows, columns=list(RANKING_COLUMNS))


def _scored(sample: Sample) -> Flags:
    return ~sample.missing & (sample.es > 0)


def ranking_rows(
    samples: Mapping[str, Sequence[Sample]], last: int | None
) -> list[tuple[object, ...]]:
    """Compute the rows of `compare_models` from each model's sample at each level."""
    by_level: dict[float, dict[str, Sample]] = {}
    for model, at_levels in samples.items():
        for sample in at_levels:
            if (scored := _scored(sample)).any():
                kept = sample if scored.all() else sample.select(scored)
                by_level.setdefault(sample.level, {})[model] = kept
    rows = []
    for _, rivals in sorted(by_level.items()):
        common = reduce(pd.Index.intersection, (sample.dates for sample in rivals.values()))
        if len(common):
            rows += _rank({model: _on(common, one).latest(last) for model, one in rivals.items()})
    return rows


def _on(dates: pd.Index, sample: Sample) -> Sample:
    return sample if sample.days == len(dates) else sample.select(sample.dates.searchsorted(dates))


def procyclicality(var: ArrayLike) -> dict[str, float]:
    """Measure how much a daily VaR, and so the capital or margin that follows it, swings.

    Murphy, Vasios and Vause (2014), "An investigation into the procyclicality of risk-based
    initial margin models".

    Returns
    -------
    dict
        `peak_to_trough`, the highest VaR over the lowest, and `rise_1d`, `rise_5d` and `rise_30d`,
        the largest relative rise from one day to so many days later (0.5 is 50%; 0 if it never
        rose). Days whose VaR is NaN are skipped. A measure is NaN where there are too few days, or
        where a VaR is not positive.

    Examples
    --------
    >>> import risk
    >>> risk.procyclicality([2.0, 3.0, 4.0, 1.0])
    {'peak_to_trough': 4.0, 'rise_1d': 0.5, 'rise_5d': nan, 'rise_30d': nan}
    """
    figures, labels = line_up({"var": var})
    values = figures["var"]
    refuse_infinite("var", values, labels)
    return _swings(values)


def _swings(values: Floats) -> dict[str, float]:
    measures = dict.fromkeys(("peak_to_trough", *_RISES), nan)
    if np.isnan(values).all() or (values <= 0).any():
        return measures
    measures["peak_to_trough"] = float(np.fmax.reduce(values) / np.fmin.reduce(values))
    for name, days in _RISES.items():
        largest = np.fmax.reduce(values[days:] / values[:-days], initial=nan)
        measures[name] = float(np.maximum(largest - 1, 0.0))
    return measures


def diebold_mariano(differences: Floats) -> tuple[float, float]:
    """Test score differences for a mean of zero (Diebold and Mariano, 1995), two-sided.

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


def _rank(samples: Mapping[str, Sample]) -> list[tuple[object, ...]]:
    _check_same_losses(samples)
    swings = {model: _swings(sample.var).values() for model, sample in samples.items()}
    samples = {model: sample.apart() for model, sample in samples.items()}
    daily = {model: daily_fz0(sample) for model, sample in samples.items()}
    means = {model: float(scores.mean()) for model, scores in daily.items()}
    best, *others = models = sorted(daily, key=lambda model: (means[model], str(model)))
    level, days, options = samples[best].level, samples[best].days, samples[best].options

    against_best = dict.fromkeys(models, (nan, nan))
    p_values = [nan] * len(models)
    if days >= _FEWEST_DAYS:
        against_best |= {model: diebold_mariano(daily[model] - daily[best]) for model in others}
        p_values = _confidence_set([daily[model] for model in models], options)

    rows: list[tuple[object, ...]] = []
    for model, p_value in zip(models, p_values, strict=True):
        rank = 1 + sum(mean < means[model] - _SAME_SCORE for mean in means.values())
        tests = (*against_best[model], p_value, not p_value < options.significance)
        rows.append((model, level, days, rank, means[model], *tests, *swings[model]))
    return rows


def _check_same_losses(samples: Mapping[str, Sample]) -> None:
    (first, ours), *others = samples.items()
    for model, theirs in others:
        # The margin allows for figures that were rounded on their way through a file.
        differ = np.abs(theirs.loss - ours.loss) > 1e-3 * np.abs(ours.loss).max()
        if differ.any():
            raise InputError(
                f"{first} and {model} have different losses, first on "
                f"{day_name(ours.dates[int(differ.argmax())])}. Compare forecasts of one series, "
                "in one unit."
            )


def _confidence_set(scores: list[Floats], options: BacktestOptions) -> list[float]:
    """Return each model's p-value in the model confidence set."""
    # The difference of two equal models cannot be standardised, so one stands for its twins.
    twins = [
        next(i for i, other in enumerate(scores) if np.abs(own - other).max() < _SAME_SCORE)
        for own in scores
    ]
    distinct = sorted(set(twins))
    if len(distinct) == 1:
        return [1.0] * len(scores)

    daily = np.column_stack([scores[i] for i in distinct])
    # The blocks are sqrt(N) days long on average. In a long history they start and end on whole
    # batches of a few days, which leaves the means as they are and bounds the bootstrap's cost.
    batch = ceil(len(daily) / _MOST_BATCHES)
    means = daily.mean(axis=0)
    batches = means + np.add.reduceat(daily - means, np.arange(0, len(daily), batch)) / batch
    block = max(int(sqrt(len(daily)) / batch), 1)
    p_values = confidence_p_values(batches, block, options.seed)
    return [float(p_values[distinct.index(twin)]) for twin in twins]
