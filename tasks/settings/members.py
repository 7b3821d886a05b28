"""List the series of a universe, which is a configured group of series from one file."""

from contextlib import suppress

from tasks.errors import SourceError, TailwatchError
from tasks.lake import Lake
from tasks.settings.series import SeriesSettings
from tasks.sources.shared_files import parsed_once
from tasks.storage import Location


def members_in(universe: str, prefix: str, source: SeriesSettings, lake: Location) -> list[str]:
    """List the series names in a universe's price file, or the stored list if it is unreadable.

    Each member then fails with the reason, as a single series would, and all others go on.
    """
    try:
        if found := parsed_once(source).instruments():
            return found
        raise SourceError(f"it holds one series, so name it under [series.{universe}] instead")
    except SourceError as error:
        with suppress(TailwatchError):
            run = Lake(lake).last_run()
            series = run.settings.series if run else {}
            if known := [name for name, one in series.items() if one.universe == universe]:
                return [name.removeprefix(prefix) for name in known]
        raise ValueError(f"universes.{universe}.file: {error}") from None
