"""Post alerts to the webhook as JSON, once each, without revealing its address."""

from collections.abc import Callable, Sequence
from functools import partial

import httpx
from pydantic import SecretStr

from tasks.alerts.ledger import Alert
from tasks.alerts.private_logs import unlogged

TIMEOUT_SECONDS = 10.0


def post(alerts: Sequence[Alert], address: SecretStr, save: Callable[[], None]) -> str | None:
    """Post each alert in turn, and say what went wrong if anything did.

    An alert is saved as "unconfirmed" at the last moment before it leaves, and only an answer
    changes that. So neither a kill nor a dropped connection causes a second one. A refusal makes
    it wait again.
    """
    if not alerts:
        return None

    def trace(alert: Alert, step: str, details: dict[str, httpx.Request]) -> None:
        # A proxy's CONNECT passes through the same steps.
        if step.endswith("send_request_body.started") and details["request"].method == b"POST":  # type: ignore[comparison-overlap]
            alert.move_to("unconfirmed")
            save()

    problem = None
    # A kept connection that the receiver has closed would look like a dropped one.
    fresh = httpx.Limits(max_keepalive_connections=0)
    with unlogged(), httpx.Client(timeout=TIMEOUT_SECONDS, limits=fresh) as client:
        for alert in alerts:
            request = {"trace": partial(trace, alert)}
            try:
                with client.stream(
                    "POST", address.get_secret_value(), json=alert.payload(), extensions=request
                ) as response:
                    alert.move_to("delivered" if response.is_success else "waiting")
                    if not response.is_success:
                        problem = f"answered with status {response.status_code}"
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                if alert.status != "unconfirmed":
                    # The error's own text may quote the address.
                    problem = f"could not be reached ({type(error).__name__})"
                    break
                if isinstance(error, httpx.TimeoutException):
                    problem = f"gave no answer in {TIMEOUT_SECONDS:g} seconds"
                    break
                problem = "closed the connection without an answer"
    save()
    return problem
