"""One series or portfolio, from its source to its backtests."""

import logging
import queue
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from datetime import date

import pandas as pd

import risk
from tasks import forecasts
from tasks.errors import DamagedFileError, LakeError, TailwatchError
from tasks.ingest import Ingested
from tasks.ingest.keeping import store
from tasks.lake import SeriesState
from tasks.lake.history import keep_revisions
from tasks.pipeline.journal import Journal
from tasks.pipeline.run import Run
from tasks.pipeline.stages import Pending, Stages, backtest_tags
from tasks.returns import as_series

logger = logging.getLogger("tailwatch")


class SeriesWork:
    """`prepare` writes nothing, so a run can still be refused. `finish` does the rest.

    A fault is noted and what does not depend on it goes on: after a failed download, the stored
    prices still get the forecasts they lack. Only a lake that cannot be written stops the run.
    """

    def __init__(self, run: Run, name: str, stages: Stages, before: SeriesState | None) -> None:
        self.name = name
        self.faults: list[str] = []
        self.held: str | None = None
        self.held_at: date | None = None
        self.stale: str | None = None
        self.nothing_to_forecast: str | None = None
        self.last_date = before and before.last_date
        self.checks: str | None = None
        self.computed = self.revised = self.left_out_of_date = self.quarantined = 0
        self.steps_done = 0
        self._run = run
        self._stages = stages
        self._before = before
        self._fetched: Ingested | None = None
        self._returns: pd.DataFrame | None = None

    @staticmethod
    def steps(run: Run) -> int:
        return len(run.recipes) + 2

    def prepare(self) -> None:
        run = self._run
        if self.name in run.settings.series:
            with self.noting_faults():
                self._fetch()
            if self._fetched is None and not self._has_stored_prices():
                return
        with self.noting_faults():
            self._returns = self._stages.make_returns(run, self.name, self._fetched)
            if len(self._returns):
                self.last_date = self._returns["date"].iloc[-1].date()
            self.nothing_to_forecast = _why_no_forecast(run, as_series(self._returns))

    def finish(self, journal: Journal) -> None:
        fetched, returns = self._fetched, self._returns
        self._fetched = self._returns = None  # a run holds only the series it is working on
        self._check_not_stopping()
        with self.noting_faults():
            if fetched is not None:
                self.quarantined = store(self._run.lake, self.name, fetched, self._run.run_id)
            self.steps_done = 1
            if returns is not None:
                self._run.lake.write("returns", returns, self.name)
                self._forecast(as_series(returns), journal)
                self._check_not_stopping()
                tags, current = backtest_tags(self._run, self.name)
                if not current or (self._run.kind == "backfill" and self.computed):
                    self._stages.update_backtests(self._run, self.name, tags)
        self.steps_done = self.steps(self._run)

    @contextmanager
    def noting_faults(self, model: str | None = None) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._check_not_stopping()
            if isinstance(error, LakeError) and not isinstance(error, DamagedFileError):
                raise
            message = str(error)
            if not isinstance(error, TailwatchError | risk.InputError):
                logger.debug("Unexpected fault in %s", self.name, exc_info=True)
                message = f"unexpected {type(error).__name__}: {error}"
            if not any(fault.endswith(message) for fault in self.faults):
                self.faults.append(f"model {model}: {message}" if model else message)

    def _fetch(self) -> None:
        self._fetched = fetched = self._stages.fetch_prices(self._run, self.name, self._before)
        self.checks = fetched.checks_json
        self.held, self.held_at, self.stale = fetched.held, fetched.held_at, fetched.stale

    def _has_stored_prices(self) -> bool:
        source = self._run.described.series[self.name].source
        return self._run.lake.tags("prices", self.name).get("source") == source

    def _forecast(self, returns: pd.Series, journal: Journal) -> None:
        """Submit every model that has rows due, and store each one's as they arrive."""
        run, cache = self._run, risk.FitCache()
        waiting: dict[str, tuple[pd.DataFrame, forecasts.Plan, Pending]] = {}
        arrivals: queue.SimpleQueue[str] = queue.SimpleQueue()
        for model, recipe in run.recipes.items():
            self._check_not_stopping()
            with self.noting_faults(model):
                stored, _ = run.lake.read_file("forecasts", self.name, model)
                recompute = journal.wants_recomputed(self.name, model)
                plan = forecasts.plan(returns, recipe, stored, run.span, recompute)
                self.left_out_of_date += plan.left_out_of_date
                if plan.due.empty:
                    self._store(model, stored, plan, None)
                    continue
                pending = self._stages.submit_forecast(
                    self.name, model, returns, recipe, plan.as_of, cache
                )
                waiting[model] = stored, plan, pending
                pending.add_done_callback(lambda _, model=model: arrivals.put(model))  # type: ignore[misc]
        while waiting:
            self._check_not_stopping()
            with suppress(queue.Empty):
                model = arrivals.get(timeout=0.2)
                stored, plan, pending = waiting.pop(model)
                with self.noting_faults(model):
                    self._store(model, stored, plan, pending.result())
                    journal.note_done(self.name, model)

    def _store(
        self, model: str, stored: pd.DataFrame, plan: forecasts.Plan, computed: pd.DataFrame | None
    ) -> None:
        run = self._run
        if computed is not None or plan.obsolete.any():
            merged = forecasts.merge(
                stored, plan, computed, run.recipes[model], run_id=run.run_id, version=run.version
            )
            keep_revisions(run.lake, self.name, model, merged.replaced, run.run_id)
            if len(merged.forecasts):
                run.lake.write("forecasts", merged.forecasts, self.name, model)
            else:
                run.lake.remove("forecasts", self.name, model)
            self.computed += 0 if computed is None else len(computed)
            self.revised += len(merged.replaced)
        self.steps_done += 1

    def _check_not_stopping(self) -> None:
        if self._run.stopping.is_set():
            raise CancelledError


def _why_no_forecast(run: Run, returns: pd.Series) -> str | None:
    window, count = run.settings.window, len(returns)
    if count < window:
        until = f" up to {run.as_of}" if run.as_of else ""
        return (
            f"the window of {window:,} returns is longer than the {count:,} there are{until}: "
            "lower `window` in the configuration, or supply a longer history"
        )
    if run.span.of(returns)[window - 1 :].any():
        return None
    first, last = returns.index[window - 1], returns.index[-1]
    mend = "choose a range within them" if run.span.closed else "set an earlier `start`"
    return (
        f"none of the days asked for can be forecast, only those after {first:%Y-%m-%d} and up to "
        f"the one after {last:%Y-%m-%d}: {mend}"
    )
