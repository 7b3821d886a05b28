"""Running every backtest on a model's forecasts."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd
from numpy.typing import ArrayLike

from risk.backtests.catalogue import TESTS, BacktestSpec, explain
from risk.backtests.inputs import (
    check_frame,
    check_options,
    check_sample,
    notes_on_input,
    notes_on_last_day,
)
from risk.backtests.results import (
    COLUMNS,
    NOT_APPLICABLE,
    Backtest,
    Finding,
    NotApplicable,
    counted,
)
from risk.backtests.sample import Sample
from risk.checks import whole_number
from risk.doubts import about_levels, warn

FORECAST_COLUMNS = ("level", "start", "end", "days", *COLUMNS)


def backtest(
    loss: ArrayLike,
    var: ArrayLike,
    level: float = 0.99,
    es: ArrayLike | None = None,
    pit: ArrayLike | None = None,
    *,
    significance: float = 0.05,
    beta: float = 1e-4,
    seed: int = 0,
    horizon: int = 1,
    tests: Iterable[str] | None = None,
) -> Backtest:
    """Test forecasts of VaR, and of ES, against the losses that followed.

    Parameters
    ----------
    loss, var
        Each day's loss, and the VaR that was forecast for that day, oldest first, both positive
        for losses and in one unit. Series must share their index. A day on which either is NaN is
        missing: it is counted, is a breach for the FRTB's rules, and is left out of other tests.
    level
        The confidence level of `var` and `es`.
    es
        Each day's ES forecast. Without it, the tests that need it are "not applicable".
    pit
        The forecast probability of a loss no larger than the day's. Likewise optional.
    significance
        A test rejects when its finite-sample p-value, or else its asymptotic one, is no larger.
    beta
        The daily cost of capital in the loss functions.
    seed
        For the p-values that are simulated. The same input and seed give the same result.
    horizon
        The trading days that each loss and forecast span. With a row for each day, the losses then
        overlap: the traffic light allows for that, the other tests take rows that share no day,
        and the rules that are defined for one day are "not applicable".
    tests
        The names of the tests to run. By default, all.

    Raises
    ------
    InputError
        If the series do not line up, a figure is infinite, ES is below VaR, or pit is no
        probability. No breach, all breaches and a single day are ordinary input.

    Examples
    --------
    >>> import risk
    >>> loss, var = [0.0] * 243 + [2.0] * 7, [1.0] * 250
    >>> result = risk.backtest(loss, var, level=0.99)
    >>> result.breaches, result["traffic_light"].verdict, result["basel_plus_factor"].statistic
    (7, 'yellow', 0.65)

    One bad day can breach a ten-day VaR seven times in a row.

    >>> risk.backtest(loss, var, level=0.99, horizon=10)["traffic_light"].verdict
    'green'
    """
    options = check_options(significance, seed, beta)
    names = list(TESTS if tests is None else [tests] if isinstance(tests, str) else tests)
    for name in names:
        explain(name)  # refuses an unknown one
    sample = check_sample(loss, var, es, pit, level, options, horizon)
    warn(about_levels([sample.level]))
    return _run_all(sample, names)


def backtest_forecasts(
    forecasts: pd.DataFrame,
    last: int | None = None,
    *,
    significance: float = 0.05,
    beta: float = 1e-4,
    seed: int = 0,
    horizon: int | None = None,
) -> pd.DataFrame:
    """Backtest a forecast frame at each of its levels.

    With both 97.5% and 99% this also gives `wad`, and a desk test over both levels.

    Parameters
    ----------
    forecasts
        One model's frame, as from `rolling_forecast`: `date`, `level`, `loss`, `var`, and
        optionally `es` and `pit`. Tomorrow's rows, which have no date, are no missing days.
    last
        Test only so many of the latest days.
    significance, beta, seed
        As for `backtest`.
    horizon
        As for `backtest`. By default it is that of the frame's column `horizon`, or else 1. Of a
        frame with several horizons, it picks one.

    Returns
    -------
    DataFrame
        A row for each level and test: `level`, `start`, `end`, `days` (those with a loss and a
        VaR), and the columns of `Backtest.to_frame`. No rows if no day is realised yet.

    Examples
    --------
    >>> import numpy as np, risk
    >>> returns = np.random.default_rng(0).normal(0, 0.01, 800)
    >>> rows = risk.backtest_forecasts(risk.rolling_forecast(returns, "hs", window=500), last=250)
    >>> rows.query("test == 'frtb_desk'")[["level", "days", "verdict"]].values.tolist()
    [[0.975, 250, 'pass'], [0.99, 250, 'pass']]
    """
    samples = check_frame(forecasts, check_options(significance, seed, beta), horizon)
    warn(about_levels(sample.level for sample in samples))
    rows = backtest_rows(samples, None if last is None else whole_number(last, "last", least=1))
    return pd.DataFrame(rows, columns=list(FORECAST_COLUMNS))


def backtest_rows(samples: Sequence[Sample], last: int | None) -> list[tuple[object, ...]]:
    """Compute the rows of `backtest_forecasts` from one model's sample at each level."""
    samples = [sample.latest(last) for sample in samples]
    rows: list[tuple[object, ...]] = []
    for sample in samples:
        result = _run_all(replace(sample, partner=_partner(sample, samples)))
        heading = (sample.level, sample.dates[0], sample.dates[-1], result.days)
        rows += [(*heading, test, *finding) for test, finding in result.findings.items()]
    return rows


def _partner(sample: Sample, samples: Sequence[Sample]) -> Sample | None:
    for ours, theirs in ((0.975, 0.99), (0.99, 0.975)):
        if sample.is_at(ours):
            return next((other for other in samples if other.is_at(theirs)), None)
    return None


def _run_all(record: Sample, tests: Iterable[str] = TESTS) -> Backtest:
    every = _by_need(record)
    apart = _by_need(record.apart()) if record.overlap > 1 else every
    findings = {}
    for name in tests:
        test = TESTS[name]
        samples = apart if test.over_horizon == "apart" else every
        findings[name] = finding = _run(test, samples[test.needs], samples[None])
        if samples is not every and samples[test.needs].days:
            periods = counted(samples[test.needs].days, "period")
            findings[name] = finding._replace(
                detail=f"{finding.detail}; on {periods} with no overlap"
            )
    complete = every["var"]
    notes = notes_on_input(complete) + notes_on_last_day(record)
    # A frame has no other place for the notes, and they must not get lost on the way to a report.
    if count := findings.get("breaches"):
        findings["breaches"] = count._replace(detail="; ".join([count.detail, *notes]))
    missing = record.days - complete.days
    return Backtest(
        record.level, complete.days, missing, complete.breaches, notes, findings, record.horizon
    )


def _by_need(record: Sample) -> dict[str | None, Sample]:
    return {
        needs: record.having(needs) if needs else record for needs in (None, "var", "es", "pit")
    }


def _run(test: BacktestSpec, sample: Sample, record: Sample) -> Finding:
    if record.horizon > 1 and test.over_horizon == "none":
        return Finding(verdict=NOT_APPLICABLE, detail="it is defined for one-day VaR only")
    try:
        if not sample.days:
            raise NotApplicable(
                "no day has both a loss and a VaR"
                if record.missing.all()
                else f"it needs {test.needs}"
            )
        finding = test.run(sample)
    except NotApplicable as reason:
        finding = Finding(verdict=NOT_APPLICABLE, detail=str(reason))
    if not sample.days or sample.days == record.days:
        return finding
    detail = (
        f"{finding.detail}; {counted(record.days - sample.days)} with a missing figure left out"
    )
    if unseen := record.breaches - sample.breaches:
        detail += f", {counted(unseen, 'breach')} among them"
    return finding._replace(detail=detail)
