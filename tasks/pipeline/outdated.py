"""Whether forecasts that a run left alone still follow from the lake's prices and its settings."""

from tasks import forecasts
from tasks.errors import TailwatchError
from tasks.pipeline.run import Run
from tasks.pipeline.stages import stored_returns
from tasks.returns import as_series


def is_outdated(run: Run, name: str) -> bool:
    """Days that merely have no forecast yet do not count."""
    lake, settings = run.lake, run.settings
    models = [model for model in lake.models(name) if model in settings.models]
    if not models:
        return False
    series = run.described.series.get(name)
    if series and lake.tags("prices", name).get("source") != series.source:
        return True
    try:
        returns = as_series(stored_returns(lake, run.described, name))
        return any(
            forecasts.outdated(
                returns,
                forecasts.Recipe(settings.model(model), settings.window, settings.levels),
                lake.read_file("forecasts", name, model)[0],
            )
            for model in models
        )
    except TailwatchError:  # what cannot be checked is not vouched for
        return True
