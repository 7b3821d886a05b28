"""Forecasts over several days, of every configured horizon: those missing or out of date."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import risk
from tasks.forecasts import Recipe, Span
from tasks.forecasts.stage import is_forecast, note_done
from tasks.horizons.updating import Key, update_horizons
from tasks.jobs.findings import Findings
from tasks.jobs.job import Issuer, Job, damage
from tasks.jobs.progress import Series
from tasks.lake import Lake, RunSettings, table_key
from tasks.lake.history import keep_horizon_revisions
from tasks.pipeline.open_run import OpenRun, Stage
from tasks.subjects.series import StoredSubject, stored_subject

TABLE, REVISIONS = "horizon_forecasts", "horizon_revisions"

#: In a backfill's journal, beside the models. No model can have this name.
_PART = "/horizons"


def horizon_recipes(
    settings: RunSettings, name: str, one_day: Mapping[str, Recipe]
) -> dict[Key, Recipe]:
    """For those of these models that forecast more than a day."""
    how: dict[str, Any] = {
        "horizon_method": settings.horizon_method,
        "paths": settings.horizon_paths,
    }
    return {
        (model, days): replace(one_day[model], horizon=days, **how)
        for model in settings.horizon_models
        for days in settings.horizons_of(name)
        if model in one_day
    }


def _jobs(current: OpenRun, series: Series) -> list[Job]:
    run, name = current.run, series.name
    recipes = horizon_recipes(run.described, name, run.recipes)
    own = [table_key(table, name) for table in (TABLE, REVISIONS)]
    is_stored = bool(current.files.stamps(own[:1]))
    if not (is_forecast(current, series) and (recipes or is_stored)):
        return []
    subject, recompute = (
        stored_subject(current, series),
        current.journal.wants_recomputed(name, _PART),
    )
    arguments = {
        "subject": subject,
        "recipes": recipes,
        "span": run.span,
        "recompute_for": run.run_id if recompute else None,
    }
    return [
        Job(
            name,
            horizons,
            [*subject.needs, *own],
            arguments,
            {"fits": series.fits},
            is_heavy=recompute or not is_stored,
            then=partial(note_done, current, name, _PART),
        )
    ]


def horizons(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    subject: StoredSubject,
    recipes: Mapping[Key, Recipe],
    span: Span,
    recompute_for: str | None,
    fits: risk.FitCache,
) -> Findings:
    stored, _ = excerpt.read_file(TABLE, name)
    updated = update_horizons(
        subject.load(excerpt, fits),
        recipes,
        stored,
        span,
        recompute=recompute_for is not None,
        run_id=issuer.run_id,
        version=issuer.version,
    )
    keep_horizon_revisions(excerpt, name, updated.replaced, issuer.run_id)
    if updated.forecasts.empty:
        excerpt.remove(TABLE, name)
    elif updated.computed or len(updated.replaced):
        excerpt.write(TABLE, updated.forecasts, name)
    return Findings(
        computed=updated.computed,
        revised=len(updated.replaced),
        left_out_of_date=updated.left_out_of_date,
    ) + damage(excerpt, name, [REVISIONS])


HORIZONS = Stage("horizons", "VaR and ES over several days, where they are configured.", _jobs)
