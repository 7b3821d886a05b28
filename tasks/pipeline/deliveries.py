"""Fetch prices from the sources, in the flow's process: workers have no files or network."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from tasks.errors import DamagedFileError, LakeError
from tasks.ingest import StoredPrices, deliver
from tasks.ingest.curves import read_stored as read_stored_curve
from tasks.ingest.storing import read_stored
from tasks.jobs.stage import Progress
from tasks.pipeline.run import Run
from tasks.settings.series import SeriesSettings
from tasks.sources.bars import Delivery
from tasks.sources.curves.options import CurveSeries
from tasks.sources.curves.reading import read_curve
from tasks.sources.price_file import PriceFile, parse_key
from tasks.sources.rate_options import RateSettings
from tasks.sources.rates import Rates
from tasks.sources.shared_files import forget, parsed_once
from tasks.storage import StorageError

Answer = TypeVar("Answer")

_DOWNLOADS_AT_ONCE = 4


def deliveries(run: Run, names: Sequence[str]) -> Iterator[Progress]:
    """Yield each series with its fetched prices. A file is parsed once for all its series."""
    sources = {name: run.sources[name] for name in names}
    rates = {name: one for name, one in sources.items() if isinstance(one, RateSettings)}
    curves = {name: one for name, one in sources.items() if isinstance(one, CurveSeries)}
    sources = {name: one for name, one in sources.items() if name not in rates | curves}
    waiting = Counter(parse_key(one) for one in sources.values() if one.file)
    files: dict[Hashable, PriceFile | Exception] = {}

    def from_file(settings: SeriesSettings) -> Delivery | Exception:
        key = parse_key(settings)
        waiting[key] -= 1
        file = files.pop(key) if key in files else _or_error(parsed_once, settings)
        if waiting[key]:
            files[key] = file
        else:
            forget(settings)
        return file if isinstance(file, Exception) else _or_error(file.deliver, settings)

    def download(name: str) -> Delivery | Exception:
        settings = run.sources[name]
        try:
            if isinstance(settings, CurveSeries):
                return _curve(run, name, settings)
            stored = read_stored(run.lake, name, settings) if settings.yahoo else StoredPrices()
            return deliver(settings, stored, run.started, whole=run.kind == "backfill")
        except Exception as error:
            if isinstance(error, LakeError | StorageError) and not isinstance(
                error, DamagedFileError
            ):
                raise
            return error

    for name, settings in sources.items():
        if settings.file:
            yield Progress(name, from_file(settings))
    others = [name for name, settings in sources.items() if not settings.file] + list(curves)
    with ThreadPoolExecutor(_DOWNLOADS_AT_ONCE, "download") as pool:
        for first in range(0, len(others), _DOWNLOADS_AT_ONCE):
            group = others[first : first + _DOWNLOADS_AT_ONCE]
            yield from map(Progress, group, pool.map(download, group))
    if run.settings.fx is not None:
        source = Rates(run.settings.fx)
        for name, one in rates.items():
            yield Progress(name, _or_error(source.deliver, str(one.ticker)))


def _curve(run: Run, name: str, settings: CurveSeries) -> Delivery:
    """Read a curve. A daily run asks a publisher only for the days that the lake lacks."""
    last = None
    if settings.file is None and run.kind == "daily":
        stored = read_stored_curve(run.lake, name, settings)
        if stored.is_same_source and len(stored.prices):
            last = stored.prices["date"].iloc[-1].date()
    return read_curve(settings.curve, last, run.as_of or run.started.date())


def _or_error(read: Callable[[Any], Answer], what: Any) -> Answer | Exception:
    try:
        return read(what)
    except Exception as error:
        return error
