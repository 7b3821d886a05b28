"""Raise a run's alerts, make Prefect events of them, and deliver each one once.

On a lasting server an automation calls the webhook, and the run reads how that went. A temporary
server ends with the run, so there the run posts for itself. It also posts whatever the automation
could not deliver, since an automation never tries twice. Chat and e-mail always come from the run.
"""

import datetime as dt
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial

from httpx import HTTPStatusError
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.logging import get_run_logger

from flows.alerts import automation
from flows.artifacts.link import served_address
from flows.server.temporary import server_is_temporary
from tasks.alerts import destinations, webhook
from tasks.alerts.ledger import Alert, Ledger, Status, now
from tasks.alerts.watch import RunKind, after_refusal, after_run, before_run
from tasks.errors import DamagedFileError, LakeError, SettingsError, TailwatchError
from tasks.lake import Lake
from tasks.report import Summary
from tasks.report.staging import INDEX
from tasks.settings import Settings

WORKBOOK = "reports/exports/latest.xlsx"
CONFIRM_SECONDS = 30.0
# Each takes a second or more, and a crash raises hundreds.
MOST_ROUTED = 5
AUTOMATION_GRACE = dt.timedelta(minutes=10)


@contextmanager
def alerting(settings: Settings, lake: Lake, kind: RunKind) -> Iterator[Callable[[Summary], None]]:
    """Record the state before a run, and yield a function that raises and delivers its alerts.

    Use it inside the lake's lock, and call the function with the run's summary. A failure of
    alerting is logged, and never fails the run.
    """
    ledger = None
    with _only_warning("Alerts are off for this run"):
        loaded = _load(lake)
        was_backfilling = loaded.backfilling
        before_run(loaded, settings, lake, kind)
        ledger = loaded

    def raise_alerts(summary: Summary | None) -> None:
        with _only_warning("Alerts wait for the next run"):
            if ledger is not None:
                after_run(ledger, settings, lake, kind, summary)
                deliver(ledger, settings, lake, has_report=summary is not None)

    try:
        yield raise_alerts
    except SettingsError:
        if ledger is not None:
            after_refusal(ledger, lake, was_backfilling=was_backfilling)
        raise
    except LakeError:
        if kind == "daily":  # a report that cannot be written must not silence a breach
            raise_alerts(None)
        raise


def deliver(ledger: Ledger, settings: Settings, lake: Lake, *, has_report: bool = True) -> None:
    """Send every undelivered alert to Prefect, the webhook, and chat or e-mail destinations."""
    alerts, log = settings.alerts, get_run_logger()
    if ledger.having("new") or ledger.having("with automation"):
        with _only_warning("Prefect gets its events in the next run"):
            _hand_to_prefect(ledger, settings, lake)
    for alert in ledger.abandon_old():
        log.warning("No more tries to deliver this alert: %s", alert.text)
    save = partial(ledger.save, lake)
    save()

    for doubt in destinations.address_warnings(alerts):
        log.warning(doubt)
    waits = "%s %s. Alerts that wait for the next run: %d."
    address = alerts.address()
    if address and (problem := webhook.post(ledger.having("waiting"), address, save)):
        log.warning(waits, "The webhook", problem, len(ledger.having("waiting")))

    def workbook() -> bytes | None:
        # After a failed report, the stored one would pass an earlier day's figures for today's.
        with suppress(LakeError):
            return lake.storage.read(WORKBOOK) if has_report else None
        return None

    report = alerts.report_url or served_address(lake) or str(lake.reports / INDEX)
    for name, destination in alerts.destinations.items():
        url, waiting = destination.address(), ledger.waiting_for(name)
        attached = workbook if destination.workbook else None
        if url and (problem := destinations.send(waiting, name, url, save, report, attached)):
            log.warning(waits, f"The destination {name}", problem, len(ledger.waiting_for(name)))


def _hand_to_prefect(ledger: Ledger, settings: Settings, lake: Lake) -> None:
    """Emit a Prefect event for each new alert. The automation posts the first few, in turn.

    The server makes two calls at a time over one pool of connections, and the first call to end
    closes the pool under the other. Nobody then knows whether that alert arrived.
    """
    address, new = settings.alerts.address(), ledger.having("new")
    with get_client(sync_client=True) as client:
        state, stored = None, {}
        with _unless_refused("to set up the alerts' automation"):
            if new and address and not server_is_temporary():
                state = automation.register(client, lake.root, address)
        may_route = False  # only if the automation's calls can be looked up
        with _unless_refused("a query for events"):
            stored = automation.emitted(client, lake.root, new)  # by a run that was killed
            may_route = state == "ready"
        own: Status = "waiting"
        if state == "paused" or not settings.alerts.wants_webhook:
            own = "event only"
        for alert in new:
            get_run_logger().info("Alert: %s", alert.text)
            if alert.id in stored:
                alert.move_to("with automation" if stored[alert.id] else own)

        is_free = _await_automation(client, ledger, lake)
        for alert in ledger.having("new")[: MOST_ROUTED if may_route else 0]:
            if is_free:
                automation.emit(client, lake.root, [alert], routed=True)
                alert.move_to("with automation")
                ledger.save(lake)
                is_free = _await_automation(client, ledger, lake)
        if rest := ledger.having("new"):
            # Without a webhook the event is all there is, so a refused one is tried again.
            with _unless_refused("the alerts' events") if own == "waiting" else nullcontext():
                automation.emit(client, lake.root, rest, routed=False)
            for alert in rest:
                alert.move_to(own)


def _await_automation(client: SyncPrefectClient, ledger: Ledger, lake: Lake) -> bool:
    """Wait for Prefect's automation to post its alerts, and record each delivery's result.

    Return whether no alert is still waiting on the automation.
    """
    ignored, overdue = {}, None
    with _unless_refused("a query for events"):
        while handed := ledger.having("with automation"):
            outcomes = automation.outcomes(client, lake.root, handed)
            for alert in handed:
                if alert.id in outcomes:
                    alert.move_to(outcomes[alert.id])
            ages = [now() - alert.status_since for alert in ledger.having("with automation")]
            if not ages or min(ages).total_seconds() > CONFIRM_SECONDS:
                break
            time.sleep(0.25)
        # A server that has the event and no call did not act. One without the event cannot tell.
        overdue = _overdue(ledger)
        ignored = automation.emitted(client, lake.root, overdue)
    for alert in _overdue(ledger) if overdue is None else overdue:
        alert.move_to("waiting" if alert.id in ignored else "unconfirmed")
    return not ledger.having("with automation")


def _overdue(ledger: Ledger) -> list[Alert]:
    handed = ledger.having("with automation")
    return [alert for alert in handed if now() - alert.status_since > AUTOMATION_GRACE]


@contextmanager
def _unless_refused(what: str) -> Iterator[None]:
    """Log a refusal by the Prefect server, and go on: the run can post alerts by itself."""
    try:
        yield
    except HTTPStatusError as error:
        said = "The Prefect server refused %s with status %d. The run posts new alerts itself."
        get_run_logger().warning(said, what, error.response.status_code)


def _load(lake: Lake) -> Ledger:
    try:
        return Ledger.load(lake)
    except DamagedFileError:
        get_run_logger().warning(
            "The ledger of alerts was damaged and starts anew. What is stored counts as history."
        )
        return Ledger()


@contextmanager
def _only_warning(consequence: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # Only our own messages are known to be free of secret addresses.
        cause = str(error) if isinstance(error, TailwatchError) else type(error).__name__
        get_run_logger().warning("%s: %s", consequence, cause)
