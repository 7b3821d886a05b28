"""Read a configuration file, and explain each mistake in it by the key's name."""

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tasks.errors import SettingsError
from tasks.settings.alerts import DestinationSettings
from tasks.settings.books import BookSettings, NotesSettings, ScenarioSettings
from tasks.settings.limits import LimitSettings
from tasks.settings.names import suggest
from tasks.settings.operations import AlertSettings, ComputeSettings, ScheduleSettings
from tasks.settings.pipeline import PortfolioSettings, Settings
from tasks.settings.series import SeriesSettings
from tasks.settings.universes import expand
from tasks.sources.curves.options import CurveSettings
from tasks.sources.rate_options import FxSettings
from tasks.storage import Location
from tasks.storage.places import Place

DEFAULT_CONFIG = "tailwatch.toml"

Table = TypeVar("Table", bound=BaseModel)

_DEEPEST = 100
_TABLES: dict[str | int, type[BaseModel]] = {
    "series": SeriesSettings,
    "universes": SeriesSettings,
    "curves": CurveSettings,
    "portfolios": PortfolioSettings,
    "books": BookSettings,
    "fx": FxSettings,
    "scenarios": ScenarioSettings,
    "limits": LimitSettings,
    "notes": NotesSettings,
    "compute": ComputeSettings,
    "alerts": AlertSettings,
    "schedules": ScheduleSettings,
}
_EXPECTED = {
    "tuple_type": "write a list, in square brackets",
    "dict_type": "write a table of names and values",
    "model_type": "write a table, with its name in square brackets on a line above its keys",
    "path_type": "write a path, in quotes",
    "string_type": "write text, in quotes",
    "int_type": "write a whole number, without quotes",
    "float_type": "write a number, without quotes",
    "bool_type": "write true or false, without quotes",
    "missing": "this key is missing: add it",
}


class _Lake(BaseModel):
    lake: Place = Settings.model_fields["lake"].default


def load_settings(path: Path | str = DEFAULT_CONFIG) -> Settings:
    """Read and check a configuration. Its paths are relative to the file."""
    path = Path(path).expanduser()
    document = _read_toml(path)

    def resolved(relative: Location) -> Location:
        return _absolute(relative, path)

    def instruments(universe: str, prefix: str, source: SeriesSettings) -> list[str]:
        from tasks.settings.members import members_in

        lake = _Lake.model_validate(document).lake
        source = source.model_copy(update={"file": source.file and resolved(source.file)})
        return members_in(universe, prefix, source, resolved(lake))

    try:
        settings = Settings.model_validate(expand(document, instruments))
    except ValidationError as error:
        problems = list(dict.fromkeys(_explain(problem) for problem in _causes(error)))
        lead = " " if len(problems) == 1 else "\n  "
        raise SettingsError(f"{path}:{lead}{lead.join(problems)}") from None
    except ValueError as error:
        raise SettingsError(f"{path}: {error}") from None

    def with_paths(table: Table) -> Table:
        """Return a copy in which every path, also of the tables within it, is absolute."""
        changes: dict[str, Any] = {}
        for key, value in table:
            if isinstance(value, Path):
                changes[key] = resolved(value)
            elif key in ("fx", "notes") and value is not None:
                changes[key] = with_paths(value)
            elif key in ("series", "curves", "books") and isinstance(value, dict):
                changes[key] = {name: with_paths(one) for name, one in value.items()}
        return table.model_copy(update=changes)

    return with_paths(settings)


def lake_of(path: Path | str = DEFAULT_CONFIG) -> Location:
    """Return a configuration's lake, without checking the rest or reading the files it names."""
    path = Path(path).expanduser()
    try:
        return _absolute(_Lake.model_validate(_read_toml(path)).lake, path)
    except ValidationError:
        return load_settings(path).lake


def _absolute(place: Location, config: Path) -> Location:
    if not isinstance(place, Path):
        return place
    return Path(os.path.normpath(config.absolute().parent / os.path.expanduser(place)))  # noqa: PTH111


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise SettingsError(
            f"There is no configuration at {path}. Write one with `tailwatch init`, "
            "or name yours with --config."
        ) from None
    except OSError as error:
        raise SettingsError(
            f"Cannot read the configuration {path}: {error.strerror}. "
            "Name a TOML file with --config."
        ) from None
    utf_16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = re.sub(r"\r\n?", "\n", content.decode("utf-16" if utf_16 else "utf-8-sig"))
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise SettingsError(f"{path} is not UTF-8 text: save it as UTF-8.")
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path} is not valid TOML: {error}.{_hint(text, error)}") from None
    except ValueError:
        raise SettingsError(f"{path} has a number of thousands of digits: correct it.") from None
    except RecursionError:
        document = None
    if document is None or _is_too_deep(document):
        raise SettingsError(
            f"{path} nests lists or tables more than {_DEEPEST} deep. If these are blends within "
            "blends, list their members in one blend."
        )
    return document


def _is_too_deep(document: dict[str, Any]) -> bool:
    level: list[Any] = [document]
    for _ in range(_DEEPEST):
        level = [one.values() if isinstance(one, dict) else one for one in level]
        level = [item for items in level for item in items if isinstance(item, dict | list)]
    return bool(level)


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Suggest the usual cause of a TOML error, without quoting a line that may hold a secret."""
    number = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if "\\" in line:
        return " Write a Windows path with / or in single quotes."
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return ' Replace the curly quotes with straight ones (").'
    if "\u00a0" in line:
        return " Replace the no-break spaces with ordinary ones."
    if line.lstrip().startswith("[") and "twice" not in str(error):
        return ' Put a name with a space or a sign in quotes, as in [series."BRK/B"].'
    return " Put text in quotes, and write dates as 2005-01-03." if "value" in str(error) else ""


def _causes(error: ValidationError) -> list[ErrorDetails]:
    """Return a configuration's validation errors, without redundant "list too short" errors."""
    problems = error.errors(include_url=False)
    with_bad_items = {problem["loc"][:-1] for problem in problems}
    return [p for p in problems if not (p["type"] == "too_short" and p["loc"] in with_bad_items)]


def _explain(problem: ErrorDetails) -> str:
    place, kind = problem["loc"], problem["type"]
    key = ".".join(part for part in place if isinstance(part, str))
    if kind == "extra_forbidden":
        return f"unknown key {key!r}: {_mend_for_key(place, problem['input'])}"
    if kind.startswith("date_"):
        message = "write a date as year-month-day, as in 2005-01-03"
    elif "weights" in place and isinstance(problem["input"], dict) and kind == "float_type":
        message = 'put a name with a dot in quotes, as in { "BRK.B" = 0.5 }'
    else:
        message = _EXPECTED.get(kind) or problem["msg"].removeprefix("Value error, ")
        message = message.replace("Input should", "it should")
    return f"{key}: {message}" if key else message


def _mend_for_key(place: tuple[int | str, ...], value: object) -> str:
    key = str(place[-1])
    if len(place) > 1 and key in Settings.model_fields:
        return f"it belongs at the top of the file, so move {key} above the first [table]"
    if len(place) == 3 and isinstance(value, dict) and key != "weight":
        return f'put a name with a dot in quotes, as in [{place[0]}."{place[1]}.{key}"]'
    table = _TABLES.get(place[0], Settings) if len(place) > 1 else Settings
    if place[:2] == ("alerts", "destinations"):
        table = DestinationSettings
    return suggest(key, table.model_fields)
