"""The ledger of alerts in the lake: how far each series was checked, and what was sent."""

import datetime as dt
from collections.abc import Collection
from typing import Any, Literal, Self
from uuid import NAMESPACE_URL, UUID, uuid5

from pydantic import BaseModel, Field, ValidationError

from tasks.alerts.markup import without_mentions
from tasks.errors import DamagedFileError
from tasks.lake import Lake

LEDGER = "alerts/ledger.json"
KEPT_ALERTS = 500
GIVE_UP_AFTER = dt.timedelta(days=7)

Kind = Literal[
    "breach",
    "zone-change",
    "fallback",
    "held",
    "stale",
    "failed",
    "limit",
    "holdings",
    "pnl-breach",
    "pnl-zone",
    "attribution",
    "test",
]
Status = Literal[
    "new",  # not yet a Prefect event
    "with automation",  # the server has the event, and has not yet told how the call went
    "waiting",  # to be posted by a run
    "delivered",
    "unconfirmed",  # it went out and no answer is known: a second try might be a duplicate
    "event only",  # there is no webhook, or its automation is paused
    "abandoned",
]
UNFINISHED = ("new", "with automation", "waiting")


def now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


class Alert(BaseModel):
    """One alert and its delivery status. Its id comes from what it reports, to detect repeats.

    `status` is its delivery to Prefect and the webhook, and `destinations` to chat and e-mail.
    """

    id: UUID
    kind: Kind
    series: str
    date: dt.date | None
    text: str
    details: dict[str, Any] = {}
    raised: dt.datetime = Field(default_factory=now)
    status: Status = "new"
    status_since: dt.datetime = Field(default_factory=now)
    destinations: dict[str, Status] = {}
    #: The destinations whose message only counted this alert.
    summarised_for: list[str] = []

    @classmethod
    def about(
        cls,
        kind: Kind,
        series: str,
        date: dt.date | None,
        text: str,
        *,
        identity: object = (),
        **details: Any,
    ) -> Self:
        """Create an alert. `identity` tells apart alerts of one kind, series and date."""
        fact = uuid5(NAMESPACE_URL, f"tailwatch:{(kind, series, str(date), identity)!r}")
        return cls(id=fact, kind=kind, series=series, date=date, text=text, details=details)

    def payload(self) -> dict[str, Any]:
        """Return the JSON that the Prefect event carries and the webhook receives."""
        fields = self.model_dump(mode="json", include={"id", "kind", "series", "date", "details"})
        return fields | {"text": without_mentions(self.text)}  # Slack and Mattermost post `text`

    @property
    def delivery(self) -> str:
        """Describe the delivery, as in "webhook delivered, risk-desk waiting"."""
        if not self.destinations:
            return self.status
        webhook = {} if self.status == "event only" else {"webhook": self.status}
        return ", ".join(
            f"{name} {status}" + " in a summary" * (name in self.summarised_for)
            for name, status in (webhook | self.destinations).items()
        )

    @property
    def is_finished(self) -> bool:
        return {self.status, *self.destinations.values()}.isdisjoint(UNFINISHED)

    def move_to(self, status: Status) -> None:
        self.status, self.status_since = status, now()


class Mark(BaseModel):
    """The last day up to which one model's forecasts of one series were checked for alerts.

    `seen` is what the report's summary said of them then. While it says the same, there is no news.
    """

    history_until: dt.date
    checked_until: dt.date
    recent_breaches: dict[dt.date, float] = {}
    zones: dict[float, str] = {}
    seen: str = ""


class LimitMark(BaseModel):
    """The state of a risk limit when it was last checked for alerts, and the `day` checked.

    `known` is its last state other than "unknown", which had lasted `days`. `count` tells apart
    changes on one day, as when a price is restated and then restored.
    """

    of: str
    day: dt.date | None = None
    state: str = "kept"
    known: str = "kept"
    days: int = 0
    count: int = 0


class PnlMark(BaseModel):
    """Which breaches and zones of a desk's own P&L have already raised an alert.

    By kind of P&L, a breach is news from the day in `news_from`, unless `breaches` has its level.
    `count` numbers the changes of zone.
    """

    news_from: dict[str, dt.date] = {}
    breaches: dict[str, dict[dt.date, float]] = {}
    zones: dict[float, str] = {}
    attribution: str = "green"
    count: int = 0


class Ledger(BaseModel):
    """The record of recent alerts, and of how far each series has been checked for new ones.

    Both are in one file, so that a killed run saves both or neither.
    """

    backfilling: bool = False
    marks: dict[str, dict[str, Mark]] = {}
    limits: dict[str, LimitMark] = {}
    pnl: dict[str, PnlMark] = {}
    alerts: list[Alert] = []

    @classmethod
    def load(cls, lake: Lake) -> Self:
        try:
            return cls.model_validate(lake.read_json(LEDGER) or {})
        except ValidationError:
            raise DamagedFileError(f"{lake.root / LEDGER} is damaged.") from None

    def save(self, lake: Lake) -> None:
        lake.write_json(LEDGER, self.model_dump(mode="json"))

    def add(self, alerts: list[Alert], destinations: Collection[str] = ()) -> None:
        """Add the alerts that are new, and drop the oldest that are finished."""
        known = {alert.id for alert in self.alerts}
        for alert in alerts:
            if alert.id not in known:
                alert.destinations = dict.fromkeys(destinations, "waiting")
                self.alerts.append(alert)
                known.add(alert.id)
        # The latest of each kind stays: a series may be held for longer than any list is long.
        latest = {(alert.series, alert.kind): alert.id for alert in self.alerts}.values()
        kept = {*latest, *(alert.id for alert in self.alerts[-KEPT_ALERTS:])}
        self.alerts = [a for a in self.alerts if a.id in kept or not a.is_finished]

    def having(self, status: Status) -> list[Alert]:
        return [alert for alert in self.alerts if alert.status == status]

    def waiting_for(self, destination: str) -> list[Alert]:
        return [alert for alert in self.alerts if alert.destinations.get(destination) == "waiting"]

    def abandon_old(self) -> list[Alert]:
        """Stop trying to deliver alerts that have waited for a week, and return them."""
        abandoned = []
        for alert in self.alerts:
            late = [name for name, status in alert.destinations.items() if status == "waiting"]
            if (late or alert.status == "waiting") and now() - alert.raised > GIVE_UP_AFTER:
                alert.destinations |= dict.fromkeys(late, "abandoned")
                if alert.status == "waiting":
                    alert.move_to("abandoned")
                abandoned.append(alert)
        return abandoned
