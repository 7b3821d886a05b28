"""A file of prices, parsed once for all the series that it feeds."""

from collections.abc import Hashable
from dataclasses import dataclass

from tasks.errors import SourceError
from tasks.sources.bars import Delivery
from tasks.sources.options import SeriesSettings
from tasks.sources.price_file.instruments import Instruments
from tasks.sources.price_file.reading import bars_in
from tasks.sources.price_file.tickers import pick
from tasks.storage import Location, locate
from tasks.tables.formats import read_grid
from tasks.tables.messages import about, enough_memory
from tasks.tables.options import ReadOptions
from tasks.tables.side_by_side import tables_side_by_side
from tasks.tables.table import Table, table_in


@dataclass(frozen=True)
class PriceFile:
    """A parsed file of prices. Threads may share it, and it can be pickled."""

    path: Location
    _whole: Instruments | None
    _side_by_side: dict[str, Table | SourceError]

    def instruments(self) -> list[str]:
        """Return the names that a series may give as its `ticker`, in the file's order.

        They are the tickers of a long file, the columns of a wide one, or the titles of tables that
        stand side by side. A file of one instrument that it does not name has none.
        """
        with enough_memory(self.path):
            return self._whole.names() if self._whole else list(self._side_by_side)

    def deliver(self, settings: SeriesSettings) -> Delivery:
        """Return one series' daily prices from the file, or raise SourceError for it alone."""
        with enough_memory(self.path):
            return bars_in(self._part_of(settings), settings)

    def _part_of(self, settings: SeriesSettings) -> Table:
        if self._whole:
            return self._whole.part_of(settings)
        with about(self.path):
            table = self._side_by_side[pick(list(self._side_by_side), settings.ticker)]
        if isinstance(table, SourceError):
            raise SourceError(str(table))
        return table


def parse_price_file(
    path: Location | str, options: ReadOptions | None = None, data: bytes | None = None
) -> PriceFile:
    """Find the table and the dates in a file. SourceError means that no series can use it."""
    path, options = locate(path), options or ReadOptions()
    grid = read_grid(path, options, data)
    with about(path):
        parts = tables_side_by_side(grid, options.date_column)
    tables: dict[str, Table | SourceError] = {}
    for title, part in parts.items():
        try:
            tables[title] = table_in(part, path, options)
        except SourceError as error:
            tables[title] = error
    return PriceFile(path, None if parts else Instruments(table_in(grid, path, options)), tables)


def parse_key(settings: SeriesSettings) -> Hashable:
    """Return a key that is equal for series that can share one `PriceFile`."""
    return settings.file, *(getattr(settings, key) for key in ReadOptions.model_fields)


def read_price_file(
    path: Location, settings: SeriesSettings, data: bytes | None = None
) -> Delivery:
    """Read one series' bars from the file at `path`, or from its bytes in `data`."""
    return parse_price_file(path, settings, data).deliver(settings)
