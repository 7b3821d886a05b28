"""Why a book has no figure as of a day."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Reason: TypeAlias = Literal[
    "day", "holdings", "window", "price", "rate", "no_rates", "curve", "terms"
]


@dataclass(frozen=True)
class Missing:
    """What a forecast lacks: a `reason` for programs, and a `message` for people.

    | `reason` | Means |
    |---|---|
    | `day` | The date lies outside the book's days |
    | `holdings` | The holdings begin later |
    | `window` | All the history is shorter than the window |
    | `price` | A series has no value on the day, or no move on a day of the window |
    | `rate`, `no_rates` | An exchange rate has a gap, or was not given at all |
    | `curve` | A curve has a gap, or was not given at all |
    | `terms` | An instrument's terms or price cannot be right |
    """

    reason: Reason
    message: str
