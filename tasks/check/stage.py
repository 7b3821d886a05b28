"""The check stage: find stored forecasts that this run did not recompute but are out of date."""

from collections.abc import Mapping

import risk
from tasks.errors import TailwatchError
from tasks.forecasts import Recipe, outdated
from tasks.horizons.stage import TABLE as HORIZON_TABLE
from tasks.horizons.stage import horizon_recipes
from tasks.horizons.updating import Key, rows_of
from tasks.jobs.findings import Findings
from tasks.jobs.job import Job, RunInfo
from tasks.jobs.stage import Progress, RunContext, Stage
from tasks.jobs.subject import Subject
from tasks.lake import Lake, table_folder, table_key


def _jobs(current: RunContext, progress: Progress) -> list[Job]:
    run, name, findings = current.run, progress.name, progress.findings
    folder = table_folder("forecasts", name)
    # A failure speaks for itself.
    if findings.faults or not (run.described.origin(name).forecast and current.is_stored(folder)):
        return []
    subject, longer = (
        current.subject(progress),
        horizon_recipes(run.described, name, run.all_recipes),
    )
    arguments = {"subject": subject, "recipes": run.all_recipes, "longer": longer}
    needs = [*subject.source_files, folder, table_key(HORIZON_TABLE, name)]
    is_redone = run.kind == "daily" and findings.has_returns
    return [Job(name, check, needs, arguments, known_result=Findings() if is_redone else None)]


def check(
    lake: Lake,
    run: RunInfo,
    name: str,
    subject: Subject,
    recipes: Mapping[str, Recipe],
    longer: Mapping[Key, Recipe],
) -> Findings:
    """Compare the stored forecasts with today's prices and settings. Missing days do not count."""
    models = [model for model in lake.models(name) if model in recipes]
    if not models:
        return Findings()
    if not subject.has_configured_source(lake):
        return Findings(is_outdated=True)
    try:
        _, forecaster = subject.recompute(lake, recipes[models[0]].window)
        stored = [(recipes[model], lake.read_file("forecasts", name, model)[0]) for model in models]
        if longer:
            table, _ = lake.read_file(HORIZON_TABLE, name)
            stored += [(recipe, rows_of(table, key)) for key, recipe in longer.items()]
        found = any(outdated(forecaster.basis(recipe), recipe, rows) for recipe, rows in stored)
    except (TailwatchError, risk.InputError):  # what cannot be checked is not vouched for
        found = True
    return Findings(is_outdated=found)


CHECK = Stage("check", "Find out whether forecasts that this run leaves alone still stand.", _jobs)
