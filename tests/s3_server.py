"""moto's S3 on loopback, behind a front that checks the key and injects faults and delays."""

import os
import sys
import threading
import uuid
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

KEY, SECRET, TOKEN = "AKIADUMMYKEY4TESTS", "dummy-secret-5e1f", "dummy-session-token-77c2"


def environment(endpoint):
    """Dummy keys and a loopback endpoint, so that no client looks anywhere else."""
    return {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_SESSION_TOKEN": TOKEN,
        "AWS_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_EC2_METADATA_SERVICE_ENDPOINT": endpoint,
        "AWS_METADATA_ENDPOINT": endpoint,
        "AWS_ENDPOINT_URL_STS": endpoint,
        **dict.fromkeys(
            ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"), os.devnull
        ),
        "NO_PROXY": "127.0.0.1",
    }


def error(status, code):
    """Like Amazon's, it quotes the key and the token."""
    body = f"<Error><Code>{code}</Code><Key>{KEY}</Key><Token-0>{TOKEN}</Token-0></Error>"
    return status, {}, body.encode()


@dataclass
class Request:
    method: str
    target: str
    headers: dict
    body: bytes

    @property
    def key(self):
        return unquote(urlsplit(self.target).path).lstrip("/").partition("/")[2]

    @property
    def is_copy(self):
        return "x-amz-copy-source" in self.headers


class S3Server:
    """`front(request)` gives each reply, or None to hang up. By default it is `answer`."""

    def __init__(self):
        from moto.moto_server.werkzeug_app import create_backend_app
        from werkzeug.test import Client

        self.front, self.requests = self.answer, []
        self._moto, self._one_at_a_time = Client(create_backend_app("s3")), threading.Lock()
        self._http = _Server(("127.0.0.1", 0), _Handler)
        self._http.s3 = self
        self.url = f"http://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._http.shutdown()
        self._http.server_close()

    def answer(self, request):
        if f"Credential={KEY}/" not in request.headers.get("authorization", ""):
            return error(403, "InvalidAccessKeyId")
        # moto checks a condition and writes in two steps, where S3 takes one.
        with self._one_at_a_time:
            reply = self._moto.open(
                request.target,
                base_url=self.url,
                method=request.method,
                headers=request.headers,
                data=request.body,
            )
            return reply.status_code, dict(reply.headers), reply.get_data()

    def new_bucket(self):
        name = f"desk-{uuid.uuid4().hex[:8]}"
        self.put(name)
        return name

    def put(self, bucket, key="", content=b""):
        """Create a bucket or an object, as another tool would."""
        signed = f"AWS4-HMAC-SHA256 Credential={KEY}/20260101/us-east-1/s3/aws4_request"
        target = f"/{bucket}/{key}".removesuffix("/")
        assert self.answer(Request("PUT", target, {"authorization": signed}, content))[0] == 200

    def objects(self, bucket):
        """Every key and its content, straight from moto."""
        from moto.core import DEFAULT_ACCOUNT_ID
        from moto.s3.models import s3_backends

        with self._one_at_a_time:
            keys = s3_backends[DEFAULT_ACCOUNT_ID]["aws"].get_bucket(bucket).keys
            return {name: keys[name].value for name in keys}


class _Server(ThreadingHTTPServer):
    request_queue_size = 128

    def handle_error(self, *arguments):
        if not isinstance(sys.exception(), ConnectionError):  # a client was killed, or gave up
            super().handle_error(*arguments)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def _serve(self):
        length = int(self.headers.get("Content-Length", 0))
        headers = {name.lower(): value for name, value in self.headers.items()}
        request = Request(self.command, self.path, headers, self.rfile.read(length))
        reply = None
        if len(request.body) == length:
            self.server.s3.requests.append((request.method, request.key))
            reply = self.server.s3.front(request)
        if reply is None:
            self.close_connection = True
            return
        status, headers, body = reply
        headers = {name.lower(): value for name, value in headers.items()}
        if self.command != "HEAD":
            headers["content-length"] = len(body)
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = _serve

    def log_message(self, *_):
        pass
