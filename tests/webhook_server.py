"""A webhook on loopback that keeps what it is sent."""

import json
import socket
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "T0KEN-8f3a1c"
HANG, DROP = 0, -1


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class WebhookServer:
    """Answers with each of `statuses` in turn, then with 200, after each of `delays`."""

    def __init__(self):
        self.received, self.statuses, self.delays = [], [], []
        self.closing = threading.Event()
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.webhook = self
        self.url = f"http://127.0.0.1:{self._http.server_port}/hooks/{SECRET}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._http.shutdown()
        self._http.server_close()

    def of_kind(self, kind):
        return [alert for alert in self.received if alert["kind"] == kind]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        webhook = self.server.webhook
        alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = webhook.statuses.pop(0) if webhook.statuses else 200
        if self.path != f"/hooks/{SECRET}" or self.headers["Content-Type"] != "application/json":
            status = 400
        if status in (200, HANG, DROP):
            webhook.received.append(alert)
        if webhook.delays:
            webhook.closing.wait(webhook.delays.pop(0))
        if status == HANG:
            webhook.closing.wait(60)
        if status in (HANG, DROP):
            return
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Length", "0")
            self.end_headers()

    def log_message(self, *_):
        pass
