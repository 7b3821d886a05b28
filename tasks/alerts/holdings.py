"""Alerts on what the checks of a book's holdings have found."""

from tasks.alerts.ledger import Alert
from tasks.errors import DamagedFileError
from tasks.lake import Lake, RunRecord


def holdings_alerts(run: RunRecord, lake: Lake) -> list[Alert]:
    """Return an alert for each book whose holdings failed a check that the user has not accepted.

    The alert is raised again when a later date fails.
    """
    alerts = []
    for name in run.settings.books:
        if name not in run.covered or "holdings_check" not in run.states[name].notices:
            continue
        try:
            rows = lake.read("holdings_checks", name)
        except DamagedFileError:
            continue
        if len(rows := rows[~rows["accepted"].astype(bool)]):
            text = f"{name}: {run.states[name].notices['holdings_check']}"
            rules, days = sorted(set(rows["rule"])), sorted(set(rows["date"].dt.date))
            alerts.append(
                Alert.about(
                    "holdings", name, days[-1], text, identity=(rules, len(days)), rules=rules
                )
            )
    return alerts
