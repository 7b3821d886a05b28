"""The workbook's sheets: their columns, and the rows that each series adds to them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tasks.record.official import YEAR, OfficialDays, as_date
from tasks.report import formats
from tasks.report.book import latest, latest_stress
from tasks.report.desk import desk_breaches
from tasks.report.figures import Figure
from tasks.report.horizons import HorizonFigure
from tasks.report.inputs import PageSpec, ShownRows, records
from tasks.report.summaries import SeriesSummary
from tasks.report.workbook import (
    AMOUNT,
    COUNT,
    DAY,
    MONEY,
    NUMBER,
    PERCENT,
    Cell,
    Column,
    Sheet,
    cells,
)

_SERIES, _AS_OF = Column("Series", "series"), Column("As of", "as_of", DAY)
_MODEL, _LEVEL = Column("Model", "model"), Column("Level", "level", "0.0#%")
_POSITION = (Column("Position", "position"), Column("Group", "group"))
_CURRENCY, _REMARKS = Column("Currency", "unit"), Column("Remarks", "remarks")
_VALUE = Column("Value", "value", MONEY)
_PARTS = (Column("VaR", "var", MONEY), Column("ES", "es", MONEY))
_ALONE = (
    Column("Stand-alone VaR", "standalone_var", MONEY),
    Column("Stand-alone ES", "standalone_es", MONEY),
)
#: The table behind each sheet that splits a book's VaR and ES.
_SPLITS = {
    "Contributions": "contributions",
    "By risk": "risk_contributions",
    "By book": "book_contributions",
}
_NOTES, _LEAD = Column("Notes", "notes"), Column("Lead", "is_lead")

COLUMNS = {
    "Figures": (
        *(_SERIES, _AS_OF, _MODEL, _LEAD, _LEVEL),
        Column("Days", "horizon", COUNT),
        Column("VaR", "var", PERCENT),
        Column("ES", "es", PERCENT),
        _CURRENCY,
        Column("VaR in money", "var_money", MONEY),
        Column("ES in money", "es_money", MONEY),
        Column("Change in VaR", "var_money_change", "+#,##0;-#,##0;0"),
        Column("Position or exposure", "position", MONEY),
        Column("Zone", "zone"),
        Column("Breaches", "zone_breaches", COUNT),
        *(Column("State", "state"), _REMARKS),
    ),
    "Limits": (
        *(_SERIES, Column("Limit", "name"), _AS_OF, Column("State", "state")),
        Column("Days", "days", COUNT),
        Column("Used", "used", PERCENT),
        _CURRENCY,
        Column("Figure", "amount", MONEY),
        Column("Allowed", "allowed_amount", MONEY),
        Column("Share of net value", "share", PERCENT),
        Column("Allowed share", "allowed_share", PERCENT),
        *(Column("Terms", "terms"), _REMARKS, _NOTES),
    ),
    "Contributions": (
        *(_SERIES, _AS_OF, _MODEL, _LEVEL, *_POSITION, Column("Held in", "currency")),
        *(Column("Quantity", "quantity", AMOUNT), _CURRENCY, _VALUE, *_PARTS, *_ALONE),
    ),
    "Stress tests": (
        *(_SERIES, _AS_OF, Column("Scenario", "scenario"), Column("Kind", "kind")),
        *(Column("From", "start", DAY), Column("To", "end", DAY), _CURRENCY),
        Column("Loss", "loss", MONEY),
        Column("On stand-ins", "proxied", PERCENT),
        Column("Status", "status"),
    ),
    "Sensitivities": (
        *(_SERIES, _AS_OF, *_POSITION, Column("Factor", "factor")),
        *(Column("Tenor in years", "tenor", NUMBER), Column("Measure", "measure"), _CURRENCY),
        Column("Amount", "amount", AMOUNT),
    ),
    "Breaches": (
        *(_SERIES, Column("Date", "date", DAY), _MODEL, _LEVEL, Column("P&L", "pnl")),
        *(Column("Loss", "loss", PERCENT), Column("VaR", "var", PERCENT), _CURRENCY),
        Column("Loss in money", "loss_money", MONEY),
        Column("VaR in money", "var_money", MONEY),
        *(Column("On record", "on_record"), _NOTES),
    ),
    "By risk": (_SERIES, _AS_OF, _MODEL, _LEVEL, Column("Risk", "risk"), _CURRENCY, *_PARTS),
    "By book": (
        *(_SERIES, _AS_OF, _MODEL, _LEVEL, Column("Book", "book")),
        *(_CURRENCY, _VALUE, *_PARTS, *_ALONE),
    ),
}

SheetRows = dict[str, list[list[Cell]]]

_Record = dict[str, Any]


def all_sheets(parts: Sequence[SheetRows]) -> dict[str, Sheet]:
    """Join the series' rows into the workbook's sheets, with the lead model's figures on top."""
    rows = {title: [row for part in parts for row in part.get(title, ())] for title in COLUMNS}
    lead = COLUMNS["Figures"].index(_LEAD)
    rows["Figures"].sort(key=lambda row: row[lead] == "no")
    return {title: Sheet(columns, rows[title]) for title, columns in COLUMNS.items()}


def sheet_rows(
    spec: PageSpec,
    series: SeriesSummary,
    shown: ShownRows | None,
    official: Mapping[tuple[str, float], OfficialDays],
) -> SheetRows:
    """Return a series' rows for each sheet of the Excel workbook; none if it has no forecasts."""
    if not series.is_forecast:
        return {}
    found: dict[str, Iterable[_Record]] = {
        "Figures": _figures(spec, series),
        "Limits": _limits(series),
    }
    if shown is not None:
        for title, table in _SPLITS.items():
            parts = records(latest(shown[table]))
            found[title] = sorted(parts, key=lambda row: (-row["level"], -row["es"]))
        found |= {
            "Stress tests": records(latest_stress(shown)),
            "Sensitivities": records(latest(shown["sensitivities"])),
            "Breaches": breaches(spec, series, shown, official),
        }
    shared = {"series": series.name, "unit": series.currency}
    return {
        title: [cells(shared | record, COLUMNS[title]) for record in rows]
        for title, rows in found.items()
    }


def breaches(
    spec: PageSpec,
    series: SeriesSummary,
    shown: ShownRows,
    official: Mapping[tuple[str, float], OfficialDays],
) -> list[_Record]:
    """Return the official breaches of the last 250 days with people's notes, newest first."""
    found = desk_breaches(shown["pnl_backtests"])
    for level in spec.levels:
        if (days := official.get((spec.lead, level))) is None:
            continue
        year = days.latest(YEAR)
        for row in np.flatnonzero(year.loss > year.var):
            size = year.exposure[row] if series.is_book else series.position or np.nan
            found.append(
                {
                    "date": as_date(year.date[row]),
                    "model": year.model[row],
                    "level": level,
                    "pnl": "theoretical",
                    "loss": year.loss[row],
                    "var": year.var[row],
                    "loss_money": year.loss[row] * size,
                    "var_money": year.var[row] * size,
                    "on_record": bool(year.on_record[row]),
                }
            )
    found.sort(key=lambda row: (row["date"], row["level"]), reverse=True)
    return [row | {"notes": series.notes_on(row["date"])} for row in found]


def _figures(spec: PageSpec, series: SeriesSummary) -> Iterator[_Record]:
    """Yield the forecasts over each horizon, or only the state if there are none."""
    state = {"state": formats.state(series.state), "remarks": _remarks(series)}
    every: list[Figure | HorizonFigure] = [*series.figures, *series.horizons]
    for figure in every:
        change = series.money_change(figure, "var") if isinstance(figure, Figure) else None
        yield {
            "horizon": 1,
            **vars(figure),
            **state,
            "var_money_change": change,
            "is_lead": figure.model == spec.lead,
            "position": series.money(1.0, figure),
            "var_money": series.money(figure.var, figure),
            "es_money": series.money(figure.es, figure),
            "remarks": _remarks(series, None if figure.status == "ok" else figure.status),
        }
    if not every:
        yield state


def _limits(series: SeriesSummary) -> Iterator[_Record]:
    for limit in series.limits:
        kind = "amount" if limit.in_money else "share"
        yield vars(limit) | {
            "state": limit.label,
            kind: limit.figure,
            f"allowed_{kind}": limit.allowed,
            "remarks": _remarks(series, limit.note),
            "notes": series.notes_on_limit(limit),
        }


def _remarks(series: SeriesSummary, own: str | None = None) -> str:
    return "; ".join(dict.fromkeys(filter(None, [own, series.message, *series.caveats.values()])))
