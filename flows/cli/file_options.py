"""The options that say how to read a file, shared by every command that reads one."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import date
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from flows.cli.options import day_option
from flows.cli.output import note
from tasks.errors import SettingsError

if TYPE_CHECKING:
    import pandas as pd

    from tasks.ingest import Ingested
    from tasks.sources.options import SeriesSettings
    from tasks.tables.options import ReadOptions

    Options = TypeVar("Options", bound=ReadOptions)

_NOTES_OF_A_KIND = 10


def flag(name: str, metavar: str, help: str, **more: Any) -> Any:
    """Declare a command-line option whose help shows no default."""
    return typer.Option(name, metavar=metavar, help=help, show_default=False, **more)


class OptionGroup:
    """The base of dataclasses whose fields are command-line options that commands share."""


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command so that each field of its `OptionGroup` parameters is a CLI option."""
    parameters: list[inspect.Parameter] = []
    groups = {}
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        kind = parameter.annotation
        if isinstance(kind, type) and issubclass(kind, OptionGroup):
            fields = inspect.signature(kind, eval_str=True).parameters
            groups[name] = kind, list(fields)
            parameters += fields.values()
        else:
            parameters.append(parameter)

    @wraps(command)
    def run(**given: Any) -> None:
        for name, (kind, fields) in groups.items():
            given[name] = kind(**{field: given.pop(field) for field in fields})
        command(**given)

    flat = [one.replace(kind=inspect.Parameter.KEYWORD_ONLY) for one in parameters]
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in flat}
    return run


@dataclass(frozen=True)
class FileOptions(OptionGroup):
    """Command-line options for reading a file: its dates, separator, encoding, sheet and so on."""

    date_column: Annotated[str | None, flag("--date-column", "NAME", "The column of dates.")] = None
    date_order: Annotated[
        str | None, flag("--date-order", "dmy|mdy|ymd", "The order of day, month and year.")
    ] = None
    decimal: Annotated[str | None, flag("--decimal", ".|,", "The decimal mark.")] = None
    separator: Annotated[
        str | None,
        flag("--separator", "CHAR", "What parts the columns: a character, tab or space."),
    ] = None
    encoding: Annotated[
        str | None, flag("--encoding", "NAME", "The text encoding, such as cp1250.")
    ] = None
    sheet: Annotated[str | None, flag("--sheet", "NAME", "The workbook's sheet.")] = None
    timezone: Annotated[
        str | None, flag("--timezone", "ZONE", "The exchange's time zone, for times in UTC.")
    ] = None

    def checked(self) -> ReadOptions:
        from tasks.tables.options import ReadOptions

        return validated(ReadOptions, asdict(self))


@dataclass(frozen=True)
class PriceOptions(OptionGroup):
    """Command-line options that choose a source's prices and say how to validate them."""

    price: Annotated[
        str,
        flag("--price", "close|adj_close", "The price that gives the returns. [default: close]"),
    ] = "close"
    ticker: Annotated[
        str | None, flag("--ticker", "NAME", "Which instrument, in a file of several.")
    ] = None
    price_column: Annotated[
        str | None, flag("--price-column", "NAME", "The column that holds that price.")
    ] = None
    max_jump: Annotated[
        float, flag("--max-jump", "TIMES", "Hold at a lasting jump larger than this. [default: 4]")
    ] = 4.0
    accept_move: Annotated[
        list[date] | None, day_option("--accept-move", "The jump on this day is real. Repeatable.")
    ] = None
    exclude_date: Annotated[
        list[date] | None, day_option("--exclude-date", "Quarantine this day. Repeatable.")
    ] = None
    split: Annotated[
        list[str] | None,
        flag("--split", "DAY=RATIO", "Adjust for a split, such as 2024-06-10=10. Repeatable."),
    ] = None
    adjust_splits: Annotated[
        bool, typer.Option("--adjust-splits", help="Adjust for the splits that the source shows.")
    ] = False

    def settings(self, **source: Any) -> SeriesSettings:
        """Return a series' settings from these options and the further keys in `source`."""
        from tasks.sources.options import SeriesSettings

        keys = asdict(self)
        if self.max_jump == PriceOptions.max_jump:
            del keys["max_jump"]  # A level has a default of its own.
        keys["accept_moves"] = keys.pop("accept_move") or []
        keys["exclude_dates"] = keys.pop("exclude_date") or []
        keys["splits"] = dict(one.partition("=")[::2] for one in keys.pop("split") or [])
        return validated(SeriesSettings, keys | source)


def explain(result: Ingested) -> None:
    """Print on standard error which prices were quarantined, warned of or put on hold."""
    for reason, rows in result.quarantined.groupby("reason", sort=False):
        first, last = rows["date"].iloc[[0, -1]]
        days = f"{len(rows):,} days from {first:%Y-%m-%d} to " if len(rows) > 1 else ""
        note(f"Quarantined {days}{last:%Y-%m-%d}: {reason}")
    for rule, rows in result.warnings.groupby("rule", sort=False):
        shown, which = rows.tail(_NOTES_OF_A_KIND), "last"
        if rule in ("large_move", "possible_split"):
            shown, which = _largest_first(rows).head(_NOTES_OF_A_KIND), "largest"
        if len(rows) > len(shown):
            note(f"Warning: {len(rows)} days of {rule}, of which the {which} {len(shown)} follow")
        for day, detail in zip(shown["date"], shown["detail"], strict=True):
            is_dated = rule not in ("source", "ended", "calendar_ended")
            note(f"Warning {day:%Y-%m-%d}: {detail}" if is_dated else f"Warning: {detail}")
        if rule == "possible_split":
            note("Adjust for a split with --split DAY=RATIO, or accept a move with --accept-move.")
    if result.held:
        note(f"{result.held}.")


def _largest_first(moves: pd.DataFrame) -> pd.DataFrame:
    """Sort price-move warnings, largest first. A halving counts as much as a doubling."""
    times = 1 + moves["detail"].str.extract(r"([+-][\d.]+)%")[0].astype(float) / 100
    return moves.loc[times.where(times < 1, 1 / times).sort_values(kind="stable").index]


def validated(kind: type[Options], options: dict[str, Any]) -> Options:
    """Build settings from options, or raise SettingsError with the flag that is at fault."""
    from pydantic import ValidationError

    try:
        return kind(**options)
    except ValidationError as error:
        first = error.errors()[0]
        keys = [str(key) for key in first["loc"][:1] if key not in ("yahoo", "file")]
        if keys == ["splits"]:
            raise SettingsError(
                "--split: give its day and the new shares for each old one, as in 2024-06-10=10"
            ) from None
        named = "".join(f"--{key.replace('_', '-')}: " for key in keys)
        raise SettingsError(named + first["msg"].removeprefix("Value error, ")) from None
