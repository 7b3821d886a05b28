"""Alerts as Prefect events, and the automation that posts them to the webhook."""

import hashlib
import socket
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from uuid import UUID, uuid5

from prefect.blocks.webhook import Webhook
from prefect.client.orchestration import SyncPrefectClient
from prefect.context import FlowRunContext
from prefect.events import AutomationCore, CallWebhook, Event, EventTrigger, Posture, filters
from prefect.events.schemas.events import ReceivedEvent
from prefect.types import SecretDict
from pydantic import SecretStr

from tasks.alerts.ledger import Alert, Status

# The automation takes only events with this label, so it never repeats what a run posts itself,
# and never sends one lake's alerts to another's webhook.
ROUTE = "tailwatch.automation"
_BATCH = 40
# The server loads a new automation in the background, tells nobody when it has, and until then
# lets events pass it by.
_LOADING_SECONDS = 3.0


def automation_name(lake: Path) -> str:
    place = f"{socket.gethostname()}:{lake.resolve()}"
    return f"tailwatch-alerts-{hashlib.sha256(place.encode()).hexdigest()[:8]}"


def register(client: SyncPrefectClient, lake: Path, address: SecretStr) -> bool:
    """Bring the lake's automation and its Webhook block up to date; False if it is paused."""
    name = automation_name(lake)
    block = Webhook(url=address, headers=SecretDict({"Content-Type": "application/json"}))
    block_id = block.save(name, overwrite=True, _sync=True)  # type: ignore[call-arg]
    action = CallWebhook(block_document_id=block_id, payload="{{ event.payload | tojson }}")
    existing = next(iter(client.read_automations_by_name(name)), None)
    wanted = AutomationCore(
        name=name,
        description=f"Posts the alerts of the lake {lake} to its webhook. Pause it to mute them.",
        enabled=existing is None or existing.enabled,
        trigger=EventTrigger(
            expect={"tailwatch.*"},
            match={ROUTE: name},
            for_each={"prefect.resource.id"},
            posture=Posture.Reactive,
        ),
        actions=[action],
    )
    if existing is None:
        client.create_automation(wanted)
    elif existing.actions != [action]:
        client.update_automation(existing.id, wanted)
    else:
        return wanted.enabled
    time.sleep(_LOADING_SECONDS)
    return wanted.enabled


def emit(client: SyncPrefectClient, lake: Path, alerts: Sequence[Alert], *, routed: bool) -> None:
    """Hand the server one event for each alert that it does not have yet.

    `emit_event` only queues an event. A request tells us that the server took it.
    """
    known = emitted(client, lake, alerts)
    events = [_event(lake, alert, routed) for alert in alerts if alert.id not in known]
    client.request("POST", "/events", json=[event.model_dump(mode="json") for event in events])


def emitted(client: SyncPrefectClient, lake: Path, alerts: Sequence[Alert]) -> set[UUID]:
    """The ids of the alerts whose events this server has stored."""
    found = set()
    for batch in _batches(lake, alerts):
        wanted = filters.EventFilter(id=filters.EventIDFilter(id=list(batch)))
        found |= {batch[event.id].id for event in client.read_events(wanted, limit=50).events}
    return found


def outcomes(client: SyncPrefectClient, lake: Path, alerts: Sequence[Alert]) -> dict[UUID, Status]:
    """How the automation's calls went, for the alerts that it has finished with."""
    found = {}
    for batch in _batches(lake, alerts):
        by_resource = {f"prefect.event.{event_id}": alert for event_id, alert in batch.items()}
        wanted = filters.EventFilter(
            event=filters.EventNameFilter(
                name=["prefect.automation.action.executed", "prefect.automation.action.failed"]
            ),
            related=filters.EventRelatedFilter(id=list(by_resource)),
            resource=filters.EventResourceFilter(
                labels={"prefect.resource.name": automation_name(lake)}
            ),
        )
        for call in client.read_events(wanted, limit=50).events:
            found[by_resource[call.resource_in_role["triggering-event"].id].id] = _outcome(call)
    return found


def _outcome(call: ReceivedEvent) -> Status:
    # Prefect calls any answer a success, a 500 too.
    if 200 <= call.payload.get("status_code", 0) < 300:
        return "delivered"
    return "unconfirmed" if "ReadTimeout" in call.payload.get("reason", "") else "waiting"


def _event_id(lake: Path, alert: Alert) -> UUID:
    """The same for a retry, and different for the same fact in another lake or a rebuilt one."""
    return uuid5(alert.id, f"{automation_name(lake)} {alert.raised.isoformat()}")


def _batches(lake: Path, alerts: Sequence[Alert]) -> Iterator[dict[UUID, Alert]]:
    for first in range(0, len(alerts), _BATCH):
        yield {_event_id(lake, alert): alert for alert in alerts[first : first + _BATCH]}


def _event(lake: Path, alert: Alert, routed: bool) -> Event:
    resource = {
        "prefect.resource.id": f"tailwatch.alert.{alert.id}",
        "prefect.resource.name": f"{alert.series} {alert.date or ''}".strip(),
        "tailwatch.series": alert.series,
    }
    if routed:
        resource[ROUTE] = automation_name(lake)
    related = []
    if (context := FlowRunContext.get()) and context.flow_run:
        related.append(
            {
                "prefect.resource.id": f"prefect.flow-run.{context.flow_run.id}",
                "prefect.resource.role": "flow-run",
                "prefect.resource.name": context.flow_run.name,
            }
        )
    return Event.model_validate(
        {
            "id": _event_id(lake, alert),
            "event": f"tailwatch.{alert.kind}",
            "resource": resource,
            "related": related,
            "payload": alert.payload(),
        }
    )
