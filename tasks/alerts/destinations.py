"""Send alerts to the configured chat channels and mailboxes, once each."""

import re
from collections.abc import Callable, Sequence

from pydantic import SecretStr

from tasks.alerts.ledger import Alert
from tasks.alerts.messages import chat_messages, mail_message
from tasks.alerts.services import Service
from tasks.settings.alerts import AlertSettings

# Encoded for mail it grows by a third, and many servers refuse a message of over 10 MB.
LARGEST_WORKBOOK = 7_000_000
_UNKNOWN = "has an address that Apprise does not know"
# These refuse the webhook's JSON, or take it and show nothing.
_NEED_THEIR_OWN_FORMAT = {
    "Discord": r"discord(app)?\.com/api/",
    "Google Chat": r"chat\.googleapis\.com/",
    "Teams": r"\.logic\.azure\.|\.api\.powerplatform\.|\.webhook\.office\.com/",
}


def send(
    alerts: Sequence[Alert],
    name: str,
    address: SecretStr,
    save: Callable[[], None],
    report: str = "",
    workbook: Callable[[], bytes | None] | None = None,
) -> str | None:
    """Send alerts to the destination `name`, and say what went wrong if anything did.

    Each is saved as "unconfirmed" before it leaves, so that a kill repeats none. `report` is the
    report's address or path, and `workbook` reads the file that an e-mail is to carry.
    """
    if not alerts:
        return None
    if (service := Service.at(address)) is None:
        return _UNKNOWN
    link = report and f"Report: {report}"
    files: dict[str, bytes] = {}
    if service.kind == "mail":
        messages = [mail_message(alerts, link)]
        if workbook is not None:
            files, remark = _attachment(workbook())
            messages[0].body += remark
    else:
        link = link if report.startswith("http") else service.spell(link)
        messages = chat_messages(alerts, service.room, service.spell, link)

    problem = None
    for message in messages:
        for alert in message.alerts:
            alert.destinations[name] = "unconfirmed"
        save()
        status, trouble = service.send(message.title, message.body, files)
        problem = trouble or problem
        for alert in message.alerts:
            alert.destinations[name] = status
        if status == "waiting":
            break
        for alert in message.only_counted:
            alert.summarised_for.append(name)
    save()
    return problem


def _attachment(workbook: bytes | None) -> tuple[dict[str, bytes], str]:
    """Return the files to attach, or a remark that says why there are none."""
    if workbook is None:
        return {}, "\n\nThe workbook is not attached, since this run wrote none."
    if len(workbook) > LARGEST_WORKBOOK:
        return (
            {},
            "\n\nThe workbook is too large to attach. It is exports/latest.xlsx in the report.",
        )
    return {"tailwatch.xlsx": workbook}, ""


def address_warnings(settings: AlertSettings) -> list[str]:
    """Return a warning for each address that is missing or unusable, without sending anything."""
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
        elif (service := Service.at(address)) is None:
            found.append(
                f"The destination {name} {_UNKNOWN}. Give the whole address that Slack, Teams, "
                "Discord, Google Chat or Mattermost shows, or an Apprise URL such as mailtos://..."
            )
        elif destination.workbook and service.kind != "mail":
            found.append(f"The destination {name} gets no workbook: only an e-mail can carry it.")
    return found
