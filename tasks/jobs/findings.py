"""What the stages learn of a series, beside the rows that they write."""

from datetime import date
from typing import Self

from pydantic import BaseModel, ConfigDict

from tasks.record import Issue

_COUNTS = ("computed", "revised", "left_out_of_date", "quarantined")


class Findings(BaseModel):
    """A stage sets the fields that are its business. The flow adds up those of all stages."""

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
        """What is still true in a later run that has no reason to repeat the work."""
        return self.model_copy(update=dict.fromkeys(_COUNTS, 0))

    @property
    def only_lacks_data(self) -> bool:
        return self.short is not None and not self.faults and self.held is None
