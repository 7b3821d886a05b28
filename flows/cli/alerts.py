"""`tailwatch alerts`: list the latest alerts, or send a test."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated
from uuid import uuid4

import typer

from flows.cli.options import DEFAULT_CONFIG, ConfigOption, LakeOption, named_lake, open_lake
from flows.cli.output import note
from tasks.errors import SettingsError

if TYPE_CHECKING:
    from tasks.settings.alerts import AlertSettings


def alerts(
    config: ConfigOption = None,
    test: Annotated[
        bool, typer.Option("--test", help="Send a test alert to the webhook and each destination.")
    ] = False,
    lake: LakeOption = None,
    last: Annotated[int, typer.Option(min=1, metavar="N", help="How many to list.")] = 25,
) -> None:
    """List the latest alerts and their delivery, or send a test alert.

    A test leaves the lake alone. Its exit status is 1 unless every receiver took it.
    """
    from tasks.alerts.ledger import Ledger
    from tasks.settings import load_settings

    if test:
        if lake is not None:
            raise SettingsError("--test takes its receivers from --config: leave out --lake.")
        settings = load_settings(config or DEFAULT_CONFIG)
        raise typer.Exit(0 if _send_test(settings.alerts) else 1)
    found = named_lake(config, None) if lake is None else open_lake(config, lake)
    latest = Ledger.load(found).alerts[-last:]
    for alert in latest:
        print(f"{alert.raised:%Y-%m-%d %H:%M} UTC, {alert.delivery}\n  {alert.text}")
    if not latest:
        print("No alerts so far.")


def _send_test(settings: AlertSettings) -> bool:
    from tasks.alerts import destinations, webhook
    from tasks.alerts.ledger import Alert, now

    if not settings.wants_webhook and not settings.destinations:
        raise SettingsError(
            "The configuration sends alerts nowhere. Add a table [alerts.destinations.NAME] with "
            'url_env = "NAME_OF_THE_VARIABLE", or webhook_env under [alerts].'
        )
    text = "This is a test alert from Tailwatch. Nothing needs attention."
    alert = Alert.about("test", "", now().date(), text, identity=uuid4())
    doubts, unset = destinations.address_warnings(settings), "has no address"
    problems = {}
    if settings.wants_webhook:
        url = settings.address()
        problems["webhook"] = webhook.post([alert], url, lambda: None) if url else unset
    for name, destination in settings.destinations.items():
        url = destination.address()
        problems[name] = destinations.send([alert], name, url, lambda: None) if url else unset
    for name, problem in problems.items():
        print(f"{name}: {problem or 'took the test alert'}")
    for doubt in doubts:
        note(f"Warning: {doubt}")
    return not doubts and not any(problems.values())
