"""Whether forecasts that a run left alone still follow from the lake's prices and its settings."""

from collections.abc import Mapping

from tasks import forecasts
from tasks.errors import TailwatchError
from tasks.horizons.stage import TABLE as AHEAD
from tasks.horizons.stage import horizon_recipes
from tasks.horizons.updating import Key, rows_of
from tasks.jobs.findings import Findings
from tasks.jobs.job import Issuer, Job
from tasks.jobs.progress import Series
from tasks.lake import Lake, StoredSeries, table_folder, table_key
from tasks.pipeline.open_run import OpenRun, Stage
from tasks.returns import as_series
from tasks.returns.stage import price_keys, returns_of, stored_prices


def _jobs(current: OpenRun, series: Series) -> list[Job]:
    run, name = current.run, series.name
    origin, members = run.described.origin(name), run.described.members(name)
    folder = table_folder("forecasts", name)
    # A failure speaks for itself.
    if series.findings.faults or not (origin.forecast and current.files.stamps([folder])):
        return []
    is_redone = run.kind == "daily" and name in run.names
    arguments = {"origin": origin, "members": members, "recipes": run.all_recipes}
    arguments |= {"ahead": horizon_recipes(run.described, name, run.all_recipes)}
    needs = [*price_keys(name, members), folder, table_key(AHEAD, name)]
    return [Job(name, check, needs, arguments, foregone=Findings() if is_redone else None)]


def check(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    origin: StoredSeries,
    members: Mapping[str, StoredSeries],
    recipes: Mapping[str, forecasts.Recipe],
    ahead: Mapping[Key, forecasts.Recipe],
) -> Findings:
    """Days that merely have no forecast yet do not count."""
    models = [model for model in excerpt.models(name) if model in recipes]
    if not models:
        return Findings()
    if not members and excerpt.tags("prices", name).get("source") != origin.source:
        return Findings(is_outdated=True)
    try:
        prices = stored_prices(excerpt, name, members)
        returns = as_series(returns_of(prices, name, origin, members))
        subject, own = forecasts.Returns(returns), {model: recipes[model] for model in models}
        return Findings(is_outdated=is_outdated(excerpt, name, subject, own, ahead))
    except TailwatchError:  # what cannot be checked is not vouched for
        return Findings(is_outdated=True)


def is_outdated(
    excerpt: Lake,
    name: str,
    subject: forecasts.Subject,
    recipes: Mapping[str, forecasts.Recipe],
    ahead: Mapping[Key, forecasts.Recipe],
) -> bool:
    """Whether a stored forecast, for one day or for several, no longer follows."""
    stored = [(one, excerpt.read_file("forecasts", name, m)[0]) for m, one in recipes.items()]
    if ahead:
        longer, _ = excerpt.read_file(AHEAD, name)
        stored += [(one, rows_of(longer, key)) for key, one in ahead.items()]
    return any(forecasts.outdated(subject.basis(one), one, rows) for one, rows in stored)


CHECK = Stage("check", "Find out whether forecasts that this run leaves alone still stand.", _jobs)
