"""Posting waiting alerts to the webhook, once each. Nothing here lets its address out."""

import datetime as dt
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import httpx
from pydantic import SecretStr

from tasks.alerts.ledger import Alert, Ledger, now
from tasks.lake import Lake

TIMEOUT_SECONDS = 10.0
GIVE_UP_AFTER = dt.timedelta(days=7)


def post_waiting(ledger: Ledger, lake: Lake, address: SecretStr) -> str | None:
    """Post each waiting alert, oldest first, and say what went wrong if anything did.

    An alert is saved as "unconfirmed" at the last moment before it leaves, so a run that is killed
    while it waits for the answer does not cause a second one. A refusal makes it wait again.
    """
    problem = None
    with _unlogged_requests(), httpx.Client(timeout=TIMEOUT_SECONDS) as client:
        for alert in ledger.having("waiting"):

            def leaving(alert: Alert = alert) -> None:
                alert.move_to("unconfirmed")
                ledger.save(lake)

            try:
                response = _post(client, address, alert, leaving)
            except httpx.ReadTimeout:
                return f"gave no answer in {TIMEOUT_SECONDS:g} seconds"
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                alert.move_to("waiting")
                ledger.save(lake)
                # The error's own text may quote the address.
                return f"could not be reached ({type(error).__name__})"
            alert.move_to("delivered" if response.is_success else "waiting")
            ledger.save(lake)
            if not response.is_success:
                problem = f"answered with status {response.status_code}"
    return problem


def abandon_old(ledger: Ledger) -> list[Alert]:
    """Stop trying for alerts that are no longer news."""
    old = [alert for alert in ledger.having("waiting") if now() - alert.raised > GIVE_UP_AFTER]
    for alert in old:
        alert.move_to("abandoned")
    return old


def _post(
    client: httpx.Client, address: SecretStr, alert: Alert, leaving: Callable[[], None]
) -> httpx.Response:
    def trace(step: str, details: dict[str, httpx.Request]) -> None:
        # A proxy's CONNECT passes through the same steps.
        if step.endswith("send_request_body.started") and details["request"].method == b"POST":  # type: ignore[comparison-overlap]
            leaving()

    return client.post(
        address.get_secret_value(), json=alert.payload(), extensions={"trace": trace}
    )


@contextmanager
def _unlogged_requests() -> Iterator[None]:
    """httpx logs each request's address at INFO, and httpcore its host at DEBUG."""
    loggers = [logging.getLogger(name) for name in ("httpx", "httpcore")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
