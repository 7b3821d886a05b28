"""The ``[fx]`` table of the configuration, and each of its currencies as a series."""

from __future__ import annotations

import re
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from tasks.sources.options import SeriesSettings
from tasks.storage.places import Place
from tasks.tables.options import ReadOptions

ECB_HISTORY = "https://www.ecb.europa.eu/stats/eurofxref/eurofxref-hist.zip"
#: The lake keeps an exchange rate as a series whose name begins so.
RATE_PREFIX = "FX-"


def currency_code(code: str) -> str:
    """Return a currency's code in capitals. Raise ValueError for pence or anything else."""
    import risk

    if not re.fullmatch(r"[A-Za-z]{3}", code):
        raise ValueError(f"{code!r} is not a currency's code: write three letters, such as EUR")
    whole, units = risk.currency_unit(code)
    if units > 1:
        raise ValueError(f"{code} is a fraction of a currency: write {whole}")
    return whole


class FxSettings(ReadOptions):
    """Exchange rates: so many units of each currency for one of the base."""

    file: Place | None = None
    source: Literal["ecb", "embedded"] | None = None
    url: Annotated[str, Field(pattern=r"^https?://")] | None = None
    per: str | None = None

    max_jump: Annotated[float, Field(gt=1, strict=True)] = 4.0
    accept_moves: tuple[date, ...] = ()
    exclude_dates: tuple[date, ...] = ()

    @property
    def base(self) -> str:
        return self.per or "EUR"

    def series_name(self, currency: str) -> str:
        """The name under which the lake keeps a currency's rates, such as FX-EURUSD."""
        return rate_name(self.base, currency)

    def series(self, currency: str) -> RateSettings:
        """Return settings that let a currency's exchange rates be ingested like a price series."""
        keys = self.model_dump(exclude={"source", "url", "per"})
        embedded: Literal["ecb"] | None = "ecb" if self.source == "embedded" else None
        return RateSettings.model_construct(
            **keys, ticker=currency, embedded=embedded, forecast=False, currency=currency, fx=self
        )

    @field_validator("per")
    @classmethod
    def _code(cls, per: str | None) -> str | None:
        return None if per is None else currency_code(per)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.source is None):
            raise ValueError('give one source of rates: file = "rates.csv" or source = "ecb"')
        if self.file is not None and self.per is None:
            raise ValueError(
                'say which currency the rates are for: per = "EUR" means that each is so many '
                "units for one euro"
            )
        if self.source != "ecb" and self.url is not None:
            raise ValueError('url goes with source = "ecb" alone: remove it')
        if self.source is not None and self.base != "EUR":
            raise ValueError("the rates of the European Central Bank are per EUR: remove per")
        return self


class RateSettings(SeriesSettings):
    """An exchange rate as a series: so many units of `currency` for one of the base."""

    embedded: Literal["ecb"] | None = None  # type: ignore[assignment]
    fx: FxSettings


def rate_name(base: str, currency: str) -> str:
    return f"{RATE_PREFIX}{base}{currency}"
