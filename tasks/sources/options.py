"""A ``[series.NAME]`` table of the configuration: where prices come from, and how to read them."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, field_validator, model_validator

from tasks.storage.places import Place
from tasks.tables.options import ReadOptions, Text

Kind = Literal["price", "volatility", "rate", "level"]
Unit = Literal["percent", "fraction", "bp"]
Finite = Annotated[float, Field(allow_inf_nan=False, strict=True)]

#: The default `max_jump` of a level, which may change many times over as it nears zero.
LEVEL_JUMP = 50.0

_OF_PRICES = ("forecast", "position", "splits", "adjust_splits")
_SPLITS = TypeAdapter(dict[date, Annotated[float, Field(gt=0, allow_inf_nan=False)]])


def known_calendar(calendar: str | None) -> str | None:
    """Return a calendar's canonical code, importing the slow calendars only now."""
    from tasks.calendars import calendar_code

    return calendar and calendar_code(calendar)


class SeriesSettings(ReadOptions):
    """The settings of one price series: its source, how to read it, and how to validate it."""

    yahoo: str | None = None
    file: Place | None = None
    embedded: Literal["sp500", "nasdaq", "wti", "vix"] | None = None

    kind: Kind = "price"
    unit: Unit | None = None

    calendar: Text | None = None
    price: Literal["close", "adj_close"] = "close"
    position: Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)] | None = None
    currency: Text | None = None
    proxy: Text | None = None
    #: Its other names in holdings files, such as an ISIN.
    aliases: tuple[Text, ...] = ()
    forecast: Annotated[bool, Field(strict=True)] = True

    #: For the options on this series: a series of the kind `volatility`, or a number of points.
    volatility: Text | Annotated[Finite, Field(gt=0)] | None = None
    dividend_yield: Finite | None = None
    volatility_beta: Annotated[Finite, Field(ge=0)] | None = None

    max_jump: Annotated[float, Field(gt=1, strict=True)] = 4.0
    accept_moves: tuple[date, ...] = ()
    exclude_dates: tuple[date, ...] = ()
    splits: tuple[tuple[date, float], ...] = ()
    adjust_splits: Annotated[bool, Field(strict=True)] = False
    accept_new_history: date | None = None

    price_column: Text | None = None
    ticker: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_kind(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        kind = keys.get("kind", "volatility" if keys.get("embedded") == "vix" else "price")
        if kind == "price":
            return keys
        jump = {"max_jump": LEVEL_JUMP} if kind == "level" else {}
        return {"kind": kind, "forecast": False, **jump, **keys}

    @field_validator("volatility", mode="before")
    @classmethod
    def _series_or_points(cls, volatility: object) -> object:
        is_number = isinstance(volatility, int | float) and not isinstance(volatility, bool)
        if isinstance(volatility, int | float) and is_number and 0 < volatility < 1:
            raise ValueError(f"it is in points: write {volatility * 100:g} for {volatility:.0%}")
        if isinstance(volatility, int | float) and is_number and 0 < volatility < 1000:
            return float(volatility)
        if volatility is None or (volatility and isinstance(volatility, str)):
            return volatility
        raise ValueError("name a series of volatilities in quotes, or give points, such as 20")

    @field_validator("dividend_yield")
    @classmethod
    def _fraction(cls, rate: float | None) -> float | None:
        if rate is not None and abs(rate) >= 0.5:
            raise ValueError(f"it is a fraction: write {rate / 100:g} for {rate:g}%")
        return rate

    @model_validator(mode="after")
    def _fits_the_kind(self) -> Self:
        if self.unit is not None and self.kind in ("price", "level"):
            raise ValueError('unit goes with kind = "rate" or "volatility": set the kind')
        if self.kind == "price":
            return self
        if self.price != "close":
            raise ValueError(f"a {self.kind} has no adjusted close: remove price")
        for key in (key for key in _OF_PRICES if getattr(self, key)):
            raise ValueError(
                f"a {self.kind} has no returns, forecasts or splits of its own: remove {key}, "
                "and use the series in a book"
            )
        return self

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
