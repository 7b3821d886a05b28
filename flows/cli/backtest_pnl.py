"""The part of `tailwatch backtest` that is about a desk's own P&L."""

from pathlib import Path
from typing import Any

import pandas as pd

import risk
from flows.cli.output import Format, note, print_frame
from risk.backtests.regulatory import YEAR
from risk.backtests.results import counted, percent
from tasks.errors import TailwatchError
from tasks.tables import listed

_MEANINGS = {
    "actual_breaches": "Days on which the desk lost more than the VaR, trades included.",
    "hypothetical_breaches": "The same for the day before's holdings, by the desk's pricing.",
    "theoretical_breaches": "The same for the day before's holdings, by the risk model's pricing.",
    "official_breaches": "The larger of the actual and the hypothetical count.",
    "attribution_spearman": "Do both P&Ls rank the days alike? Green above 0.80, red below 0.70.",
    "attribution_ks": "Are they distributed alike? Green below 0.09, red above 0.12.",
}
_COLUMNS = ["level", "start", "end", "days", "test", "statistic", "p_value", "exact_p_value"]


def results(
    forecasts: pd.DataFrame, gains: pd.DataFrame, last: int | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Backtest VaR against the desk's P&L, and run the P&L attribution test.

    Return the forecasts for the other backtests, and a table of the desk's results. Forecasts with
    no loss column take their losses from the P&L whose breach count is official.
    """
    rows: list[dict[str, Any]] = []
    mistakes: dict[str, tuple[str, ...]] = {}
    if len(gains.columns) and len(forecasts):
        parts = []
        for level, own in forecasts.groupby("level"):
            var, kinds = own.set_index("date")["var"], {str(kind): gains[kind] for kind in gains}
            result = risk.pnl_backtest(var, own["level"].iloc[0], last=last or YEAR, **kinds)
            rows += _count_rows(result, var.index[-(last or YEAR) :])
            mistakes |= {kind: count.notes for kind, count in result.counts.items()}
            if own["loss"].isna().all():
                note(f"At {percent(result.level)} the other tests use the {result.official} P&L.")
                days = gains[result.official].dropna()
                part = own[own["date"].between(days.index[0], days.index[-1])]
                parts.append(part.assign(level=level, loss=-part["date"].map(days)))
        forecasts = pd.concat(parts) if parts else forecasts
    if len(both := _attributed(gains).tail(last or YEAR)):
        found = risk.pnl_attribution(gains["hypothetical"], gains["theoretical"], last or YEAR)
        mistakes["hypothetical"] = found.notes
        period = {"start": both.index[0], "end": both.index[-1], "days": found.days}
        detail = f"the zone is that of both tests, over {counted(found.days)}"
        detail += f"; their thresholds are meant for {YEAR}" * (found.days < YEAR)
        rows += [
            period | {"test": test, "statistic": figure, "verdict": found.zone, "detail": detail}
            for test, figure in (
                ("attribution_spearman", found.spearman),
                ("attribution_ks", found.ks),
            )
        ]
    for kind, texts in mistakes.items():
        for text in texts:
            note(f"Warning: the {kind} P&L {text}.")
    table = pd.DataFrame(rows, columns=[*_COLUMNS, "verdict", "detail"])
    return forecasts, table.assign(meaning=table["test"].map(_MEANINGS))


def _attributed(gains: pd.DataFrame) -> pd.DataFrame:
    return gains.reindex(columns=["hypothetical", "theoretical"]).dropna()


def _count_rows(result: risk.PnlBacktest, days: pd.Index) -> list[dict[str, Any]]:
    rows = []
    for kind, count in [*result.counts.items(), ("official", result.counts[result.official])]:
        said = [f"{counted(count.breaches, 'breach')} in {counted(count.days)}"]
        if kind == "official":
            said = [f"that of the {result.official} P&L"]
            if count.plus_factor is not None:
                said += [f"plus factor {count.plus_factor:.2f}"]
                said += [f"FRTB multiplier {count.frtb_multiplier:.2f}"]
        elif count.missing:
            latest = (f"{day:%Y-%m-%d}" for day in reversed(count.missing))
            said += [f"no figure on {listed(latest, most=3)}"]
        rows.append(
            {"level": result.level, "start": days[0], "end": days[-1], "days": count.days}
            | {"test": f"{kind}_breaches", "statistic": float(count.breaches)}
            | {"verdict": count.zone, "detail": "; ".join(said)}
        )
    return rows


def print_results(rows: pd.DataFrame) -> None:
    """Print the desk's P&L backtest and attribution results as a table, if there are any."""
    if len(rows):
        shown = rows[["test", "statistic", "verdict", "detail"]].copy()
        shown["statistic"] = rows["statistic"].map("{:.3g}".format)
        shown.insert(0, "level", rows["level"].map(percent, na_action="ignore"))
        period = f"{rows['start'].min():%Y-%m-%d} to {rows['end'].max():%Y-%m-%d}"
        print_frame(shown, Format.TABLE, f"The desk's own P&L, {period}")


def write_plot(gains: pd.DataFrame, last: int | None, path: Path) -> None:
    """Write the scatter plot of P&L attribution as a page that needs no network."""
    if _attributed(gains).empty:
        raise TailwatchError("--plot needs days with both a hypothetical and a theoretical P&L.")
    figure = risk.plot.pnl_attribution(gains["hypothetical"], gains["theoretical"], last or YEAR)
    try:
        figure.write_html(path)
    except OSError as error:
        raise TailwatchError(f"Cannot write {path}: {error.strerror}.") from None
