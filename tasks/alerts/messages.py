"""Pack a run's alerts into messages. A flood of alerts becomes one summary with a link."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tasks.alerts.ledger import Alert

FLOOD = 20
"""More alerts than this are summarised, as are any that would take more than `MOST_MESSAGES`."""
MOST_MESSAGES, MOST_QUOTED = 3, 10


@dataclass
class Message:
    """One chat message or e-mail: its text, the alerts that it lists, and those it only counts."""

    alerts: Sequence[Alert]
    body: str
    only_counted: Sequence[Alert] = ()

    @property
    def title(self) -> str:
        count = len(self.alerts)
        return "Tailwatch: " + (self.alerts[0].kind if count == 1 else f"{count} alerts")


def chat_messages(
    alerts: Sequence[Alert], room: int, spell: Callable[[str], str], report: str
) -> list[Message]:
    """Pack alerts into a few chat messages of at most `room` characters each.

    `report` says where the report is.
    """
    messages: list[Message] = []
    for alert in alerts:
        text = _cut(spell(alert.text), room)
        if messages and len(body := f"{messages[-1].body}\n\n{text}") <= room:
            messages[-1] = Message([*messages[-1].alerts, alert], body)
        else:
            messages.append(Message([alert], text))
    if len(alerts) <= FLOOD and len(messages) <= MOST_MESSAGES:
        return messages

    ranked = _worst_first(alerts)
    for count in range(min(MOST_QUOTED, len(alerts) - 1), -1, -1):
        quoted = [_cut(spell(alert.text), room // 3) for alert in ranked[:count]]
        rest = f"{len(alerts) - count} more: `tailwatch alerts --last {len(alerts)}` lists all."
        body = "\n\n".join(filter(None, [_tally(alerts), report, *quoted, rest]))
        if len(body) <= room:
            break
    return [Message(alerts, _cut(body, room), ranked[count:])]


def mail_message(alerts: Sequence[Alert], report: str) -> Message:
    """Return one e-mail with every alert. In a flood, it opens with a count and the worst."""
    if len(alerts) <= FLOOD:
        parts = [*(alert.text for alert in alerts), report]
    else:
        parts = [_tally(alerts), report, *(alert.text for alert in _worst_first(alerts))]
    return Message(alerts, "\n\n".join(filter(None, parts)))


def _tally(alerts: Sequence[Alert]) -> str:
    kinds = Counter("on hold" if alert.kind == "held" else alert.kind for alert in alerts)
    counts = ", ".join(f"{kind} {count}" for kind, count in kinds.most_common())
    return f"{len(alerts)} alerts on {len({alert.series for alert in alerts})} series: {counts}."


def _worst_first(alerts: Sequence[Alert]) -> list[Alert]:
    """Sort alerts so that the worst of each kind come first, starting with the limit alerts."""

    def excess(alert: Alert) -> float:
        loss, var = alert.details.get("loss"), alert.details.get("var")
        return float(loss / var if loss and var else alert.details.get("used") or 0)

    places, seen = {}, Counter[str]()
    for alert in sorted(alerts, key=excess, reverse=True):
        places[alert.id] = (seen[alert.kind], alert.kind != "limit")
        seen[alert.kind] += 1
    return sorted(alerts, key=lambda alert: places[alert.id])


def _cut(text: str, room: int) -> str:
    return text if len(text) <= room else text[: room - 3] + "..."
