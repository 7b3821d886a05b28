"""The end of a run: each series' state, and the record that reports are built from."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from tasks.errors import DamagedFileError
from tasks.lake import Lake, RunRecord, SeriesState, State
from tasks.lake.history import keep_run
from tasks.pipeline.outdated import is_outdated
from tasks.pipeline.run import Run
from tasks.pipeline.series import SeriesWork

_INHERITED: tuple[State, ...] = ("failed", "held", "stale")


@dataclass(frozen=True)
class RunResult:
    """What a run did. The counts are of forecast rows."""

    record: RunRecord
    computed: int
    revised: int
    left_out_of_date: int
    #: Price rows that this run was the first to reject.
    quarantined: int

    @property
    def problems(self) -> dict[str, SeriesState]:
        """The series of this run that failed or are held."""
        states = {name: self.record.states[name] for name in self.record.covered}
        return {name: one for name, one in states.items() if one.state in ("failed", "held")}


def previous_states(lake: Lake) -> dict[str, SeriesState]:
    with suppress(DamagedFileError):  # this run writes the file anew
        return lake.states()
    return {}


def record_run(
    run: Run, works: Mapping[str, SeriesWork], before: Mapping[str, SeriesState]
) -> RunResult:
    for name, work in works.items():
        for table in ("quarantine", "revisions", "runs"):
            with work.noting_faults():
                run.lake.read(table, name)  # if it is damaged, the state must say so

    states: dict[str, SeriesState] = {}
    for name, described in {**run.described.series, **run.described.portfolios}.items():
        if name in works:
            members = {member: states[member] for member in described.weights or {}}
            state = _state(run, works[name], members)
        else:
            waiting = SeriesState(state="short", message="not run yet: `tailwatch run` fetches it")
            state = before.get(name, waiting)
        states[name] = state.model_copy(
            update={
                "is_outdated": not _is_redone(run, works.get(name)) and is_outdated(run, name),
                "is_portfolio": described.weights is not None,
                "position": described.position,
                "currency": described.currency,
            }
        )
    record = RunRecord(
        run_id=run.run_id,
        kind=run.kind,
        started=run.started,
        finished=datetime.now(UTC),
        as_of=run.as_of if run.kind == "daily" else None,
        version=run.version,
        settings=run.described,
        covered=run.names,
        states=states,
    )
    for name, work in works.items():
        with suppress(DamagedFileError):
            keep_run(run.lake, name, record, work.checks)
    run.lake.record_run(record)
    return RunResult(
        record,
        computed=sum(work.computed for work in works.values()),
        revised=sum(work.revised for work in works.values()),
        left_out_of_date=sum(work.left_out_of_date for work in works.values()),
        quarantined=sum(work.quarantined for work in works.values()),
    )


def _is_redone(run: Run, work: SeriesWork | None) -> bool:
    """A daily run redoes all that is out of date, and a failure speaks for itself."""
    return work is not None and (run.kind == "daily" or bool(work.faults))


def _state(run: Run, work: SeriesWork, members: Mapping[str, SeriesState]) -> SeriesState:
    """The worst that is true of a series. A portfolio is no better than its worst member."""
    short = work.nothing_to_forecast
    if run.span.closed and run.lake.models(work.name):
        short = None  # only this backfill's range is empty
    found: dict[State, str | None] = {
        "failed": "; ".join(work.faults),
        "held": work.held,
        "short": short,
        "stale": work.stale,
    }
    for state in _INHERITED:
        names = [name for name, member in members.items() if member.state == state]
        verb = "failed" if state == "failed" else f"is {state}"
        if names and not found[state]:
            causes = ", and ".join(f"its member {name} {verb}" for name in names)
            found[state] = f"{causes}, so it goes no further than the prices in the lake"
    portfolio = run.settings.portfolios.get(work.name)
    if portfolio and (total := sum(portfolio.weights.values())) > 1 + 1e-9:
        found["ok"] = f"its weights sum to {total:g}, so it is leveraged (write 40% as 0.4)"
    worst: State = next((state for state, message in found.items() if message), "ok")
    # Weights in percent make every figure a hundred times too large, so that is always said.
    said = [found.get(state) for state in dict.fromkeys([worst, "ok"])]
    return SeriesState(
        state=worst,
        message="; ".join(filter(None, said)) or None,
        last_date=work.last_date,
        held_at=work.held_at or (work.last_date if worst == "held" else None),
        run_id=run.run_id,
    )
