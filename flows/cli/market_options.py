"""The options of `tailwatch book` that give bonds and derivatives their terms and market data."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from flows.cli.file_options import OptionGroup, flag, validated
from tasks.errors import SettingsError

if TYPE_CHECKING:
    from tasks.settings.series import ReadOptions, SeriesSettings
    from tasks.sources.curves.options import CurveSettings

_PUBLISHED = {"treasury": "UST", "embedded": "UST", "ecb": "AAA"}
_CURVE = re.compile(r"(?:(?P<name>[^:=]+):)?(?P<currency>[A-Za-z]{3})=(?P<file>.+)")


def _named(name: str, value: str, help: str) -> Any:
    return flag(name, f"NAME={value}", f"{help} Repeatable.")


@dataclass(frozen=True)
class MarketFlags(OptionGroup):
    """The options that give a book its yield curves, and its series' kinds and units."""

    curve: Annotated[
        list[str] | None,
        flag(
            "--curve",
            "[NAME:]CODE=FILE",
            "A currency's par yields; or just treasury or ecb. Repeatable.",
        ),
    ] = None
    zero_curve: Annotated[
        list[str] | None,
        flag("--zero-curve", "[NAME:]CODE=FILE", "A currency's zero rates. Repeatable."),
    ] = None
    kind: Annotated[
        list[str] | None, _named("--kind", "KIND", "A series that is a rate, level or volatility.")
    ] = None
    unit: Annotated[
        list[str] | None, _named("--unit", "UNIT", "A series or curve in fraction or bp.")
    ] = None
    volatility: Annotated[
        list[str] | None,
        _named("--volatility", "SERIES|POINTS", "The volatility of the options on a series."),
    ] = None
    dividend_yield: Annotated[
        list[str] | None, _named("--dividend-yield", "FRACTION", "For the options on a series.")
    ] = None
    volatility_beta: Annotated[
        list[str] | None,
        _named("--volatility-beta", "POWER", "Scales the moves of a series' volatility."),
    ] = None

    def curves(self, options: ReadOptions, shared: SeriesSettings) -> dict[str, CurveSettings]:
        """Parse `--curve` and `--zero-curve` into yield curve settings, by name.

        A curve that is given no name is named after its currency, as in USD-curve.
        """
        from tasks.sources.curves.options import CurveSettings

        units, found = self.series_keys(), {}
        given = [(text, "par") for text in self.curve or ()]
        for text, quotes in given + [(text, "zero") for text in self.zero_curve or ()]:
            keys = shared.model_dump(include={"max_jump", "accept_moves", "exclude_dates"})
            if text.lower() in _PUBLISHED:
                name, keys["source"] = _PUBLISHED[text.lower()], text.lower()
            elif parts := _CURVE.fullmatch(text):
                name = parts["name"] or f"{parts['currency'].upper()}-curve"
                keys |= {"file": Path(parts["file"]).expanduser(), "quotes": quotes}
                keys |= {"currency": parts["currency"], "date_order": options.date_order}
                own = units.get(name) or units.get(parts["currency"], {})
                keys["unit"] = own.get("unit")
            else:
                raise SettingsError(
                    "A curve takes its currency and its file, as in --curve USD=yields.csv, or is "
                    f"treasury or ecb; got {text!r}."
                )
            if name in found:
                raise SettingsError(f"Two curves are called {name}. Name one, as in OIS:{text}.")
            found[name] = validated(CurveSettings, keys)
        return found

    def series_keys(self) -> dict[str, dict[str, Any]]:
        """Parse `--kind`, `--unit`, `--volatility` and the like into settings by series."""
        found: dict[str, dict[str, Any]] = {}
        for key in ("kind", "unit", "volatility", "dividend_yield", "volatility_beta"):
            for text in getattr(self, key) or ():
                name, _, value = (part.strip() for part in text.rpartition("="))
                if not (name and value):
                    option = "--" + key.replace("_", "-")
                    raise SettingsError(f"{option} takes NAME=VALUE; got {text!r}.")
                is_number = re.fullmatch(r"-?\d*\.?\d+", value)
                found.setdefault(name, {})[key] = float(value) if is_number else value
        return found
