"""What a job reports besides the rows that it writes: faults, holds, notices and counts."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

from pydantic import BaseModel, ConfigDict

from tasks.lake import SeriesState

_COUNTS = ("computed", "revised", "left_out_of_date", "quarantined")


@dataclass(frozen=True)
class Issue:
    """One model's next-day VaR and ES at one confidence level, ready to be published."""

    model: str
    level: float
    as_of: date
    var: float
    es: float
    exposure: float | None = None


class Findings(BaseModel):
    """What a job reports on one series, portfolio or book: errors, warnings, state and counts.

    The flow adds up the reports of all stages.
    """

    model_config = ConfigDict(frozen=True)

    #: Each fault's message, with the model that it struck, if only one.
    faults: dict[str, str | None] = {}
    #: Why the series is in the state of that name.
    held: str | None = None
    short: str | None = None
    stale: str | None = None
    gaps: str | None = None
    held_at: date | None = None
    notices: dict[str, str] = {}
    checks: str | None = None
    #: Whether the table `returns` follows from the prices and settings of this run.
    has_returns: bool = False
    last_date: date | None = None
    tomorrow: tuple[Issue, ...] = ()
    is_outdated: bool = False

    computed: int = 0
    revised: int = 0
    left_out_of_date: int = 0
    quarantined: int = 0

    def __add__(self, later: Self) -> Self:
        update = {name: getattr(later, name) for name in later.model_fields_set}
        for name in update.keys() & {*_COUNTS, "tomorrow"}:
            update[name] = getattr(self, name) + update[name]
        update |= {"faults": later.faults | self.faults, "notices": self.notices | later.notices}
        return self.model_copy(update=update)

    def lasting(self) -> Self:
        """Return the findings without their counts, for reuse when a later run skips the job."""
        return self.model_copy(update=dict.fromkeys(_COUNTS, 0))

    @property
    def only_lacks_data(self) -> bool:
        return self.short is not None and not self.faults and self.held is None


def with_inherited(notices: dict[str, str], members: Mapping[str, SeriesState]) -> dict[str, str]:
    """Add to the warnings of a portfolio or book those of its series, one for each new kind."""
    for kind in dict.fromkeys(kind for member in members.values() for kind in member.notices):
        names = [name for name, member in members.items() if kind in member.notices]
        more = f" The same goes for {len(names) - 1} more." if len(names) > 1 else ""
        notices = {
            kind: f"Its member {names[0]}: {members[names[0]].notices[kind]}{more}"
        } | notices
    return notices
