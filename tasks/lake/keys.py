"""The paths of the tables' files within the lake."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from urllib.parse import quote, unquote

_KEY = re.compile(
    r"(?P<table>\w+)/series=(?P<series>[^/]+)/"
    r"(?:(?:model=(?P<model>[^/]+)/)?data|forecasts-(?P<revised>[^/]+))\.parquet"
)


@dataclass(frozen=True)
class TableFile:
    """A file of a table, with the series and the model that it is filed under."""

    key: str
    table: str
    series: str
    model: str | None


def table_folder(table: str, series: str) -> str:
    """Return the folder of a series in a table, such as ``prices/series=BRK%2FB/``."""
    return f"{table}/{_folder('series', series)}/"


def table_key(table: str, series: str, model: str | None = None) -> str:
    """Return the path of a table's file. In `revisions`, each model has a file of its own."""
    folder = table_folder(table, series)
    if model is None:
        return f"{folder}data.parquet"
    if table == "revisions":
        return f"{folder}forecasts-{quote(model, safe='')}.parquet"
    return f"{folder}{_folder('model', model)}/data.parquet"


def table_files(keys: Iterable[str]) -> list[TableFile]:
    """Parse the paths that name tables' files, and sort them by series and model."""
    files = []
    for found in filter(None, map(_KEY.fullmatch, keys)):
        model = found["model"] or found["revised"]
        file = TableFile(
            found[0], found["table"], unquote(found["series"]), model and unquote(model)
        )
        is_filed = file.table == "revisions" or (file.table == "forecasts") == (model is not None)
        if is_filed and file.key == table_key(file.table, file.series, file.model):
            files.append(file)
    return sorted(files, key=lambda file: (file.series, file.model or ""))


def _folder(key: str, value: str) -> str:
    encoded = quote(value, safe="")
    # Windows drops a folder's last dot.
    return f"{key}={encoded[:-1]}%2E" if encoded.endswith(".") else f"{key}={encoded}"
