"""The horizons stage: keep the forecasts over several days up to date."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tasks.forecasts import Recipe, Span
from tasks.horizons.updating import Key, update_horizons
from tasks.jobs.findings import Findings
from tasks.jobs.job import Job, RunInfo, damage
from tasks.jobs.stage import Progress, RunContext, Stage
from tasks.jobs.subject import Subject
from tasks.lake import Lake, RunSettings, table_key
from tasks.lake.history import keep_horizon_revisions
from tasks.record.evening import Evening, settle_outcomes

TABLE, REVISIONS, RECORD = "horizon_forecasts", "horizon_revisions", "published_horizons"

#: In a backfill's journal, beside the models. No model can have this name.
_PART = "/horizons"
_TAGS = {"time_zones": "1"}


def horizon_recipes(
    settings: RunSettings, name: str, one_day: Mapping[str, Recipe]
) -> dict[Key, Recipe]:
    """Return the forecast settings (`Recipe`) for each model and horizon longer than one day."""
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


def ignores_time_zones(lake: Lake, subject: Subject, window: int) -> bool:
    """Tell whether a book's stored multi-day forecasts, from version 1.1, ignore its time zones."""
    if not subject.has_positions or lake.storage.read(table_key(TABLE, subject.name)) is None:
        return False
    is_old = not _TAGS.items() <= lake.tags(TABLE, subject.name).items()
    return is_old and bool(subject.positions(lake).lag_correlations(window).any())


def _jobs(current: RunContext, progress: Progress) -> list[Job]:
    run, name = current.run, progress.name
    recipes = horizon_recipes(run.described, name, run.recipes)
    own = [table_key(table, name) for table in (TABLE, REVISIONS)]
    on_record = Evening.files(name, RECORD)
    is_stored = current.is_stored(own[0])
    if not (
        current.is_forecast(progress) and (recipes or is_stored or current.is_stored(on_record[0]))
    ):
        return []
    subject, recompute = current.subject(progress), current.must_recompute(name, _PART)
    return [
        Job(
            name,
            horizons,
            [*subject.forecast_files, *subject.record_files(run.lake), *own, *on_record],
            {"subject": subject, "recipes": recipes, "span": run.span}
            | {"lead": run.settings.lead, "evening": Evening.of(current, progress)},
            {"recompute": recompute},
            is_heavy=recompute or not is_stored,
            recomputes=_PART if recompute else None,
        )
    ]


def horizons(
    lake: Lake,
    run: RunInfo,
    name: str,
    subject: Subject,
    recipes: Mapping[Key, Recipe],
    span: Span,
    lead: str,
    evening: Evening | None,
    recompute: bool,
) -> Findings:
    """Compute the missing and outdated forecasts of each model and horizon, and record them."""
    stored, tags = lake.read_file(TABLE, name)
    is_outdated = any(
        ignores_time_zones(lake, subject, one.window) for one in list(recipes.values())[:1]
    )
    updated = update_horizons(
        subject.forecaster(lake),
        recipes,
        stored,
        span,
        recompute=recompute or is_outdated,
        run_id=run.run_id,
        version=run.version,
    )
    keep_horizon_revisions(lake, name, updated.replaced, run.run_id)
    if updated.forecasts.empty:
        lake.remove(TABLE, name)
    elif updated.computed or len(updated.replaced):
        lake.write(
            TABLE, updated.forecasts, name, tags=tags if is_outdated and span.closed else _TAGS
        )
    settle_outcomes(lake, run, subject, RECORD)
    if evening:
        rows = updated.forecasts
        evening.put(lake, run, name, RECORD, rows.assign(is_lead=rows["model"] == lead))
    return Findings(
        computed=updated.computed,
        revised=len(updated.replaced),
        left_out_of_date=updated.left_out_of_date,
    ) + damage(lake, name, [REVISIONS])


HORIZONS = Stage("horizons", "VaR and ES over several days, where they are configured.", _jobs)
