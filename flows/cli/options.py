"""Options that the commands on a lake share."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tasks.errors import LakeError, SettingsError

if TYPE_CHECKING:
    from tasks.lake import Lake
    from tasks.storage import Location

DEFAULT_CONFIG = Path("tailwatch.toml")
DEMO_LAKE = Path("demo_lake")

ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="The configuration.  [default: tailwatch.toml]"),
]
LakeOption = Annotated[
    str | None,
    typer.Option(
        "--lake",
        metavar="DIR",
        help="A folder or s3:// address, not the configuration's.",
    ),
]
SeriesOption = Annotated[
    list[str] | None,
    typer.Option("--series", metavar="NAME", help="Only this series or portfolio. Repeatable."),
]
ModelOption = Annotated[
    list[str] | None, typer.Option("--model", metavar="NAME", help="Only this model. Repeatable.")
]


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a day: write it as in 2020-03-16") from None


def day_option(flag: str, help: str) -> Any:
    return typer.Option(flag, parser=_day, metavar="DATE", help=help)


def named_lake(config: Path | None, lake: Location | str | None) -> Lake:
    """Return the data lake that `--config` or `--lake` names, or else the default or demo's."""
    from tasks.lake import Lake

    if config is not None and lake is not None:
        raise SettingsError("Give --config or --lake, not both.")
    if lake is None and config is None and not DEFAULT_CONFIG.exists() and DEMO_LAKE.is_dir():
        lake = DEMO_LAKE
    if lake is None:
        from tasks.settings.loading import lake_of, load_settings

        lake = lake_of(config or DEFAULT_CONFIG)
        if not Lake(lake).exists:  # a mistake in the configuration may be why
            load_settings(config or DEFAULT_CONFIG)
    return Lake(lake)


def open_lake(config: Path | None, lake: Location | str | None) -> Lake:
    """Return the data lake that `--config` or `--lake` names. Raise if it does not exist."""
    found = named_lake(config, lake)
    if not found.exists:
        raise LakeError(
            f"There is no lake at {found.root} yet. Fill it with `tailwatch run`, or name another "
            "with --lake."
        )
    return found
