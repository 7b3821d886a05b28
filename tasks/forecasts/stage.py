"""From returns to the forecasts of one model: only those that are missing or out of date."""

from functools import partial

import pandas as pd

import risk
from tasks import forecasts
from tasks.jobs.findings import Findings
from tasks.jobs.job import Issuer, Job, damage
from tasks.jobs.progress import Series
from tasks.lake import Lake, table_key
from tasks.lake.history import keep_revisions
from tasks.pipeline.open_run import OpenRun, Stage
from tasks.record import tomorrows
from tasks.subjects.series import StoredSubject, stored_subject


def is_forecast(current: OpenRun, series: Series) -> bool:
    """Whether this run has returns of the series, and is to forecast them."""
    return series.findings.has_returns and current.run.described.origin(series.name).forecast


def _jobs(current: OpenRun, series: Series) -> list[Job]:
    run, name, jobs = current.run, series.name, []
    for model, recipe in run.recipes.items() if is_forecast(current, series) else ():
        own = [table_key(table, name, model) for table in ("forecasts", "revisions")]
        recompute = current.journal.wants_recomputed(name, model)
        is_whole = recompute or not current.files.stamps(own[:1])
        subject = stored_subject(current, series)
        arguments = {"subject": subject, "model": model, "recipe": recipe, "span": run.span}
        jobs.append(
            Job(
                name,
                forecast,
                [*subject.needs, *own],
                # The run's name, since a backfill is never the same work as an earlier one.
                arguments | {"recompute_for": run.run_id if recompute else None},
                {"fits": series.fits},
                model=model,
                is_heavy=is_whole and model not in risk.DEFAULT_MODELS,
                then=partial(note_done, current, name, model),
            )
        )
    return jobs


def note_done(current: OpenRun, name: str, model: str, findings: Findings) -> None:
    current.journal.note_done(name, model)


def forecast(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    subject: StoredSubject,
    model: str,
    recipe: forecasts.Recipe,
    span: forecasts.Span,
    recompute_for: str | None,
    fits: risk.FitCache,
) -> Findings:
    loaded = subject.load(excerpt, fits)
    stored, _ = excerpt.read_file("forecasts", name, model)
    plan = forecasts.plan(loaded.basis(recipe), recipe, stored, span, recompute_for is not None)
    computed = None if plan.due.empty else loaded.compute(recipe, plan.as_of)
    return keep_forecasts(excerpt, issuer, name, model, recipe, stored, plan, computed)


def keep_forecasts(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    model: str,
    recipe: forecasts.Recipe,
    stored: pd.DataFrame,
    plan: forecasts.Plan,
    computed: pd.DataFrame | None,
) -> Findings:
    """Put fresh rows among the stored ones, and those that they replace in `revisions`."""
    rows, revised = stored, 0
    if computed is not None or plan.obsolete.any():
        merged = forecasts.merge(
            stored, plan, computed, recipe, run_id=issuer.run_id, version=issuer.version
        )
        rows, revised = merged.forecasts, len(merged.replaced)
        keep_revisions(excerpt, name, model, merged.replaced, issuer.run_id)
        if len(rows):
            excerpt.write("forecasts", rows, name, model)
        else:
            excerpt.remove("forecasts", name, model)
    return Findings(
        computed=0 if computed is None else len(computed),
        revised=revised,
        left_out_of_date=plan.left_out_of_date,
        tomorrow=tomorrows(model, rows),
    ) + damage(excerpt, name, ["revisions"], model)


FORECAST = Stage("forecast", "VaR and ES for the days that lack them or have changed.", _jobs)
