"""A file of prices, parsed once for all the series that it feeds."""

from collections.abc import Hashable
from dataclasses import dataclass

from tasks.errors import SourceError
from tasks.settings.series import ReadOptions, SeriesSettings
from tasks.sources.bars import Delivery
from tasks.sources.price_file.instruments import instruments_in, own_part, pick
from tasks.sources.price_file.reading import bars_in
from tasks.storage import Location, locate
from tasks.tables.formats import read_bytes, read_grid
from tasks.tables.messages import about
from tasks.tables.side_by_side import tables_side_by_side
from tasks.tables.table import Table, table_in


@dataclass(frozen=True)
class PriceFile:
    """What `parse_price_file` gives. Threads may share it, and it can be pickled."""

    path: Location
    _whole: Table | None
    _side_by_side: dict[str, Table | SourceError]

    def instruments(self) -> list[str]:
        return instruments_in(self._whole) if self._whole else list(self._side_by_side)

    def deliver(self, settings: SeriesSettings) -> Delivery:
        if self._whole:
            return bars_in(own_part(self._whole, settings), settings)
        with about(self.path):
            table = self._side_by_side[pick(list(self._side_by_side), settings.ticker)]
        if isinstance(table, SourceError):
            raise SourceError(str(table))
        return bars_in(table, settings)


def parse_price_file(
    path: Location | str, options: ReadOptions | None = None, data: bytes | None = None
) -> PriceFile:
    path, options = locate(path), options or ReadOptions()
    data = read_bytes(path) if data is None else data
    with about(path):
        grid = read_grid(data, options)
        parts = tables_side_by_side(grid, options.date_column)
    tables: dict[str, Table | SourceError] = {}
    for title, part in parts.items():
        try:
            tables[title] = table_in(part, path, options)
        except SourceError as error:
            tables[title] = error
    return PriceFile(path, None if parts else table_in(grid, path, options), tables)


def parse_key(settings: SeriesSettings) -> Hashable:
    return settings.file, *(getattr(settings, key) for key in ReadOptions.model_fields)


def read_price_file(
    path: Location, settings: SeriesSettings, data: bytes | None = None
) -> Delivery:
    return parse_price_file(path, settings, data).deliver(settings)
