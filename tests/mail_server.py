"""An SMTP server on loopback that keeps what it is sent."""

import email
import email.policy
from contextlib import contextmanager

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.webhook_server import SECRET, free_port


class Mailbox:
    """Meets each message with the next of `faults`: "drop", or a refusal such as "451 Later"."""

    def __init__(self):
        self.port = free_port()
        self.received, self.faults = [], []

    def url(self, to="risk@example.com", password=SECRET):
        return f"mailto://desk:{password}@127.0.0.1:{self.port}?from=tailwatch@example.com&to={to}"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone@"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        fault = self.faults.pop(0) if self.faults else None
        if fault in (None, "drop"):
            message = email.message_from_bytes(envelope.content, policy=email.policy.default)
            self.received.append(message)
        if fault == "drop":
            server.transport.abort()
        return fault or "250 OK"


def _log_in(server, session, envelope, mechanism, given):
    return AuthResult(success=given.password == SECRET.encode(), handled=False)


@contextmanager
def mail_server():
    mailbox = Mailbox()
    controller = Controller(
        mailbox, "127.0.0.1", mailbox.port, authenticator=_log_in, auth_require_tls=False
    )
    controller.start()
    try:
        yield mailbox
    finally:
        controller.stop()
