"""A ``[universes.NAME]`` table: many series from one file or one list of tickers."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, model_validator

from tasks.settings.names import check_name, suggest
from tasks.settings.series import ReadOptions, SeriesSettings, Text

_SOURCES = {"file", "yahoo", "embedded"}
_OF_THE_SOURCE = {*_SOURCES, *ReadOptions.model_fields, "price_column", "ticker"}


class UniverseSettings(BaseModel):
    """A group of series from one source. Any key of a series here applies to every member."""

    model_config = ConfigDict(frozen=True, extra="allow")

    yahoo: tuple[Text, ...] | None = None
    #: Put before each column's or ticker's name.
    prefix: str = ""
    #: Columns or tickers that are no members.
    exclude: tuple[str, ...] = ()
    #: The series' names, which `load_settings` fills in.
    members: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if ("file" in self.shared) == bool(self.yahoo) or "embedded" in self.shared:
            raise ValueError('give one source: file = "prices.csv", or yahoo = ["AAPL", "MSFT"]')
        if "ticker" in self.shared:
            raise ValueError("each ticker is a series here: leave some out with exclude = [...]")
        return self

    @property
    def shared(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class _Tables(BaseModel):
    universes: dict[str, UniverseSettings] = {}


class _AsSeries(BaseModel):
    """Validates the settings shared by a group of series once, so that an error is not repeated."""

    universes: dict[str, SeriesSettings]


def expand(
    document: Mapping[str, Any], instruments: Callable[[str, str, SeriesSettings], list[str]]
) -> dict[str, Any]:
    """Expand each universe (a group of series) in a configuration into one entry per series.

    `instruments` lists a file's columns or tickers, given a universe's name, prefix and keys.
    """
    universes, own = _Tables.model_validate(document).universes, document.get("series", {})
    if not universes or not isinstance(own, dict):
        return dict(document)
    samples = {
        name: one.shared | {"yahoo": one.yahoo and one.yahoo[0]} for name, one in universes.items()
    }
    sources = _AsSeries.model_validate({"universes": samples}).universes
    series: dict[str, Any] = {}
    home: dict[str, str] = {}
    for name, universe in universes.items():
        tickers = list(universe.yahoo or instruments(name, universe.prefix, sources[name]))
        for ticker in set(universe.exclude) - set(tickers) if universe.yahoo else ():
            raise ValueError(
                f"universes.{name}.exclude names {ticker!r}: {suggest(ticker, tickers)}"
            )
        for ticker in (one for one in dict.fromkeys(tickers) if one not in universe.exclude):
            member = universe.prefix + ticker
            _check_member(name, member, home.setdefault(member, name))
            keys = universe.shared | {"yahoo" if universe.yahoo else "ticker": ticker}
            override = own.get(member, {})
            if isinstance(override, dict) and _SOURCES & override.keys():
                keys = {key: value for key, value in keys.items() if key not in _OF_THE_SOURCE}
            series[member] = keys | override if isinstance(override, dict) else override
    for name, keys in own.items():
        if name not in series and isinstance(keys, dict) and not _SOURCES & keys.keys():
            hint = suggest(name, series)
            mend = hint if hint.endswith("?") else "give it a source, or remove the table"
            raise ValueError(f"series.{name} has no source, and is in no universe: {mend}")
    tables = {
        name: document["universes"][name] | {"members": [one for one in home if home[one] == name]}
        for name in universes
    }
    others = {name: keys for name, keys in own.items() if name not in series}
    expanded = {**document, "series": others | series, "universes": tables}
    with suppress(AttributeError, TypeError):  # a mistake in them is told when they are checked
        expanded["schedules"] = {
            name: keys | {"series": _spelled_out(keys["series"], tables)}
            if "series" in keys
            else keys
            for name, keys in document.get("schedules", {}).items()
        }
    return expanded


def _spelled_out(names: Any, universes: Mapping[str, Any]) -> Any:
    if not isinstance(names, list):
        return names
    return [one for name in names for one in universes.get(name, {}).get("members", [name])]


def _check_member(universe: str, member: str, first_home: str) -> None:
    mend = f'Under [universes.{universe}], give all names a prefix = "X", or exclude = [...] it'
    if first_home != universe:
        raise ValueError(f"{member!r} is in the universes {first_home} and {universe}. {mend}")
    try:
        check_name(member)
    except ValueError as error:
        raise ValueError(f"universes.{universe}: {error}. {mend}") from None
