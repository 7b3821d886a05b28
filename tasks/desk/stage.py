"""The desk stage: store the desk's own P&L and notes, and backtest published VaR on that P&L."""

import json
from datetime import date

import pandas as pd

from tasks.desk.backtesting import backtest_rows, overdue, pnl_standing, value_mismatch
from tasks.desk.storing import join_pnl
from tasks.jobs.findings import Findings
from tasks.jobs.job import Job, RunInfo, damage
from tasks.jobs.stage import Progress, RunContext, Stage
from tasks.lake import Lake, table_key
from tasks.lake.history import keep_replaced
from tasks.sources.pnl_file import PnlFile

_PNL_TABLES = ("desk_pnl", "desk_pnl_revisions", "pnl_backtests", "published", "valuations")


def _jobs(current: RunContext, progress: Progress) -> list[Job]:
    run, name, jobs = current.run, progress.name, []
    notes, problem = run.desk.notes.get(name), run.desk.notes_problems.get(name)
    has_stored = current.is_stored(key := table_key("notes", name))
    if notes is not None or problem or has_stored:
        arguments = {"notes": notes, "problem": problem, "keep": not run.desk.has_read_notes}
        jobs.append(Job(name, store_notes, [key], arguments, model="notes"))
    if name in run.desk.pnl or current.is_stored(table_key("pnl_backtests", name)):
        lead = run.settings.lead
        needs = [table_key("forecasts", name, lead), *(table_key(t, name) for t in _PNL_TABLES)]
        currency = run.described.origin(name).currency
        terms = {"file": run.desk.pnl.get(name), "until": run.as_of, "currency": currency}
        jobs.append(Job(name, backtest_pnl, needs, terms | {"lead": lead}))
    return jobs


def store_notes(
    lake: Lake, run: RunInfo, name: str, notes: pd.DataFrame | None, problem: str | None, keep: bool
) -> Findings:
    """Store users' notes on the breaches and limits of one series, portfolio or book.

    While the file of notes cannot be read, the stored ones stay.
    """
    if notes is not None:
        lake.write("notes", notes, name)
    elif not keep:
        lake.remove("notes", name)
    return Findings(notices={"notes": problem} if problem else {})


def backtest_pnl(
    lake: Lake,
    run: RunInfo,
    name: str,
    file: PnlFile | str | None,
    until: date | None,
    currency: str,
    lead: str,
) -> Findings:
    """Store the desk's reported P&L, backtest VaR against it, and write `pnl_backtests`.

    A bad P&L file stops no forecast.
    """
    if file is None:
        lake.remove("pnl_backtests", name)
        return Findings()
    pnl, _ = lake.read_file("desk_pnl", name)
    if isinstance(file, str):
        doubts = [f"the desk's P&L was not read: {file}"]
    else:
        doubts = [*file.notes]
        pnl, replaced = join_pnl(pnl, file.rows.assign(currency=currency), until)
        keep_replaced(lake, "desk_pnl", name, replaced, run.run_id, ["date"])
        lake.write("desk_pnl", pnl, name)

    pnl, rows = pnl[pnl["currency"] == currency], stored_backtest(lake, name, currency, lead)
    notices = {"net-value": value_mismatch(pnl, lake.read("valuations", name))}
    if standing := pnl_standing(rows):
        doubts += standing.mistakes.values()
        notices["pnl-missing"] = overdue(standing, rows)
    elif pnl[["actual", "hypothetical"]].notna().any(axis=None):
        notices["pnl-missing"] = (
            f"the desk's P&L runs from {pnl['date'].min():%Y-%m-%d} to "
            f"{pnl['date'].max():%Y-%m-%d}, and has none of the last 250 days that were forecast"
        )
    if len(rows):
        lake.write("pnl_backtests", rows, name)
    else:
        lake.remove("pnl_backtests", name)
    notices["pnl"] = "; ".join(doubts)
    found = Findings(notices={kind: text for kind, text in notices.items() if text})
    return found + damage(lake, name, ["desk_pnl_revisions"])


def stored_backtest(lake: Lake, name: str, currency: str | None, lead: str) -> pd.DataFrame:
    """Compute `pnl_backtests` from the lake, leaving out what is in a former currency."""
    pnl, published = (lake.read(table, name) for table in ("desk_pnl", "published"))
    currencies = [json.loads(basis).get("currency") for basis in published["basis"]]
    published = published.loc[[code == currency for code in currencies]]
    forecasts = lake.read("forecasts", name, lead)
    return backtest_rows(forecasts, published, pnl[pnl["currency"] == currency], lead)


DESK = Stage("desk", "Store the desk's own P&L and notes, and backtest the P&L.", _jobs)
