"""Alerts on a desk's own P&L: its breaches, its official zone, and its attribution's zone."""

from collections.abc import Collection, Iterator
from contextlib import suppress

import pandas as pd

from tasks.alerts.ledger import Alert, Ledger, PnlMark
from tasks.desk.backtesting import KINDS, PnlStanding, pnl_standing
from tasks.errors import DamagedFileError
from tasks.lake import Lake, RunRecord
from tasks.report import formats

#: A figure that arrives or is corrected this late can still raise an alert.
_LOOK_BACK = pd.Timedelta(days=60)


def pnl_alerts(
    ledger: Ledger, run: RunRecord, lake: Lake, levels: Collection[float]
) -> list[Alert]:
    """Return the new alerts on a desk's P&L at these levels, and note them as raised.

    Of a history that has just been loaded, only each kind's last day is news.
    """
    alerts: list[Alert] = []
    books = {name: book for name, book in run.settings.books.items() if book.pnl}
    ledger.pnl = {name: ledger.pnl.get(name, PnlMark()) for name in books}
    for name in (name for name in books if name in run.covered):
        with suppress(DamagedFileError):  # the run reports it as a failed series
            rows, mark = lake.read("pnl_backtests", name), ledger.pnl[name]
            if standing := pnl_standing(rows):
                rows = rows[rows["level"].isin(levels)]
                alerts += _breaches(name, books[name].currency, rows, standing, mark)
                alerts += _zone_changes(name, rows, standing, mark)
    return alerts


def _breaches(
    name: str, currency: str | None, rows: pd.DataFrame, standing: PnlStanding, mark: PnlMark
) -> Iterator[Alert]:
    """Yield an alert for each day on which the desk's actual or hypothetical loss exceeded VaR.

    The alert names the highest level breached.
    """
    for kind in KINDS:
        if (known := rows.dropna(subset=kind)).empty:
            continue
        last = known["date"].max()
        since = pd.Timestamp(mark.news_from.setdefault(kind, last.date()))
        told = mark.breaches.get(kind, {})
        breached = known[(known["date"] >= since) & (-known[kind] > known["var"])]
        highest = breached.sort_values(["date", "level"]).drop_duplicates("date", keep="last")
        for row in highest.to_dict("records"):
            day, level, loss, var = row["date"].date(), row["level"], -row[kind], row["var"]
            if level > told.get(day, 0):
                told[day] = level
                text = (
                    f"{name} breached its {formats.level(level)} VaR on {day} by its {kind} P&L: a "
                    f"loss of {formats.money(loss, currency)} against a VaR of "
                    f"{formats.money(var, currency)}.{_doubt(standing, kind)}"
                )
                details = {"pnl": kind, "level": level, "loss": loss, "var": var}
                yield Alert.about("pnl-breach", name, day, text, identity=(kind, level), **details)
        mark.news_from[kind] = first = max(since, last - _LOOK_BACK).date()
        mark.breaches[kind] = {day: level for day, level in told.items() if day >= first}


def _zone_changes(
    name: str, rows: pd.DataFrame, standing: PnlStanding, mark: PnlMark
) -> Iterator[Alert]:
    if rows.empty:
        return
    day = rows["date"].max().date()
    for level in sorted(standing.levels.keys() & set(rows["level"])):
        kind = standing.levels[level].official
        count, before = standing.levels[level].counts[kind], mark.zones.get(level, "green")
        if count.zone != before:
            mark.zones[level], mark.count = count.zone, mark.count + 1
            text = (
                f"{name} is in the {count.zone} zone with the desk's own P&L, as of {day}: "
                f"{formats.counted(count.breaches, 'breach')} of its {formats.level(level)} VaR in "
                f"{formats.counted(count.days, 'day')} by its {kind} P&L.{_doubt(standing, kind)}"
            )
            details = {"pnl": kind, "level": level, "previous_zone": before, "zone": count.zone}
            details |= {"breaches": count.breaches, "days": count.days}
            yield Alert.about("pnl-zone", name, day, text, identity=mark.count, **details)
    if (found := standing.attribution) and found.zone != (before := mark.attribution):
        mark.attribution, mark.count = found.zone, mark.count + 1
        text = (
            f"The P&L attribution of {name} is {found.zone}, as of {day}: a rank correlation of "
            f"{found.spearman:.2f} and a Kolmogorov-Smirnov distance of {found.ks:.3f} over "
            f"{found.days} days.{_doubt(standing, 'hypothetical')}"
        )
        details = {"previous_zone": before, "zone": found.zone, "days": found.days}
        details |= {"spearman": found.spearman, "ks": found.ks}
        yield Alert.about("attribution", name, day, text, identity=mark.count, **details)


def _doubt(standing: PnlStanding, kind: str) -> str:
    return f" But {standing.mistakes[kind]}." if kind in standing.mistakes else ""
