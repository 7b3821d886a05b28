"""A ``[curves.NAME]`` table of the configuration."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from tasks.sources.options import SeriesSettings, Unit
from tasks.sources.rate_options import currency_code
from tasks.storage.places import Place
from tasks.tables.options import ReadOptions

#: The currency and the kind of quotes that each publisher gives.
PUBLISHED = {"treasury": ("USD", "par"), "embedded": ("USD", "par"), "ecb": ("EUR", "zero")}


class CurveSettings(ReadOptions):
    """A yield curve: where its quotes come from, and what they are."""

    file: Place | None = None
    source: Literal["treasury", "ecb", "embedded"] | None = None
    url: Annotated[str, Field(pattern=r"^https?://")] | None = None
    currency: str
    quotes: Literal["par", "zero"]
    unit: Unit | None = None

    max_jump: Annotated[float, Field(gt=1, strict=True)] = 4.0
    accept_moves: tuple[date, ...] = ()
    exclude_dates: tuple[date, ...] = ()
    accept_new_history: date | None = None

    _code = field_validator("currency")(currency_code)

    def series(self) -> CurveSeries:
        """Return the settings by which each tenor is validated, as a series of rates."""
        keys = self.model_dump(exclude={"source", "url", "quotes"})
        return CurveSeries.model_construct(**keys, kind="rate", forecast=False, curve=self)

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_source(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        if (keys.get("file") is None) == (keys.get("source") is None):
            raise ValueError('give one source: file = "curve.csv", or source = "treasury" or "ecb"')
        if keys.get("file") is not None and "quotes" not in keys:
            raise ValueError(
                'say what the file holds: quotes = "par" for par yields, as the US Treasury '
                'gives them, or quotes = "zero" for continuously compounded zero rates'
            )
        published = PUBLISHED.get(str(keys.get("source")), ())
        return dict(zip(("currency", "quotes"), published, strict=False)) | keys

    @model_validator(mode="after")
    def _fits_the_source(self) -> Self:
        if self.url is not None and self.source not in ("treasury", "ecb"):
            raise ValueError('url goes with source = "treasury" or "ecb": remove it')
        if self.source is None:
            return self
        currency, quotes = PUBLISHED[self.source]
        if (self.currency, self.quotes) != (currency, quotes):
            raise ValueError(f'"{self.source}" gives {quotes} rates in {currency}, and no others')
        for key in (*ReadOptions.model_fields, "unit"):
            if getattr(self, key) is not None:
                raise ValueError(f"{key} says how to read a file, and the source is no file")
        return self


class CurveSeries(SeriesSettings):
    """A yield curve's settings in the form of a series', so that a run can ingest both alike."""

    curve: CurveSettings
