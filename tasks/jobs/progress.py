"""One series, portfolio or book on its way through the stages."""

from dataclasses import dataclass, field

import risk
from tasks.jobs.findings import Findings
from tasks.sources.bars import Delivery


@dataclass(frozen=True)
class Done:
    """A job of this run, whether it ran or was left out. `arguments` is their digest."""

    arguments: str
    needs: tuple[str, ...]
    findings: Findings


@dataclass
class Series:
    """Only the flow holds it. A stage gets what its job names, and gives back a result."""

    name: str
    #: What its source gave, or why it gave nothing.
    delivery: Delivery | Exception | None = None
    findings: Findings = field(default_factory=Findings)
    done: dict[str, Done] = field(default_factory=dict)
    #: The files read or written so far, which later stages need not fetch again.
    files: dict[str, bytes] = field(default_factory=dict)
    fits: risk.FitCache = field(default_factory=risk.FitCache)
