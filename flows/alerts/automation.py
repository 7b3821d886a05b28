"""Alerts as Prefect events, and the automation that posts them to the webhook."""

import datetime as dt
import hashlib
import re
import socket
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, cast
from uuid import UUID, uuid5

from prefect.blocks.webhook import Webhook
from prefect.client.orchestration import SyncPrefectClient
from prefect.context import FlowRunContext
from prefect.events import AutomationCore, CallWebhook, Event, EventTrigger, Posture, filters
from prefect.events.schemas.events import ReceivedEvent
from prefect.types import SecretDict
from pydantic import SecretStr

from flows.server.internals import post_events
from tasks.alerts.ledger import Alert, Status, now
from tasks.storage import Location

# The automation takes only events with this label, so it never repeats what a run posts itself,
# and never sends one lake's alerts to another's webhook.
ROUTE = "tailwatch.automation"
_BATCH = 40
# The client would ask for 180 days, and Prefect Cloud allows 14.
_LONGEST_QUERY = dt.timedelta(days=13)
# httpx's errors from after a request has left, by which the server tells why a call failed.
_AFTER_LEAVING = re.compile(r"\b(Read|Write|Close|RemoteProtocol|Decoding)(Error|Timeout)\b")

Readiness = Literal["ready", "loading", "paused"]


def automation_name(lake: Location) -> str:
    """Return the name of the Prefect automation that posts this data lake's alerts.

    It is a hash of the lake's address, or of the host name and path for a local folder.
    """
    place = f"{socket.gethostname()}:{lake.resolve()}" if isinstance(lake, Path) else str(lake)
    return f"tailwatch-alerts-{hashlib.sha256(place.encode()).hexdigest()[:8]}"


def register(client: SyncPrefectClient, lake: Location, address: SecretStr) -> Readiness:
    """Create or update the Prefect automation and Webhook block that post a lake's alerts.

    Return whether the automation is "ready", "loading" or "paused".

    The server loads a new automation in the background, tells nobody when it has, and until then
    lets events pass it by. So one that was made or changed just now is not ready.
    """
    name = automation_name(lake)
    block = Webhook(url=address, headers=SecretDict({"Content-Type": "application/json"}))
    block_id = cast(UUID, block.save(name, overwrite=True))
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
    elif wanted.enabled:
        return "ready"
    return "loading" if wanted.enabled else "paused"


def emit(
    client: SyncPrefectClient, lake: Location, alerts: Sequence[Alert], *, routed: bool
) -> None:
    """Send the Prefect server an event for each alert.

    With `routed`, the events carry the label that makes the automation post them to the webhook.
    """
    post_events(client, [_event(lake, alert, routed) for alert in alerts])


def emitted(client: SyncPrefectClient, lake: Location, alerts: Sequence[Alert]) -> dict[UUID, bool]:
    """Look up which alerts already have an event on the Prefect server.

    The result maps such an alert's id to whether its event was labelled for the automation to post.
    """
    found = {}
    for batch in _batches(lake, alerts):
        wanted = filters.EventFilter(occurred=_lately(), id=filters.EventIDFilter(id=list(batch)))
        for event in client.read_events(wanted, limit=50).events:
            found[batch[event.id].id] = ROUTE in event.resource
    return found


def outcomes(
    client: SyncPrefectClient, lake: Location, alerts: Sequence[Alert]
) -> dict[UUID, Status]:
    """Return the delivery status of each alert that the automation has tried to post."""
    found = {}
    for batch in _batches(lake, alerts):
        by_resource = {f"prefect.event.{event_id}": alert for event_id, alert in batch.items()}
        wanted = filters.EventFilter(
            occurred=_lately(),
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


def _lately() -> filters.EventOccurredFilter:
    until = now() + dt.timedelta(hours=1)  # the server's clock may be ahead
    return filters.EventOccurredFilter.model_validate(
        {"since": until - _LONGEST_QUERY, "until": until}
    )


def _outcome(call: ReceivedEvent) -> Status:
    # Prefect calls any answer a success, a 500 too.
    if 200 <= call.payload.get("status_code", 0) < 300:
        return "delivered"
    return "unconfirmed" if _AFTER_LEAVING.search(call.payload.get("reason", "")) else "waiting"


def _event_id(lake: Location, alert: Alert) -> UUID:
    """Return the id of an alert's event: the same on a retry, different in another lake."""
    return uuid5(alert.id, f"{automation_name(lake)} {alert.raised.isoformat()}")


def _batches(lake: Location, alerts: Sequence[Alert]) -> Iterator[dict[UUID, Alert]]:
    for first in range(0, len(alerts), _BATCH):
        yield {_event_id(lake, alert): alert for alert in alerts[first : first + _BATCH]}


def _event(lake: Location, alert: Alert, routed: bool) -> Event:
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
