"""The thin Prefect task around each stage. Task runs are named by series and model."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import pandas as pd
from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import TaskRunner

import risk
from flows.server.internals import tidy_logs
from flows.server.temporary import expect_task_run
from tasks import forecasts
from tasks.ingest import Ingested
from tasks.lake import Lake, SeriesState
from tasks.pipeline import Run, Stages, stages
from tasks.report import Summary, publish_summary

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

tidy_logs()

# The lake is the only cache, and the only place for results.
_UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


@task(task_run_name="ingest {series}", **_UNCACHED)
def ingest(run: Run, series: str, before: SeriesState | None) -> Ingested:
    """Read a source, and validate its prices with Great Expectations."""
    return stages.fetch_prices(run, series, before)


@task(task_run_name="returns {series}", **_UNCACHED)
def returns(run: Run, series: str, fetched: Ingested | None) -> pd.DataFrame:
    """Log returns of a series or a portfolio."""
    return stages.make_returns(run, series, fetched)


@task(task_run_name="forecast {series} {model}", **_UNCACHED)
def forecast(
    series: str,
    model: str,
    returns: pd.Series,
    recipe: forecasts.Recipe,
    as_of: pd.DatetimeIndex,
    cache: risk.FitCache,
) -> pd.DataFrame:
    """VaR and ES of one series and model. Needs no lake, so it runs on any worker."""
    return forecasts.compute(returns, recipe, as_of, cache)


@task(task_run_name="backtest {series}", **_UNCACHED)
def backtest(run: Run, series: str, tags: dict[str, str]) -> None:
    """Backtest and rank the models of one series."""
    stages.update_backtests(run, series, tags)


@task(task_run_name="report", **_UNCACHED)
def report(lake: Lake) -> Summary:
    """Publish the pages and the day's figures."""
    return publish_summary(lake)


def counted(step: Task[Parameters, Result]) -> Callable[Parameters, Result]:
    def call(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        expect_task_run()
        return cast(Callable[Parameters, Result], step)(*args, **kwargs)

    return call


def as_tasks(runner: TaskRunner[Any]) -> Stages:
    """Forecasts fan out to the runner. The other stages need the lake, and stay in this process."""

    def submit_forecast(*arguments: Any) -> stages.Pending:
        expect_task_run()
        names = ("series", "model", "returns", "recipe", "as_of", "cache")
        parameters = dict(zip(names, arguments, strict=True))
        return cast(stages.Pending, runner.submit(forecast, parameters=parameters))

    return Stages(counted(ingest), counted(returns), submit_forecast, counted(backtest))
