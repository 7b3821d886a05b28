import datetime as dt
import logging

import pytest
from pydantic import SecretStr

from tasks.alerts import webhook
from tasks.alerts.ledger import KEPT_ALERTS, Alert, Ledger
from tasks.lake import Lake
from tests.webhook_server import DROP, HANG, SECRET, WebhookServer


def waiting(day=0, kind="breach"):
    alert = Alert.about(kind, "A", dt.date(2024, 1, 1) + dt.timedelta(day), "Text.", level=0.99)
    alert.move_to("waiting")
    return alert


@pytest.fixture
def hook():
    with WebhookServer() as server:
        yield server


@pytest.fixture
def lake(tmp_path):
    lake = Lake(tmp_path)
    Ledger(alerts=[waiting(0), waiting(1)]).save(lake)
    return lake


def post(lake, url):
    ledger = Ledger.load(lake)
    problem = webhook.post(ledger.having("waiting"), SecretStr(url), lambda: ledger.save(lake))
    return problem, [alert.status for alert in Ledger.load(lake).alerts]


def test_each_alert_is_posted_once_and_the_address_is_not_logged(lake, hook, caplog):
    caplog.set_level(logging.DEBUG)
    assert post(lake, hook.url) == post(lake, hook.url) == (None, ["delivered"] * 2)
    assert hook.received == [
        {
            "id": str(waiting(day).id),
            "kind": "breach",
            "series": "A",
            "date": f"2024-01-0{day + 1}",
            "text": "Text.",
            "details": {"level": 0.99},
        }
        for day in (0, 1)
    ]
    assert SECRET not in caplog.text


def test_a_refused_alert_waits_and_holds_up_no_other(lake, hook):
    hook.statuses = [500]
    assert post(lake, hook.url) == ("answered with status 500", ["waiting", "delivered"])
    assert post(lake, hook.url) == (None, ["delivered"] * 2)
    assert [alert["date"] for alert in hook.received] == ["2024-01-02", "2024-01-01"]


def test_alerts_wait_for_a_dead_webhook(lake):
    with WebhookServer() as gone:
        pass
    assert post(lake, gone.url) == ("could not be reached (ConnectError)", ["waiting"] * 2)


def test_an_alert_that_got_no_answer_is_not_sent_again(lake, hook, monkeypatch):
    hook.statuses = [HANG]
    with monkeypatch.context() as impatient:
        impatient.setattr(webhook, "TIMEOUT_SECONDS", 0.5)
        assert post(lake, hook.url)[1] == ["unconfirmed", "waiting"]
    assert post(lake, hook.url) == (None, ["unconfirmed", "delivered"])
    assert len(hook.received) == 2


def test_a_receiver_that_reads_and_hangs_up_gets_each_alert_once(lake, hook):
    hook.statuses = [DROP] * 9
    assert post(lake, hook.url) == ("closed the connection without an answer", ["unconfirmed"] * 2)
    assert post(lake, hook.url) == (None, ["unconfirmed"] * 2)
    assert [alert["date"] for alert in hook.received] == ["2024-01-01", "2024-01-02"]


def test_an_alert_is_abandoned_after_a_week():
    old, recent = waiting(0), waiting(1)
    old.destinations = {"desk": "waiting", "mail": "delivered"}
    old.raised -= dt.timedelta(days=7, minutes=1)
    recent.raised -= dt.timedelta(days=6)
    assert Ledger(alerts=[old, recent]).abandon_old() == [old]
    assert (old.status, recent.status) == ("abandoned", "waiting")
    assert old.delivery == "webhook abandoned, desk abandoned, mail delivered"


def test_the_ledger_forgets_old_alerts_but_no_undelivered_one_and_no_lasting_hold():
    undelivered, held, *others = waiting(0), waiting(0, "held"), *map(waiting, range(1, 600))
    for alert in (held, *others):
        alert.move_to("delivered")
    ledger = Ledger()
    ledger.add([undelivered, held, *others])
    assert ledger.alerts == [undelivered, held, *others[-KEPT_ALERTS:]]
