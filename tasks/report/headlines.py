"""The headline figures, remarks and zone counts that the terminal, artifacts and overview print."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from tasks.report import formats
from tasks.report.attention import KINDS, Notice, state_notice
from tasks.report.figures import Figure
from tasks.report.summaries import SeriesSummary, Summary


@dataclass(frozen=True)
class Headline:
    """One series' summary line: its VaR and ES at the report's main confidence levels.

    `notice` says why they are old or absent. `breached` is the highest level breached today.
    """

    series: SeriesSummary
    var: Figure | None
    es: Figure | None
    notice: Notice | None
    breached: float | None

    @property
    def var_money(self) -> float | None:
        return self.series.money(self.var.var, self.var) if self.var else None

    @property
    def es_money(self) -> float | None:
        return self.series.money(self.es.es, self.es) if self.es else None

    @property
    def var_money_change(self) -> float | None:
        return self.series.money_change(self.var, "var") if self.var else None

    @property
    def shares(self) -> list[str]:
        """The warnings on this line's VaR and ES: forecast status, unpriced or late holdings."""
        statuses = sorted({figure.status for figure in (self.var, self.es) if figure} - {"ok"})
        return statuses + self.series.shares

    @property
    def remark(self) -> str:
        """The remark printed beside a series' VaR and ES: its state, any breach, and warnings."""
        remarks = [KINDS[self.notice.kind][0].lower()] if self.notice else []
        remarks += [f"breach at {formats.level(self.breached)}"] if self.breached else []
        remarks += [KINDS[kind][0].lower() for kind in self.series.doubts]
        return "; ".join(remarks + self.shares)


def headline(summary: Summary, series: SeriesSummary, model: str | None = None) -> Headline:
    """Return a series' summary line of VaR and ES, by the lead model unless another is named."""
    model = model or summary.lead_model
    var, es = (series.figure(model, level) for level in (summary.var_level, summary.es_level))
    breached = [one.level for one in series.figures if one.model == model and one.breach]
    return Headline(series, var, es, state_notice(series, model), max(breached, default=None))


def zone_counts(lines: Iterable[Headline]) -> str:
    """Count the lines in each zone of VaR: "0 red, 2 yellow, 7 green"."""
    zones = Counter(line.var.zone for line in lines if line.var)
    return ", ".join(f"{zones[zone]:,} {zone}" for zone in ("red", "yellow", "green"))
