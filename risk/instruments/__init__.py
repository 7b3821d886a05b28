"""What a book may hold. Each file has one instrument: its terms, and the pricer that values it."""

from collections.abc import Mapping
from types import MappingProxyType

from risk.instruments.base import Contract
from risk.instruments.bond import Bond
from risk.instruments.forward import Forward
from risk.instruments.future import Future
from risk.instruments.option import Option
from risk.instruments.swap import Swap

#: The instruments that have terms, by their `type`.
INSTRUMENTS: Mapping[str, type[Contract]] = MappingProxyType(
    {each.type: each for each in (Bond, Swap, Future, Forward, Option)}
)

__all__ = ["INSTRUMENTS", "Bond", "Contract", "Forward", "Future", "Option", "Swap"]
