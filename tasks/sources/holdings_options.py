"""The options that say how to read a holdings file: keys of a book, and flags of a command."""

from datetime import date
from typing import Annotated, ClassVar, Literal

from pydantic import Field, field_validator

from tasks.tables.options import ReadOptions, Text


class HoldingsOptions(ReadOptions):
    """Options for a holdings file. Each is inferred from the file where it can be."""

    #: Whether it is a configured book's. Some doubts are then notices, so that old books still run.
    is_configured: ClassVar[bool] = False

    series_column: Text | None = None
    quantity_column: Text | None = None
    value_column: Text | None = None
    weight_column: Text | None = None
    price_column: Text | None = None
    currency_column: Text | None = None
    group_column: Text | None = None
    side_column: Text | None = None
    account_column: Text | None = None
    #: Only a column that is named here multiplies the quantity of a series.
    multiplier_column: Text | None = None

    #: An account or a fund, several with commas between, or "all".
    account: Text | None = None
    #: Whether the rows are trades to add up. None: they are holdings, unless they look like trades.
    trades: Annotated[bool, Field(strict=True)] | None = None
    #: The total that weights are shares of, in the book's currency.
    value: Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)] | None = None

    @field_validator("account", mode="before")
    @classmethod
    def _as_text(cls, account: object) -> object:
        if isinstance(account, list):
            return ",".join(map(str, account))
        return str(account) if type(account) is int else account

    def columns(self) -> dict[str, str]:
        """Return the columns that the user has named, by what they hold, such as "quantity"."""
        keys = (key for key in HoldingsOptions.model_fields if key.endswith("_column"))
        return {key.removesuffix("_column"): name for key in keys if (name := getattr(self, key))}


class HoldingsSettings(HoldingsOptions):
    """The settings in a book's configuration that concern its holdings file."""

    is_configured = True

    #: What becomes of the holdings that have no prices.
    unpriced: Literal["refuse", "omit", "proxy"] = "refuse"
    #: The dates whose findings are right after all.
    accept_holdings: tuple[date, ...] = ()
    on_failed_check: Literal["warn", "hold"] = "warn"
    #: In weekdays. The default follows from the rhythm of the dates.
    max_holdings_age: Annotated[int, Field(ge=1, strict=True)] | None = None
