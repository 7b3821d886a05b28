"""The forecast stage: a job for each model, which computes what is missing or out of date."""

import risk
from tasks import forecasts
from tasks.jobs.findings import Findings
from tasks.jobs.job import Job, RunInfo, damage
from tasks.jobs.stage import Progress, RunContext, Stage
from tasks.jobs.subject import Subject
from tasks.lake import Lake, table_key
from tasks.lake.history import keep_revisions
from tasks.record import tomorrows


def _jobs(current: RunContext, progress: Progress) -> list[Job]:
    if not current.is_forecast(progress):
        return []
    run, name, subject, jobs = current.run, progress.name, current.subject(progress), []
    for model, recipe in run.recipes.items():
        own = [table_key(table, name, model) for table in ("forecasts", "revisions")]
        recompute = current.must_recompute(name, model)
        is_whole = recompute or not current.is_stored(own[0])
        jobs.append(
            Job(
                name,
                forecast,
                [*subject.forecast_files, *own],
                {"subject": subject, "model": model, "recipe": recipe, "span": run.span},
                {"recompute": recompute},
                model=model,
                is_heavy=is_whole and model not in risk.DEFAULT_MODELS,
                recomputes=model if recompute else None,
            )
        )
    return jobs


def forecast(
    lake: Lake,
    run: RunInfo,
    name: str,
    subject: Subject,
    model: str,
    recipe: forecasts.Recipe,
    span: forecasts.Span,
    recompute: bool,
) -> Findings:
    """Compute a model's missing and outdated forecasts. Replaced rows go to `revisions`."""
    forecaster = subject.forecaster(lake)
    stored, _ = lake.read_file("forecasts", name, model)
    plan = forecasts.plan(forecaster.basis(recipe), recipe, stored, span, recompute)
    computed = None if plan.due.empty else forecaster.compute(recipe, plan.as_of)
    rows, revised = stored, 0
    if computed is not None or plan.obsolete.any():
        merged = forecasts.merge(
            stored, plan, computed, recipe, run_id=run.run_id, version=run.version
        )
        rows, revised = merged.forecasts, len(merged.replaced)
        keep_revisions(lake, name, model, merged.replaced, run.run_id)
        if len(rows):
            lake.write("forecasts", rows, name, model)
        else:
            lake.remove("forecasts", name, model)
    return Findings(
        computed=0 if computed is None else len(computed),
        revised=revised,
        left_out_of_date=plan.left_out_of_date,
        tomorrow=tomorrows(model, rows),
    ) + damage(lake, name, ["revisions"], model)


FORECAST = Stage("forecast", "VaR and ES for the days that lack them or have changed.", _jobs)
