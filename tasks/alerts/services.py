"""Chat and mail services, reached through Apprise, and how each attempt to send ended.

Apprise is imported late, since most runs have no destination.
"""

from __future__ import annotations

import logging
import re
import smtplib
import sys
import traceback
from typing import Any, Self

from pydantic import SecretStr

from tasks.alerts.ledger import Status
from tasks.alerts.markup import spelt_for
from tasks.alerts.private_logs import unlogged

_KINDS = {
    "NotifyEmail": "mail",
    "NotifySlack": "slack",
    "NotifyDiscord": "discord",
    "NotifyWorkflows": "teams",
    "NotifyGoogleChat": "google chat",
    "NotifyMattermost": "mattermost",
}
# Addresses as the services show them, and as Apprise wants them.
_REWRITES = {
    r"^https://(?:\w+\.)?discord(?:app)?\.com/api/(?:v\d+/)?": "https://discord.com/api/",
    r"^((?:https://discord\.com/|discord://).*[?&]thread)_id=": r"\1=",
    r"^http(s?)://([^?]+)/hooks/([a-z0-9]{26})/?$": r"mmost\1://\2/\3",
}
# Slack folds a longer text away, and nobody reads one.
_LONGEST, _TITLE_ROOM = 4000, 40


class Service:
    """A chat or mail service that alerts are sent to, through the Apprise library.

    `kind` is empty for a service that gets no special handling.
    """

    def __init__(self, plugin: Any) -> None:
        self._plugin = plugin
        self.kind = _KINDS.get(type(plugin).__name__, "")
        if self.kind in ("slack", "discord"):  # an address may ask for Markdown, or imply it
            plugin._format_override = None
        if self.kind == "slack":
            _send_as_top_level_text(plugin)
        #: The characters that a message's body may have.
        self.room: int = min(plugin.body_maxlen, _LONGEST) - _TITLE_ROOM

    @classmethod
    def at(cls, address: SecretStr) -> Self | None:
        """Return the service at an address, or None if Apprise does not know its form."""
        import apprise

        url = address.get_secret_value()
        for pattern, replacement in _REWRITES.items():
            url = re.sub(pattern, replacement, url)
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
            plugin = apprise.Apprise.instantiate(url, asset=sender)
        return None if plugin is None else cls(plugin)

    def spell(self, text: str) -> str:
        """Escape text so that this service shows it as it is."""
        return spelt_for(self.kind, text)

    def send(
        self, title: str, body: str, files: dict[str, bytes] | None = None
    ) -> tuple[Status, str | None]:
        """Send one message, and return its delivery status and what went wrong, if anything."""
        import apprise
        from apprise.attachment.memory import AttachMemory

        attached: Any = [AttachMemory(content, name) for name, content in (files or {}).items()]
        # For these two Apprise would escape text as CommonMark, and they show the backslashes.
        form = None if self.kind in ("teams", "google chat") else "text"
        log = _AppriseLog()
        with unlogged(log):
            sender = apprise.Apprise(self._plugin)
            if sender.notify(body, title, body_format=form, attach=attached or None):
                return "delivered", None
        # Our own words, since Apprise's and the error's may quote the address.
        # smtplib raises an error unless some recipient took the message.
        if log.reached_some or (self.kind == "mail" and log.error is None):
            return "unconfirmed", "took the message for only some of its recipients"
        if _may_have_arrived(log.error):
            return "unconfirmed", "gave no answer"
        if log.error is None:
            return "waiting", "refused it" + (f" with status {log.status}" if log.status else "")
        refusals = smtplib.SMTPResponseException | smtplib.SMTPRecipientsRefused
        verb = "refused it" if isinstance(log.error, refusals) else "could not be reached"
        return "waiting", f"{verb} ({type(log.error).__name__})"


class _AppriseLog(logging.Handler):
    """Reads from Apprise's log why a message failed, since Apprise itself says only that it did.

    It logs while it handles an error, and at INFO for each recipient that it has reached.
    """

    def __init__(self) -> None:
        super().__init__()
        self.error: BaseException | None = None
        self.reached_some = False
        self.status: str | None = None
        self._callers_error = sys.exception()

    def emit(self, record: logging.LogRecord) -> None:
        if record.name.startswith("apprise"):
            if sys.exception() not in (None, self._callers_error):
                self.error = sys.exception()
            self.reached_some |= record.levelno == logging.INFO
            if code := re.search(r"\berror=(\d{3})\b", record.getMessage()):
                self.status = code[1]


def _send_as_top_level_text(slack: Any) -> None:
    """Move Slack's message out of Apprise's legacy attachment, which has no preview."""
    send = slack._send

    def send_text(url: str, payload: dict[str, Any], *more: Any, **options: Any) -> Any:
        for attachment in payload.get("attachments", ()):
            text = f"{attachment['title']}\n{attachment['text']}"
            payload = {**payload, "text": text, "mrkdwn": False, "unfurl_links": False}
            del payload["attachments"]
        return send(url, payload, *more, **options)

    slack.use_blocks, slack._send = False, send_text


def _may_have_arrived(error: BaseException | None) -> bool:
    """Say whether the connection was lost once the message was on its way."""
    import requests
    from urllib3.exceptions import MaxRetryError

    if isinstance(error, smtplib.SMTPServerDisconnected):
        return any(
            frame.f_code.co_name == "data" for frame, _ in traceback.walk_tb(error.__traceback__)
        )
    if isinstance(error, requests.ConnectionError):  # urllib3 gives up so on connecting alone
        return not any(isinstance(cause, MaxRetryError) for cause in error.args)
    return isinstance(error, requests.ReadTimeout | requests.exceptions.ChunkedEncodingError)
