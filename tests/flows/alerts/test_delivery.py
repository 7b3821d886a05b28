"""From a breach in a real flow run to the webhook."""

import datetime as dt
from uuid import uuid4

import httpx
import pytest
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient

from flows.alerts import automation, delivery
from flows.backfill import backfill
from flows.daily import daily
from tasks.alerts.ledger import LEDGER, Alert, Ledger
from tasks.errors import LakeError
from tasks.report import Report
from tests.chat_server import ADDRESSES, TOKEN, chat_server
from tests.desk import Desk
from tests.flows.processes import until
from tests.mail_server import mail_server
from tests.tasks.alerts.markets import calming_prices
from tests.webhook_server import DROP, SECRET, free_port

pytestmark = pytest.mark.slow

PRICES = calming_prices(160, crashes={130: 0.05, 159: 0.06})


@pytest.fixture
def desk(tmp_path, hook, monkeypatch):
    monkeypatch.setenv("DESK_WEBHOOK", hook.url)
    # An event that a busy server lets pass is posted by this run, and not by one ten minutes on.
    monkeypatch.setattr(delivery, "CONFIRM_SECONDS", 60)
    monkeypatch.setattr(delivery, "AUTOMATION_GRACE", dt.timedelta(seconds=60))
    tables = '[alerts]\nwebhook_env = "DESK_WEBHOOK"'
    return Desk(tmp_path, tables, models=["hs"], levels=[0.99]).add("A", PRICES)


def load_automation(desk):
    """Register it, and wait until the server acts on it."""
    with get_client(sync_client=True) as client:
        automation.register(client, desk.lake.root, desk.settings.alerts.address())

        def acts():
            probe = Alert.about("test", "", None, "Probe.", identity=uuid4())
            automation.emit(client, desk.lake.root, [probe], routed=True)
            probes.append(probe)
            return automation.outcomes(client, desk.lake.root, probes)

        probes = []
        until(acts, "the automation", pause=1.5)


def breach_status(desk):
    (breach,) = [alert for alert in Ledger.load(desk.lake).alerts if alert.kind == "breach"]
    return breach.status


def test_a_breach_reaches_the_webhook_exactly_once(desk, hook, api, run_flow):
    runs = [run_flow(backfill, desk.write(), end=PRICES.index[-2].date())]
    assert hook.received == []
    load_automation(desk)
    runs += [run_flow(daily, desk.write()) for _ in range(2)]
    runs.append(run_flow(backfill, desk.write()))

    assert [run["state_type"] for run in runs] == ["COMPLETED"] * 4
    (breach,) = hook.of_kind("breach")
    assert (breach["series"], breach["date"]) == ("A", str(PRICES.index[-1].date()))
    assert breach_status(desk) == "delivered"
    events = [api.events(run) for run in runs]
    assert events[0] == events[2] == events[3] == []
    (event,) = [event for event in events[1] if event["event"] == "tailwatch.breach"]
    assert event["payload"] == breach
    assert event["resource"][automation.ROUTE] == automation.automation_name(desk.lake.root)

    shown = [f"{run} {api.logs(run)} {api.artifacts(run)} {api.events(run)}" for run in runs]
    assert breach["text"] in shown[1]
    assert SECRET not in "".join(shown)
    assert not any(SECRET.encode() in content for content, _ in desk.files().values())


def test_a_run_that_dies_after_handing_over_an_alert_causes_no_second(
    desk, hook, run_flow, monkeypatch
):
    load_automation(desk)
    emit = automation.emit

    def emit_and_die(client, lake, new, routed):
        emit(client, lake, new, routed=routed)
        until(lambda: len(automation.emitted(client, lake, new)) == len(new), "the events")
        raise RuntimeError

    with monkeypatch.context() as dying:
        dying.setattr(automation, "emit", emit_and_die)
        run_flow(daily, desk.write())
    assert breach_status(desk) == "new"
    run_flow(daily, desk.write())
    assert (len(hook.of_kind("breach")), breach_status(desk)) == (1, "delivered")


@pytest.mark.parametrize("temporary", [False, True], ids=["automation", "temporary server"])
def test_a_dead_webhook_fails_no_run_and_gets_the_alert_later(
    desk, hook, api, run_flow, monkeypatch, temporary
):
    monkeypatch.setattr(delivery, "server_is_temporary", lambda: temporary)
    monkeypatch.setenv("DESK_WEBHOOK", f"http://127.0.0.1:{free_port()}/hooks/{SECRET}")
    run = run_flow(daily, desk.write())
    assert (run["state_type"], breach_status(desk)) == ("COMPLETED", "waiting")
    assert "The webhook could not be reached" in api.logs(run)
    assert SECRET not in api.logs(run)

    monkeypatch.setenv("DESK_WEBHOOK", hook.url)
    run_flow(daily, desk.write())
    assert (len(hook.of_kind("breach")), breach_status(desk)) == (1, "delivered")


def test_an_alert_that_the_webhook_refused_is_sent_again(desk, hook, run_flow):
    hook.statuses = [503] * 2
    run_flow(daily, desk.write())
    run_flow(daily, desk.write())
    assert (len(hook.of_kind("breach")), breach_status(desk)) == (1, "delivered")


def test_the_automation_is_never_given_two_alerts_at_once(desk, hook, api, run_flow, monkeypatch):
    """Of two calls under way, the server would cut off the slower."""
    monkeypatch.setattr(delivery, "MOST_ROUTED", 3)
    load_automation(desk)
    hook.delays = [0.5, 0]
    run = run_flow(daily, desk.add("B", PRICES).write())
    raised = Ledger.load(desk.lake).alerts
    assert [alert.status for alert in raised] == ["delivered"] * 6  # breach, zone and stale
    posted = [one["id"] for one in hook.received if one["kind"] != "test"]
    assert posted == [str(alert.id) for alert in raised]
    until(lambda: len(api.events(run)) == 6, "the events")
    assert sum(automation.ROUTE in event["resource"] for event in api.events(run)) == 3


def test_what_the_automation_posted_without_an_answer_is_not_repeated(desk, hook, api, run_flow):
    load_automation(desk)
    hook.statuses = [DROP] * 9
    run_flow(daily, desk.write())
    run_flow(daily, desk.write())
    assert (len(hook.of_kind("breach")), breach_status(desk)) == (1, "unconfirmed")
    assert len(hook.of_kind("stale")) == 1


def test_a_destination_gets_a_breach_once_and_its_address_stays_secret(
    desk, api, run_flow, monkeypatch
):
    desk.tables = f'[alerts.destinations.desk]\nurl = "{ADDRESSES["discord"]}"'
    with chat_server(monkeypatch) as chat:
        chat.faults = [500]
        runs = [run_flow(daily, desk.write()) for _ in range(3)]
    (shown,) = chat.shown
    assert shown.count("A breached its 99% VaR") == 1
    assert "The destination desk refused it with status 500" in api.logs(runs[0])
    assert "desk delivered" in api.artifacts(runs[2])["tailwatch-alerts"]
    assert not any(TOKEN in f"{api.logs(run)} {api.artifacts(run)}" for run in runs)
    assert not any(TOKEN.encode() in content for content, _ in desk.files().values())


@pytest.mark.parametrize("allowed", [1, 0], ids=["outcomes refused", "all refused"])
def test_a_refused_query_for_events_stops_no_alert(desk, hook, api, run_flow, monkeypatch, allowed):
    load_automation(desk)
    spans, read = [], SyncPrefectClient.read_events

    def refusing(client, wanted, **options):
        spans.append(wanted.occurred.until - wanted.occurred.since)
        if len(spans) > allowed:
            httpx.Response(422, request=httpx.Request("POST", api.url)).raise_for_status()
        return read(client, wanted, **options)

    monkeypatch.setattr(SyncPrefectClient, "read_events", refusing)
    run = run_flow(daily, desk.write())
    raised = sorted(str(alert.id) for alert in Ledger.load(desk.lake).alerts)
    until(lambda: set(raised) <= {one["id"] for one in hook.received}, "the alerts")
    assert sorted(one["id"] for one in hook.received if one["kind"] != "test") == raised
    assert len(raised) == 3 and max(spans) < dt.timedelta(days=14)  # Prefect Cloud's limit
    assert "refused a query for events with status 422" in api.logs(run)


def test_a_mail_carries_the_workbook_of_its_run_and_no_older_one(desk, run_flow, monkeypatch):
    def fail(*_):
        raise LakeError("The report cannot be written.")

    with mail_server() as mailbox:
        desk.tables = (
            '[alerts]\nreport_url = "https://risk.example.com/"\n'
            f'[alerts.destinations.mail]\nurl = "{mailbox.url()}"\nworkbook = true'
        )
        run_flow(daily, desk.write(), PRICES.index[130].date())
        monkeypatch.setattr(Report, "publish", fail)
        run_flow(daily, desk.write())
    first, second = mailbox.received
    (workbook,) = first.iter_attachments()
    assert workbook.get_content() == (desk.lake.reports / "exports/latest.xlsx").read_bytes()
    assert "Report: https://risk.example.com/" in first.get_body(("plain",)).get_content()
    assert not list(second.iter_attachments())
    assert "The workbook is not attached" in second.get_body(("plain",)).get_content()


def test_without_its_variable_an_alert_waits(desk, api, run_flow, monkeypatch):
    monkeypatch.delenv("DESK_WEBHOOK")
    run = run_flow(daily, desk.write())
    assert (run["state_type"], breach_status(desk)) == ("COMPLETED", "waiting")
    assert "The variable DESK_WEBHOOK" in api.logs(run)


def test_a_paused_automation_mutes_the_webhook(desk, hook, api, run_flow):
    name = automation.automation_name(desk.lake.root)
    with get_client(sync_client=True) as client:
        automation.register(client, desk.lake.root, desk.settings.alerts.address())
        client.pause_automation(client.read_automations_by_name(name)[0].id)
    run = run_flow(daily, desk.write())
    until(lambda: api.events(run), "the event")
    assert (hook.received, breach_status(desk)) == ([], "event only")


def test_a_damaged_ledger_repeats_no_breach(desk, hook, api, run_flow):
    run_flow(daily, desk.write())
    (desk.lake.root / LEDGER).write_text("{")
    run = run_flow(daily, desk.write())
    assert run["state_type"] == "COMPLETED"
    assert "ledger of alerts was damaged" in api.logs(run)
    assert len(hook.of_kind("breach")) == 1
