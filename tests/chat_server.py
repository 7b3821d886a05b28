"""Slack, Teams, Discord, Google Chat and Mattermost on loopback, as strict as the real ones."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from requests.adapters import HTTPAdapter

from tests.webhook_server import DROP

TOKEN = "T0KEN8f3a1c"
# As each service shows them to its users.
ADDRESSES = {
    "slack": f"https://hooks.slack.com/services/T000/B000/{TOKEN}",
    "discord": f"https://discord.com/api/webhooks/1234/{TOKEN}",
    "google": f"https://chat.googleapis.com/v1/spaces/AAAA/messages?key=k&token={TOKEN}",
    "mattermost": f"mmosts://mattermost.example.com/{TOKEN}",
    "teams": "https://prod-1.westus.logic.azure.com:443/workflows/abc/triggers/manual/paths/"
    f"invoke?api-version=2016-06-01&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig={TOKEN}",
}


def _slack(body):
    """It cuts an attachment's text."""
    cut = [one.get("text", "")[:8000] for one in body.get("attachments", [])]
    texts = [body.get("text"), *cut]
    text = "".join(filter(None, texts))
    return (200, text) if text else (400, None)


def _discord(body):
    return (204, body["content"]) if 0 < len(body.get("content", "")) <= 2000 else (400, None)


def _google(body):
    return (200, body["text"]) if set(body) == {"text"} else (400, None)


def _teams(body):
    """A workflow accepts anything, and shows only an Adaptive Card."""
    cards = [one["content"] for one in body.get("attachments", [])]
    blocks = [block for card in cards if card["type"] == "AdaptiveCard" for block in card["body"]]
    return 202, "\n".join(block["text"] for block in blocks) or None


_SERVICES = {
    "slack.com": _slack,
    "discord.com": _discord,
    "google": _google,
    "azure": _teams,
    "mattermost": lambda body: (200, body["text"]),
}


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        chat = self.server
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        (service,) = [one for host, one in _SERVICES.items() if host in self.headers["Host"]]
        status, shown = service(body) if TOKEN in self.path else (404, None)
        fault = chat.faults.pop(0) if chat.faults else None
        if shown and fault in (None, DROP):
            chat.shown.append(shown)
            chat.bodies.append(body)
            chat.paths.append(self.path)
        if fault != DROP:
            reply = b"ok" if (fault or status) == 200 else b""
            self.send_response(fault or status)
            self.send_header("Content-Length", str(len(reply)))
            self.end_headers()
            self.wfile.write(reply)

    def log_message(self, *_):
        pass


@contextmanager
def chat_server(monkeypatch):
    """Whatever `requests` sends goes to this server. `shown` is what the channel's readers see."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    server.shown, server.bodies, server.faults, server.port = [], [], [], server.server_port
    server.paths = []
    send = HTTPAdapter.send

    def to_loopback(adapter, request, **options):
        request.headers["Host"] = urlsplit(request.url).netloc
        request.url = f"http://127.0.0.1:{server.port}{request.path_url}"
        return send(adapter, request, **{**options, "proxies": {}})

    monkeypatch.setattr(HTTPAdapter, "send", to_loopback)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()
