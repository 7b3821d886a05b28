"""Sending alerts to chat services and by e-mail through Apprise, once each and as plain text.

Apprise is imported late, since most runs have no destination.
"""

from __future__ import annotations

import logging
import re
import smtplib
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from pydantic import SecretStr

from tasks.alerts.ledger import Alert, Status
from tasks.alerts.private_logs import unlogged
from tasks.settings.alerts import AlertSettings

if TYPE_CHECKING:
    from apprise import NotifyBase

_TITLE_ROOM = 40
_UNKNOWN = "has an address that Apprise does not know"
# These refuse the webhook's JSON, or take it and show nothing.
_NEED_THEIR_OWN_FORMAT = {
    "Discord": r"discord(app)?\.com/api/",
    "Google Chat": r"chat\.googleapis\.com/",
    "Teams": r"\.logic\.azure\.|\.api\.powerplatform\.|\.webhook\.office\.com/",
}


def send(
    alerts: Sequence[Alert], name: str, address: SecretStr, save: Callable[[], None]
) -> str | None:
    """Send alerts to the destination `name`, and say what went wrong if anything did.

    They share messages, since a crash raises hundreds and services take about one a second.
    As for the webhook, an alert is saved as "unconfirmed" before it leaves.
    """
    if not alerts:
        return None
    if (service := _service(address)) is None:
        return _UNKNOWN
    problem = None
    for batch, body in _messages(alerts, service):
        _mark(batch, name, "unconfirmed")
        save()
        title = "Tailwatch: " + (batch[0].kind if len(batch) == 1 else f"{len(batch)} alerts")
        attempt = _Attempt(service)
        status = attempt.make(title, body)
        _mark(batch, name, status)
        if status != "delivered":
            problem = attempt.problem
        if status == "waiting":
            break
    save()
    return problem


def address_warnings(settings: AlertSettings) -> list[str]:
    """Why alerts would not reach somebody, as far as can be told without sending one."""
    found = []
    if webhook := settings.address():
        found += [
            f"The webhook looks like an address of {service}, which shows nobody Tailwatch's JSON. "
            "Give the address as url or url_env under [alerts.destinations.NAME] instead."
            for service, pattern in _NEED_THEIR_OWN_FORMAT.items()
            if re.search(pattern, webhook.get_secret_value(), re.IGNORECASE)
        ]
    elif settings.wants_webhook:
        found.append(settings.missing_address)
    for name, destination in settings.destinations.items():
        if (address := destination.address()) is None:
            found.append(
                f"The variable {destination.url_env}, which [alerts.destinations.{name}] names, "
                "does not hold an address. Alerts wait until it does."
            )
        elif _service(address) is None:
            found.append(
                f"The destination {name} {_UNKNOWN}. Give the whole address that Slack, Teams, "
                "Discord or Google Chat shows, or an Apprise URL such as mailtos://..."
            )
    return found


class _Attempt(logging.Handler):
    """One message. Apprise says only whether all went well, so its log is heard for the rest.

    It logs while it handles an error, and at INFO for each recipient that it has reached.
    """

    def __init__(self, service: NotifyBase) -> None:
        super().__init__()
        self._service = service
        self._error: BaseException | None = None
        self._not_ours = sys.exception()
        self._reached_some = False
        self._status_code: str | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if record.name.startswith("apprise"):
            if sys.exception() is not self._not_ours:
                self._error = sys.exception()
            self._reached_some |= record.levelno == logging.INFO
            if code := re.search(r"\berror=(\d{3})\b", record.getMessage()):
                self._status_code = code[1]

    def make(self, title: str, body: str) -> Status:
        import apprise

        with unlogged(self):
            if apprise.Apprise(self._service).notify(body, title, body_format="text"):
                return "delivered"
        return "unconfirmed" if self._is_partial or _may_have_arrived(self._error) else "waiting"

    @property
    def _is_partial(self) -> bool:
        # smtplib raises an error unless some recipient took the message.
        return self._reached_some or (_is_mail(self._service) and self._error is None)

    @property
    def problem(self) -> str:
        """In our own words, since Apprise's and the error's may quote the address."""
        if self._is_partial:
            return "took the message for only some of its recipients"
        if _may_have_arrived(self._error):
            return "gave no answer"
        if self._error is None:
            return "refused it" + (f" with status {self._status_code}" if self._status_code else "")
        refusals = smtplib.SMTPResponseException | smtplib.SMTPRecipientsRefused
        verb = "refused it" if isinstance(self._error, refusals) else "could not be reached"
        return f"{verb} ({type(self._error).__name__})"


def _may_have_arrived(error: BaseException | None) -> bool:
    """Whether the connection was lost once the message was on its way."""
    import requests
    from urllib3.exceptions import MaxRetryError

    if isinstance(error, smtplib.SMTPServerDisconnected):
        return any(
            frame.f_code.co_name == "data" for frame, _ in traceback.walk_tb(error.__traceback__)
        )
    if isinstance(error, requests.ConnectionError):  # urllib3 gives up so on connecting alone
        return not any(isinstance(cause, MaxRetryError) for cause in error.args)
    return isinstance(error, requests.ReadTimeout | requests.exceptions.ChunkedEncodingError)


def _service(address: SecretStr) -> NotifyBase | None:
    import apprise

    # Apprise's pictures would be fetched from its own site by whoever reads the message.
    sender = apprise.AppriseAsset(
        app_id="Tailwatch",
        app_desc="Tailwatch",
        app_url="",
        image_url_mask="",
        image_url_logo="",
        async_mode=False,
        interpret_emojis=False,
    )
    with unlogged():
        return apprise.Apprise.instantiate(address.get_secret_value(), asset=sender)


def _messages(alerts: Sequence[Alert], service: NotifyBase) -> Iterator[tuple[list[Alert], str]]:
    room = service.body_maxlen - _TITLE_ROOM
    batch: list[Alert] = []
    body = ""
    for alert in alerts:
        text = _as_text(alert.text, service)
        text = text if len(text) <= room else text[: room - 3] + "..."
        if batch and len(body) + 2 + len(text) > room:
            yield batch, body
            batch = []
        body = f"{body}\n\n{text}" if batch else text
        batch.append(alert)
    yield batch, body


def _as_text(text: str, service: NotifyBase) -> str:
    """Apprise escapes each service's markup, but leaves @everyone alone, and all for Discord."""
    if _is_mail(service):
        return text
    if service.service_name == "Discord":
        text = re.sub(r"[\\*_~`|<\[]|^[#>-]", r"\\\g<0>", text)
    return text.replace("@", "@\N{ZERO WIDTH SPACE}")


def _is_mail(service: NotifyBase) -> bool:
    return bool(service.service_name == "E-Mail")


def _mark(alerts: Sequence[Alert], name: str, status: Status) -> None:
    for alert in alerts:
        alert.destinations[name] = status
