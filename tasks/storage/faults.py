"""Why a request to S3 failed, whether to retry it, and what to tell the user.

obstore gives the status and S3's error code only inside its error's text. That text may quote
the key and the session token, so nothing else of it is kept.
"""

import re
from dataclasses import dataclass
from typing import Literal, Self

from tasks.storage.connection import Connection
from tasks.storage.credentials import CHOICE, token_file_problem

Kind = Literal["error", "no answer", "garbled", "certificate", "bad key", "role", "not copied"]

_TRANSIENT_STATUSES = {408, 429, 500, 502, 503, 504}
_TRANSIENT_CODES = {
    *("InternalError", "ServiceUnavailable", "SlowDown", "RequestTimeout"),
    *("ConditionalRequestConflict", "OperationAborted"),
}
_EXPIRED_CODES = {"ExpiredToken", "TokenRefreshRequired"}
_KEY_CODES = {"InvalidToken", "InvalidAccessKeyId", *_EXPIRED_CODES}
_PERMISSIONS = {
    "read": "s3:GetObject and s3:ListBucket",
    "list": "s3:ListBucket",
    "write": "s3:PutObject and s3:GetObject",
    "remove": "s3:DeleteObject",
}


@dataclass(frozen=True)
class Fault:
    """A failed request: its kind, and the HTTP status and S3's code if there was a reply."""

    kind: Kind
    status: int | None = None
    code: str = ""
    key: str = ""

    @classmethod
    def of(cls, error: Exception, endpoint: str) -> Self:
        """Classify an error that obstore raised in a request to the store at `endpoint`."""
        from obstore.exceptions import InvalidPathError

        text = str(error)
        if isinstance(error, InvalidPathError):
            key = re.search(r'path: (".*"),', text)
            return cls("bad key", 200, key=key[1] if key else "")
        numbers = re.search(r"status(?: code)?: (\d{3})", text)
        letters = re.search(r"(?:<Code>|\(code: )([A-Za-z]{1,40})[<)]", text)
        status, code = int(numbers[1]) if numbers else None, letters[1] if letters else ""
        asked = re.search(r"Error performing (?:\w+ request: )?\w+ (http\S+)", text)
        if token_file_problem() or (asked and _is_for_role(asked[1], endpoint)):
            return cls("role", status, code)
        if status or code:  # DeleteObjects reports a key's error under a 200
            return cls("error", status or 200, code)
        if "redirect" in text.lower():
            return cls("error", 301)
        if "InvalidCertificate" in text:
            return cls("certificate")
        return cls("no answer" if "HttpError" in text or "HTTP error" in text else "garbled")

    @property
    def is_transient(self) -> bool:
        if self.status is None:
            return self.kind != "certificate"
        return self.status in _TRANSIENT_STATUSES or self.code in _TRANSIENT_CODES

    @property
    def is_precondition(self) -> bool:
        """Whether the object is missing, or a write's condition was not met."""
        is_unmet = self.status in (304, 404, 409, 412) and self.code != "NoSuchBucket"
        return self.kind == "error" and is_unmet and not self.is_transient

    def explain(self, action: str, connection: Connection) -> str:
        """Return a message with the cause of a failed S3 request and how to fix it."""
        store, answer = connection.endpoint, f"{self.status} {self.code}".strip()
        again = "Run again later: what was stored is intact"
        match self.kind:
            case "certificate":
                return (
                    f"the certificate of {store} is not trusted. "
                    "Name its authority in AWS_CA_BUNDLE"
                )
            case "no answer":
                return (
                    f"{store} does not answer. "
                    "Check AWS_ENDPOINT_URL and the network, and run again"
                )
            case "garbled":
                return (
                    f"the reply of {store} is not in the form of S3. "
                    "Check AWS_ENDPOINT_URL and any proxy"
                )
            case "not copied":
                return f"{store} keeps accepting a copy without making it. {again}"
            case "bad key":
                return (
                    f"the object {self.key} has `//`, a part `.` or `..`, or a control character "
                    "in its key. Rename it or remove it"
                )
            case "role":
                said = f"answered {answer}" if self.status else "does not answer"
                return token_file_problem() or (
                    f"the service that gives the role's keys {said}. Check the role and its token"
                )
        if self.code == "NoSuchBucket":
            return (
                f"{store} has no bucket named {connection.bucket}. "
                "Create it, or correct the address"
            )
        if self.status in (301, 307) or self.code == "AuthorizationHeaderMalformed":
            return (
                f"the bucket is not in the region {connection.region}. Set AWS_REGION to its region"
            )
        if self.status in (401, 403) or self.code in (*_KEY_CODES, "AccessDenied"):
            return f"{store} refused the credentials ({answer}). {self._mend(action, connection)}"
        if self.status == 501:
            return f"{store} does not support conditional writes ({answer}). Use a store that does"
        if self.is_transient:
            return f"{store} keeps answering {answer}. {again}"
        return f"{store} answered {answer}"

    def _mend(self, action: str, connection: Connection) -> str:
        if self.code == "AccessDenied":
            return f"They lack a permission. Allow {_PERMISSIONS[action]} there"
        if connection.chain:
            return "Check AWS_PROFILE or the role, or log in again"
        if self.code in _EXPIRED_CODES:
            return f"They have expired. To have them renewed, unset them and set {CHOICE}=chain"
        return (
            "Check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_SESSION_TOKEN, "
            "and what the key may do in the bucket"
        )


def _is_for_role(url: str, endpoint: str) -> bool:
    """Return whether a failed request was for an AWS role's credentials, and not for the bucket."""
    import httpx

    ours, theirs = (httpx.URL(one) for one in (endpoint, url))
    is_store = theirs.host.endswith(ours.host) and theirs.port == ours.port
    return not is_store or "Action" in theirs.params
