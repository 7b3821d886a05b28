"""Exchange rates, from a file or from the European Central Bank."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

import risk
from tasks.errors import SourceError
from tasks.sources import ecb
from tasks.sources.bars import Delivery, as_bars
from tasks.sources.embedded import LAST_DAY, ecb_archive
from tasks.sources.price_file import PriceFile, parse_price_file
from tasks.sources.rate_options import ECB_HISTORY, FxSettings
from tasks.tables import read_bytes
from tasks.tables.headers import fold
from tasks.tables.messages import about


class Rates:
    """A source of exchange rates, which is read once, when the first currency is asked for."""

    def __init__(self, fx: FxSettings) -> None:
        self._fx, self._is_embedded = fx, fx.source == "embedded"
        self._file: PriceFile | SourceError | None = None

    def deliver(self, currency: str) -> Delivery:
        """Return a currency's daily exchange rates, in its units per unit of base currency.

        Raise SourceError if there are none.
        """
        if self._file is None:
            try:
                self._file = self._read()
            except SourceError as error:
                self._file = error
        if isinstance(self._file, SourceError):
            raise self._file
        file, base = self._file, self._fx.base
        columns = {fold(name).upper(): name for name in file.instruments()}
        if base in columns and (self._closes(file, columns[base]).bars["close"] != 1).any():
            raise SourceError(
                f"{file.path.name} has rates of {base}, so they are not for one {base}: "
                "correct `per`"
            )
        delivery = self._found(file, columns, currency)
        if (joined := risk.euro_conversion(currency)) and (
            later := self._in_the_euro(file, columns, *joined)
        ):
            earlier = delivery.bars[delivery.bars["date"].dt.date < joined[0]] if delivery else None
            return replace(delivery or later, bars=as_bars(pd.concat([earlier, later.bars])))
        if delivery is None:
            raise SourceError(
                f"{file.path.name} has no rates of {currency}: it needs a column of that name, "
                f"with so many {currency} for one {base}"
            )
        return delivery

    def _found(self, file: PriceFile, columns: dict[str, str], currency: str) -> Delivery | None:
        column = columns.get(currency) or columns.get(self._fx.base + currency)
        return self._closes(file, column) if column else None

    def _in_the_euro(
        self, file: PriceFile, columns: dict[str, str], since: date, fixed: float
    ) -> Delivery | None:
        """Compute a currency's exchange rates after it joined the euro, from its fixed rate."""
        is_per_euro = self._fx.base == "EUR"
        # Per euro, the dollar's column only lends its days.
        if (euro := self._found(file, columns, "USD" if is_per_euro else "EUR")) is None:
            return None
        bars = euro.bars[euro.bars["date"].dt.date >= since]
        return replace(euro, bars=bars.assign(close=fixed * (1 if is_per_euro else bars["close"])))

    def _closes(self, file: PriceFile, column: str) -> Delivery:
        """Return a column's rates, without the days that have no fixing."""
        delivery = file.deliver(self._fx.series(column))
        bars = delivery.bars.dropna(subset="close", ignore_index=True)
        return replace(delivery, bars=bars[bars["date"] <= LAST_DAY] if self._is_embedded else bars)

    def _read(self) -> PriceFile:
        if (path := ecb_archive() if self._is_embedded else self._fx.file) is None:
            content = ecb.download_rates(self._fx.url or ECB_HISTORY)
            return parse_price_file(Path("the European Central Bank's table"), None, content)
        content = read_bytes(path)
        with about(path):
            content = ecb.unpacked(content)
        return parse_price_file(path, self._fx, content)
