"""Streaming the series through the stages, a few at a time, so that memory stays bounded."""

import contextvars
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from datetime import date

from tasks.errors import LakeError, SettingsError
from tasks.pipeline.journal import Journal
from tasks.pipeline.recording import RunResult, previous_states, record_run
from tasks.pipeline.run import Run
from tasks.pipeline.series import SeriesWork
from tasks.pipeline.stages import Stages
from tasks.settings import Settings

Progress = Callable[[int, int], None]


def run_pipeline(
    settings: Settings, as_of: date | None = None, series: Sequence[str] | None = None
) -> RunResult:
    """A daily run without Prefect, alerts or the report."""
    run = Run.daily(settings, as_of, series)
    with run.lake.lock():
        return process(run, Stages())


def process(
    run: Run, stages: Stages, *, lanes: int = 2, progress: Progress | None = None
) -> RunResult:
    """Carry out a run on a locked lake, with `lanes` series under way at a time."""
    _check_names_against_lake(run)
    before = previous_states(run.lake)
    journal = Journal(run)
    works = {name: SeriesWork(run, name, stages, before.get(name)) for name in run.names}
    series = [work for name, work in works.items() if name in run.settings.series]
    portfolios = [work for name, work in works.items() if name in run.settings.portfolios]

    def advance(work: SeriesWork) -> None:
        """A series with nothing to forecast waits: if all are so, the lake stays as it was."""
        work.prepare()
        if not _only_lacks_data(work):
            work.finish(journal)

    def show_progress() -> None:
        if progress is not None:
            done = sum(work.steps_done for work in works.values())
            progress(done, len(works) * SeriesWork.steps(run))

    def finish_waiting(group: list[SeriesWork]) -> None:
        waiting = [work for work in group if _only_lacks_data(work)]
        _in_lanes(run, lambda work: work.finish(journal), waiting, lanes, show_progress)

    # Portfolios come last, because they read their members' prices from the lake.
    for group in filter(None, (series, portfolios)):
        _in_lanes(run, advance, group, lanes, show_progress)
        if group is (series or portfolios):
            _refuse_if_nothing_to_do(run, group)
        finish_waiting(group)
    result = record_run(run, works, before)
    journal.close()
    return result


def _in_lanes(
    run: Run,
    step: Callable[[SeriesWork], None],
    works: Iterable[SeriesWork],
    lanes: int,
    show_progress: Callable[[], None],
) -> None:
    """No lane outlives this call, so nothing writes once the lake is unlocked."""
    with ThreadPoolExecutor(lanes, thread_name_prefix="series") as pool:
        try:
            pending = {pool.submit(contextvars.copy_context().run, step, work) for work in works}
            while pending:
                done, pending = wait(pending, timeout=0.25, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
                show_progress()
        except BaseException:
            run.stopping.set()
            pool.shutdown(cancel_futures=True)
            raise


def _only_lacks_data(work: SeriesWork) -> bool:
    return work.nothing_to_forecast is not None and not work.faults and work.held is None


def _refuse_if_nothing_to_do(run: Run, works: list[SeriesWork]) -> None:
    """One young series among sound ones is no mistake, even when a run covers it alone."""
    if not all(_only_lacks_data(work) for work in works):
        return
    others = [name for name in run.settings.series if name not in run.names]
    lengths = (len(run.lake.read("prices", name, columns=["date"])) for name in others)
    if run.kind == "daily" and any(length > run.settings.window for length in lengths):
        return
    raise SettingsError(_listed({work.name: work.nothing_to_forecast for work in works}))


def _listed(reasons: Mapping[str, str | None]) -> str:
    lines = [f"  {name}: {reason}." for name, reason in reasons.items()]
    more = [f"  and {len(lines) - 5} more."] if len(lines) > 5 else []
    return "\n".join(["There is nothing to forecast, so the lake is unchanged.", *lines[:5], *more])


def _check_names_against_lake(run: Run) -> None:
    """On Windows and macOS, a name that differs only in case would write into another's folder."""
    stored = {name.casefold(): name for name in run.lake.series("returns")}
    pairs = [(name, stored.get(name.casefold())) for name in run.names]
    for name in run.names:
        models = {model.casefold(): model for model in run.lake.models(name)}
        pairs += [(model, models.get(model.casefold())) for model in run.recipes]
    for name, other in pairs:
        if other not in (None, name):
            raise LakeError(
                f"The lake {run.lake.root} holds {other!r}, which differs from {name!r} only in "
                f"case. Write {other!r} in the configuration, or choose a different name."
            )
