"""The options that say how to read a file, shared by every command that reads one."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from flows.cli.options import day_option
from flows.cli.output import note
from tasks.errors import SettingsError

if TYPE_CHECKING:
    import pandas as pd

    from tasks.ingest import Ingested
    from tasks.settings.series import ReadOptions, SeriesSettings

    Options = TypeVar("Options", bound=ReadOptions)

_NOTES_OF_A_KIND = 10


def _option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, show_default=False)


DateOrderOption = Annotated[
    str | None, _option("--date-order", "dmy|mdy|ymd", "The order of day, month and year.")
]
DecimalOption = Annotated[str | None, _option("--decimal", ".|,", "The decimal mark.")]
SeparatorOption = Annotated[
    str | None, _option("--separator", "CHAR", "What parts the columns: a character, tab or space.")
]
EncodingOption = Annotated[
    str | None, _option("--encoding", "NAME", "The text encoding, such as cp1250.")
]
SheetOption = Annotated[str | None, _option("--sheet", "NAME", "The workbook's sheet.")]
DateColumnOption = Annotated[str | None, _option("--date-column", "NAME", "The column of dates.")]
TimezoneOption = Annotated[
    str | None, _option("--timezone", "ZONE", "The exchange's time zone, for times in UTC.")
]
PriceOption = Annotated[
    str, _option("--price", "close|adj_close", "The price that gives the returns. [default: close]")
]
PriceColumnOption = Annotated[
    str | None, _option("--price-column", "NAME", "The column that holds that price.")
]
TickerOption = Annotated[
    str | None, _option("--ticker", "NAME", "Which instrument, in a file of several.")
]
MaxJumpOption = Annotated[
    float, _option("--max-jump", "TIMES", "Hold at a lasting jump larger than this. [default: 4]")
]
AcceptMoveOption = Annotated[
    list[date] | None, day_option("--accept-move", "The jump on this day is real. Repeatable.")
]
ExcludeDateOption = Annotated[
    list[date] | None, day_option("--exclude-date", "Quarantine this day. Repeatable.")
]
SplitOption = Annotated[
    list[str] | None,
    _option("--split", "DAY=RATIO", "Adjust for a split, such as 2024-06-10=10. Repeatable."),
]
AdjustSplitsOption = Annotated[
    bool, typer.Option("--adjust-splits", help="Adjust for the splits that the source shows.")
]


def read_options(**options: Any) -> ReadOptions:
    from tasks.settings.series import ReadOptions

    return _checked(ReadOptions, options)


def series_settings(
    accept_move: list[date] | None = None,
    exclude_date: list[date] | None = None,
    split: list[str] | None = None,
    **options: Any,
) -> SeriesSettings:
    """A source and its options, under the names of the command's parameters."""
    from tasks.settings.series import SeriesSettings

    days = {"accept_moves": accept_move or [], "exclude_dates": exclude_date or []}
    splits = {"splits": dict(one.partition("=")[::2] for one in split or [])}
    return _checked(SeriesSettings, options | days | splits)


def clean_prices(**options: Any) -> tuple[pd.Series[float], bool]:
    """A file's validated prices by date, and whether they are held. The reasons are printed."""
    from tasks.ingest import ingest

    settings = series_settings(**options)
    result = ingest(settings.file.name if settings.file else "the series", settings, None)
    explain(result)
    return result.prices.set_index("date")[settings.price], result.held is not None


def explain(result: Ingested) -> None:
    """Say on standard error what was quarantined, doubted or held."""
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
    """A halving is as large as a doubling."""
    times = 1 + moves["detail"].str.extract(r"([+-][\d.]+)%")[0].astype(float) / 100
    return moves.loc[times.where(times < 1, 1 / times).sort_values(kind="stable").index]


def _checked(kind: type[Options], options: dict[str, Any]) -> Options:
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
        flag = "".join(f"--{key.replace('_', '-')}: " for key in keys)
        raise SettingsError(flag + first["msg"].removeprefix("Value error, ")) from None
