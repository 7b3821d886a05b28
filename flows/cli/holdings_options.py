"""The options that say how to read a holdings file, for `tailwatch holdings` and `book`."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flows.cli.file_options import FileOptions, OptionGroup, flag, validated
from tasks.errors import SettingsError

if TYPE_CHECKING:
    from tasks.sources.holdings_options import HoldingsOptions


def _column(role: str, holds: str) -> Any:
    return flag(f"--{role}-column", "NAME", f"The holdings' column of {holds}.")


@dataclass(frozen=True)
class HoldingsFlags(OptionGroup):
    """Command-line options that choose the columns and rows of a holdings file."""

    account: Annotated[
        str | None, flag("--account", "NAME|all", "Which account or fund, in a file of several.")
    ] = None
    trades: Annotated[
        bool | None,
        typer.Option(
            "--trades/--no-trades", help="The rows are trades: add them up.", show_default=False
        ),
    ] = None
    value: Annotated[
        float | None, flag("--value", "AMOUNT", "The total that the weights are parts of.")
    ] = None
    alias: Annotated[
        list[str] | None, flag("--alias", "NAME=SERIES", "The series of a holding. Repeatable.")
    ] = None
    series_column: Annotated[str | None, _column("series", "names")] = None
    quantity_column: Annotated[str | None, _column("quantity", "quantities")] = None
    value_column: Annotated[str | None, _column("value", "market values")] = None
    weight_column: Annotated[str | None, _column("weight", "weights")] = None
    currency_column: Annotated[str | None, _column("currency", "the prices' currencies")] = None
    group_column: Annotated[str | None, _column("group", "groups")] = None
    side_column: Annotated[str | None, _column("side", "long and short, or buy and sell")] = None
    account_column: Annotated[str | None, _column("account", "accounts or funds")] = None
    multiplier_column: Annotated[str | None, _column("multiplier", "multipliers to apply")] = None

    def checked(self, reading: FileOptions, price_column: str | None = None) -> HoldingsOptions:
        from tasks.sources.holdings_options import HoldingsOptions

        keys = asdict(reading) | asdict(self) | {"price_column": price_column}
        del keys["alias"]
        return validated(HoldingsOptions, keys)

    def aliases(self) -> dict[str, str]:
        """Parse each `--alias NAME=SERIES` into a mapping from holding to price series.

        The series may contain an equals sign, as GC=F does.
        """
        found = {}
        for text in self.alias or ():
            name, _, series = (part.strip() for part in text.partition("="))
            if not (name and series):
                raise SettingsError(
                    f"--alias takes two names, as in US0378331005=AAPL; got {text!r}."
                )
            found[name] = series
        return found
