"""Backtesting all the models of one series at once: tests, ranking and daily zones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from risk.backtests.comparison import RANKING_COLUMNS, ranking_rows
from risk.backtests.inputs import check_frames, check_options
from risk.backtests.regulatory import YEAR, zone_columns
from risk.backtests.running import FORECAST_COLUMNS, backtest_rows
from risk.backtests.sample import Sample
from risk.checks import as_pandas

PERIODS = {"last_250": YEAR, "all": None}

_ZONE_COLUMNS = ("model", "level", "date", "days", "breaches", "zone")


@dataclass(frozen=True)
class ModelBacktests:
    """The three tables that `backtest_models` returns.

    Attributes
    ----------
    backtests
        The rows of `backtest_forecasts` for each `model` and `period`: "last_250" or "all".
    rankings
        The rows of `compare_models` for each `period`.
    zones
        The rows of `daily_zones` for each `model` and `level`.
    """

    backtests: pd.DataFrame
    rankings: pd.DataFrame
    zones: pd.DataFrame


def backtest_models(
    forecasts: Mapping[str, pd.DataFrame],
    *,
    significance: float = 0.05,
    beta: float = 1e-4,
    seed: int = 0,
    horizon: int | None = None,
) -> ModelBacktests:
    """Backtest and rank the models of one series, over the last 250 days and over all.

    Parameters
    ----------
    forecasts
        Each model's name and its frame, as from `rolling_forecast`. Where `as_of` shows that days
        were left out, the last 250 days and the daily zones do not reach back across the hole.
        Models are ranked on the days that all of them forecast, and not at all without any.
    significance, beta, seed, horizon
        As for `backtest_forecasts`.

    Examples
    --------
    >>> import numpy as np, risk
    >>> returns = np.random.default_rng(0).normal(0, 0.01, 800)
    >>> frames = {m: risk.rolling_forecast(returns, m, window=500) for m in ("hs", "fhs-ewma")}
    >>> found = risk.backtest_models(frames)
    >>> found.rankings.groupby("period")["days"].max().to_dict()
    {'all': 300, 'last_250': 250}
    """
    whole = check_frames(forecasts, check_options(significance, seed, beta), horizon)
    stretches = {
        model: _stretches(samples, as_pandas(forecasts[model]))
        for model, samples in whole.items()
        if samples
    }
    latest = {model: parts[-1] for model, parts in stretches.items()}
    periods = [(period, last, latest if last else whole) for period, last in PERIODS.items()]
    backtests = [
        (model, period, *row)
        for model in stretches
        for period, last, samples in periods
        for row in backtest_rows(samples[model], last)
    ]
    rankings = [
        (period, *row) for period, last, samples in periods for row in ranking_rows(samples, last)
    ]
    tracks = [
        (model, sample)
        for model, parts in stretches.items()
        for sample in sorted((s for part in parts for s in part), key=lambda s: s.level)
    ]
    return ModelBacktests(
        pd.DataFrame(backtests, columns=["model", "period", *FORECAST_COLUMNS]),
        pd.DataFrame(rankings, columns=["period", *RANKING_COLUMNS]),
        _zones(tracks),
    )


def _stretches(samples: list[Sample], frame: pd.DataFrame) -> list[list[Sample]]:
    """Split the samples at each gap in the forecasts, so that no "last year" spans a gap."""
    if "as_of" not in frame:
        return [samples]
    dates = frame["date"].to_numpy()
    dated = ~pd.isna(dates)
    # Rows are mostly in order already, where a stable sort has little to do.
    first = dates[dated].argsort(kind="stable")
    days = dates[dated][first]
    starts = days[1:][frame["as_of"].to_numpy()[dated][first[1:]] > days[:-1]]
    if not len(starts):
        return [samples]
    parts = [
        [s.select(starts.searchsorted(s.dates, "right") == part) for s in samples]
        for part in range(len(starts) + 1)
    ]
    return [[sample for sample in part if sample.days] for part in parts]


def _zones(tracks: Sequence[tuple[str, Sample]]) -> pd.DataFrame:
    if not tracks:
        return pd.DataFrame(columns=list(_ZONE_COLUMNS))
    models, samples = zip(*tracks, strict=True)
    track = np.repeat(np.arange(len(tracks)), [sample.days for sample in samples])
    subject = {
        "model": pd.Index(models).take(track),
        "level": np.array([sample.level for sample in samples])[track],
    }
    return pd.DataFrame(subject | zone_columns(samples, YEAR))
