"""Alerts around a run: note the facts, make events of them, and see that each arrives once.

On a lasting server an automation calls the webhook, and the run reads how that went. A temporary
server ends with the run, so there the run posts for itself. It also posts whatever the automation
could not deliver, since an automation never tries twice.
"""

import datetime as dt
import time
from collections.abc import Iterator
from contextlib import contextmanager

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.logging import get_run_logger
from pydantic import SecretStr

from flows.alerts import automation
from flows.server.temporary import server_is_temporary
from tasks.alerts import webhook
from tasks.alerts.ledger import Ledger, now
from tasks.alerts.watch import RunKind, after_refusal, after_run, before_run
from tasks.errors import DamagedFileError, SettingsError, TailwatchError
from tasks.lake import Lake
from tasks.settings import Settings

CONFIRM_SECONDS = 30.0
AUTOMATION_GRACE = dt.timedelta(minutes=10)


@contextmanager
def alerting(settings: Settings, lake: Lake, kind: RunKind) -> Iterator[None]:
    """Wrap all of a run's writing, inside the lake's lock. Trouble with alerts fails no run."""
    ledger = None
    with _only_warning("Alerts are off for this run"):
        loaded = _load(lake)
        was_backfilling = loaded.backfilling
        before_run(loaded, settings, lake, kind)
        ledger = loaded
    if ledger is None:
        yield
        return
    try:
        yield
    except SettingsError:
        after_refusal(ledger, lake, was_backfilling=was_backfilling)
        raise
    with _only_warning("Alerts wait for the next run"):
        after_run(ledger, settings, lake, kind)
        deliver(ledger, settings, lake)


def deliver(ledger: Ledger, settings: Settings, lake: Lake) -> None:
    """Take each unfinished alert as far as it will go."""
    address = settings.alerts.address()
    if ledger.having("new") or ledger.having("with automation"):
        with get_client(sync_client=True) as client:
            _emit_new(client, ledger, settings, lake, address)
            _await_automation(client, ledger, lake)

    log = get_run_logger()
    for alert in webhook.abandon_old(ledger):
        log.warning("No more tries to deliver this alert: %s", alert.text)
    ledger.save(lake)
    if settings.alerts.wants_webhook and address is None:
        log.warning(settings.alerts.missing_address)
    elif address and ledger.having("waiting"):
        problem = webhook.post_waiting(ledger, lake, address)
        if problem:
            waiting = len(ledger.having("waiting"))
            log.warning("The webhook %s. Alerts that wait for the next run: %d.", problem, waiting)


def _emit_new(
    client: SyncPrefectClient,
    ledger: Ledger,
    settings: Settings,
    lake: Lake,
    address: SecretStr | None,
) -> None:
    if not (new := ledger.having("new")):
        return
    automated = address is not None and not server_is_temporary()
    routed = automated and address is not None and automation.register(client, lake.root, address)
    automation.emit(client, lake.root, new, routed=routed)
    for alert in new:
        get_run_logger().info("Alert: %s", alert.text)
        if routed:
            alert.move_to("with automation")
        else:
            wanted = settings.alerts.wants_webhook and not automated
            alert.move_to("waiting" if wanted else "event only")
    ledger.save(lake)


def _await_automation(client: SyncPrefectClient, ledger: Ledger, lake: Lake) -> None:
    while handed := ledger.having("with automation"):
        outcomes = automation.outcomes(client, lake.root, handed)
        for alert in handed:
            if alert.id in outcomes:
                alert.move_to(outcomes[alert.id])
        ages = [now() - alert.status_since for alert in ledger.having("with automation")]
        if not ages or min(ages).total_seconds() > CONFIRM_SECONDS:
            break
        time.sleep(0.5)

    handed = ledger.having("with automation")
    overdue = [alert for alert in handed if now() - alert.status_since > AUTOMATION_GRACE]
    # A server that has the event and no call did not act. One without the event cannot tell.
    ignored = automation.emitted(client, lake.root, overdue)
    for alert in overdue:
        alert.move_to("waiting" if alert.id in ignored else "unconfirmed")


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
        # Only our own messages are known to be free of the webhook's address.
        cause = str(error) if isinstance(error, TailwatchError) else type(error).__name__
        get_run_logger().warning("%s: %s", consequence, cause)
