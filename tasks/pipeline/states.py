"""Decide the state of a series, portfolio or book after a run: ok, stale, on hold and so on."""

from collections.abc import Mapping

from tasks.jobs.findings import Findings, with_inherited
from tasks.lake import SeriesState, State
from tasks.pipeline.run import Run

_INHERITED: tuple[State, ...] = ("failed", "held", "stale")
_NOT_RUN = SeriesState(state="short", message="not run yet: `tailwatch run` fetches it")


def state_of(
    run: Run,
    name: str,
    findings: Findings,
    members: Mapping[str, SeriesState],
    before: SeriesState | None,
) -> SeriesState:
    """Return the state of a series, portfolio or book after a run, such as ok or failed.

    One that the run did not cover keeps its last state, but may become outdated.
    """
    if before and name in run.sources and findings.checks is None:
        findings += Findings(held_at=before.held_at)  # a source that fails ends no hold
    state = _found(run, name, findings, members) if name in run.names else before or _NOT_RUN
    origin = run.described.origin(name)
    return state.model_copy(
        update={
            "is_outdated": findings.is_outdated,
            "is_portfolio": origin.weights is not None,
            "position": origin.position,
            "currency": origin.currency,
        }
    )


def _found(
    run: Run, name: str, findings: Findings, members: Mapping[str, SeriesState]
) -> SeriesState:
    """Return the worst state of a series, portfolio or book, given its jobs and its members."""
    faults = [
        f"model {model}: {text}" if model else text for text, model in findings.faults.items()
    ]
    found: dict[State, str | None] = {
        "failed": "; ".join(faults),
        "held": findings.held,
        "short": findings.short,
        "stale": findings.stale,
        "gaps": findings.gaps,
    }
    for state in _INHERITED:
        names = [name for name, member in members.items() if member.state == state]
        verb = "failed" if state == "failed" else f"is {state}"
        if names and not found[state]:
            causes = ", and ".join(f"its member {name} {verb}" for name in names[:5])
            more = f", like {len(names) - 5} more" if len(names) > 5 else ""
            found[state] = f"{causes}{more}, so it goes no further than the prices in the lake"
    weights = run.described.origin(name).weights or {}
    if (gross := sum(map(abs, weights.values()))) > 1 + 1e-9:
        signless = " without their signs" if min(weights.values()) < 0 else ""
        found["ok"] = (
            f"its weights{signless} sum to {gross:g}, so it is leveraged (write 40% as 0.4)"
        )
    worst: State = next((state for state, message in found.items() if message), "ok")
    # These two distort every figure, so they are said whatever else is wrong.
    said = [found.get(state) for state in dict.fromkeys([worst, "gaps", "ok"])]
    last_date = findings.last_date
    return SeriesState(
        state=worst,
        message="; ".join(filter(None, said)) or None,
        last_date=last_date,
        held_at=findings.held_at or (last_date if worst == "held" else None),
        run_id=run.run_id,
        notices=with_inherited(findings.notices, members),
    )
