"""A ``[series.NAME]`` table of the configuration: where prices come from, and how to read them."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, field_validator, model_validator

from tasks.storage.places import Place
from tasks.tables.options import ReadOptions, Text

_SPLITS = TypeAdapter(dict[date, Annotated[float, Field(gt=0, allow_inf_nan=False)]])


def known_calendar(calendar: str | None) -> str | None:
    """Return a calendar's canonical code, importing the slow calendars only now."""
    from tasks.calendars import calendar_code

    return calendar and calendar_code(calendar)


class SeriesSettings(ReadOptions):
    """One price series."""

    yahoo: str | None = None
    file: Place | None = None
    embedded: Literal["sp500", "nasdaq", "wti"] | None = None

    calendar: Text | None = None
    price: Literal["close", "adj_close"] = "close"
    position: Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)] | None = None
    currency: Text | None = None
    proxy: Text | None = None
    forecast: Annotated[bool, Field(strict=True)] = True

    max_jump: Annotated[float, Field(gt=1, strict=True)] = 4.0
    accept_moves: tuple[date, ...] = ()
    exclude_dates: tuple[date, ...] = ()
    splits: tuple[tuple[date, float], ...] = ()
    adjust_splits: Annotated[bool, Field(strict=True)] = False
    accept_new_history: date | None = None

    price_column: Text | None = None
    ticker: Text | None = None

    @field_validator("yahoo")
    @classmethod
    def _ticker_shaped(cls, symbol: str | None) -> str | None:
        if symbol is not None and not re.fullmatch(r"[A-Za-z0-9^][A-Za-z0-9^.=&_-]*", symbol):
            raise ValueError(
                f"{symbol!r} is not a Yahoo ticker, such as ^GDAXI or BRK-B: "
                "`tailwatch prices NAME --search` finds one by name"
            )
        return symbol

    _calendar = field_validator("calendar")(known_calendar)

    @field_validator("splits", mode="before")
    @classmethod
    def _ratios_by_day(cls, splits: Any) -> object:
        """Convert the table of splits to pairs, so that the settings stay hashable."""
        try:
            return tuple(sorted(_SPLITS.validate_python(dict(splits)).items()))
        except (TypeError, ValueError):
            raise ValueError(
                "give each split's first day and its new shares for each old one, "
                "as in { 2024-06-10 = 10, 2021-08-02 = 0.125 }"
            ) from None

    @field_validator("position", mode="before")
    @classmethod
    def _long_position(cls, position: object) -> object:
        if isinstance(position, int | float) and position < 0:
            raise ValueError(
                "a short position loses in the other tail: make it a portfolio with the weight -1"
            )
        return position

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = [key for key in ("yahoo", "file", "embedded") if getattr(self, key) is not None]
        if not sources:
            raise ValueError('give a source, such as yahoo = "^GDAXI" or file = "prices.csv"')
        if len(sources) > 1:
            raise ValueError(f"give one source, not {' and '.join(sources)}")
        if self.file is None:
            for key in (*ReadOptions.model_fields, "price_column", "ticker"):
                if getattr(self, key) is not None:
                    raise ValueError(f"{key} says how to read a file, and the source is no file")
        return self
