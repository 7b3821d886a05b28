"""Apprise's real clients against each service's stand-in."""

import datetime as dt
import json
import logging
import re
from functools import partial

import pytest
from apprise import URLBase
from pydantic import SecretStr

from tasks.alerts import destinations
from tasks.alerts.ledger import Alert, Ledger
from tasks.lake import Lake
from tasks.settings.alerts import AlertSettings
from tests.chat_server import ADDRESSES, TOKEN, chat_server
from tests.mail_server import mail_server
from tests.webhook_server import DROP, SECRET, free_port

each_service = pytest.mark.parametrize("service", ADDRESSES)


@pytest.fixture(autouse=True)
def chat(monkeypatch):
    monkeypatch.setattr(URLBase, "throttle", lambda *_, **__: None)
    with chat_server(monkeypatch) as server:
        yield server


@pytest.fixture
def mailbox():
    with mail_server() as server:
        yield server


@pytest.fixture
def lake(tmp_path):
    return Lake(tmp_path)


def run(lake, url, *texts):
    """What a run does with these new alerts: the problem, and where all alerts then stand."""
    ledger = Ledger.load(lake)
    ledger.add([Alert.about("breach", text, dt.date(2024, 1, 2), text) for text in texts], ["desk"])
    waiting, save = ledger.waiting_for("desk"), partial(ledger.save, lake)
    problem = destinations.send(waiting, "desk", SecretStr(url), save)
    return problem, [alert.destinations["desk"] for alert in Ledger.load(lake).alerts]


@each_service
def test_a_channel_shows_an_alert_once_and_no_log_its_address(lake, chat, service, caplog):
    caplog.set_level(logging.DEBUG)
    for _ in range(2):
        assert run(lake, ADDRESSES[service], "A breached its VaR") == (None, ["delivered"])
    (shown,) = chat.shown
    assert "A breached its VaR" in shown
    assert TOKEN not in caplog.text + str(Ledger.load(lake))


@pytest.mark.parametrize("options", ["", "format=markdown"])
@each_service
def test_a_name_calls_nobody(lake, chat, service, options):
    url = ADDRESSES[service] + ("&" if "?" in ADDRESSES[service] else "?") + options
    if service == "discord":
        url = ADDRESSES[service]  # in Markdown it sends an embed, which the stand-in does not read
    name = "<!channel> <users/all> <at>all</at> @everyone <@123> <#45> <http://a.example|b>"
    run(lake, url.rstrip("?&"), f"{name} breached")
    assert "channel" in chat.shown[0]
    assert not re.search(r"(?<!\\)<|@\w", chat.shown[0])
    assert "mention" not in json.dumps(chat.bodies)


def test_discord_shows_the_signs_in_a_name(lake, chat):
    run(lake, ADDRESSES["discord"], "*A*_B_ [x](y)")
    assert chat.shown[0].endswith(r"\*A\*\_B\_ \[x](y)")


@each_service
def test_a_crash_fills_few_messages_and_leaves_no_alert_out(lake, chat, service):
    texts = [f"S{number}x breached its VaR with a large loss" for number in range(300)]
    assert run(lake, ADDRESSES[service], *texts, "long " * 9000) == (None, ["delivered"] * 301)
    assert len(chat.shown) <= 16
    assert re.findall(r"S(\d+)x", "".join(chat.shown)) == [str(number) for number in range(300)]


@each_service
def test_a_refused_alert_waits_for_the_next_run(lake, chat, service):
    chat.faults = [500]
    assert run(lake, ADDRESSES[service], "A") == ("refused it with status 500", ["waiting"])
    assert run(lake, ADDRESSES[service]) == (None, ["delivered"])
    assert len(chat.shown) == 1


@each_service
def test_an_alert_waits_for_a_service_that_is_down(lake, chat, service):
    chat.port = free_port()
    problem = "could not be reached (ConnectionError)"
    assert run(lake, ADDRESSES[service], "A") == (problem, ["waiting"])


@each_service
def test_a_dropped_connection_repeats_nothing_and_holds_up_nothing(lake, chat, service):
    chat.faults = [DROP]
    assert run(lake, ADDRESSES[service], "first") == ("gave no answer", ["unconfirmed"])
    assert run(lake, ADDRESSES[service], "second") == (None, ["unconfirmed", "delivered"])
    assert [re.findall("first|second", shown) for shown in chat.shown] == [["first"], ["second"]]


def test_a_mail_arrives_once_with_its_names_as_text(lake, mailbox, caplog):
    caplog.set_level(logging.DEBUG, "apprise")
    text = "<b>Ölpreis</b> & a@b breached"
    assert run(lake, mailbox.url(), text) == run(lake, mailbox.url()) == (None, ["delivered"])
    (mail,) = mailbox.received
    assert (mail["Subject"], mail["To"]) == ("Tailwatch: breach", "risk@example.com")
    assert mail.get_body(("plain",)).get_content().strip() == text
    assert not any(
        "<b>" in one.get_content() for one in mail.walk() if one.get_content_subtype() == "html"
    )
    assert not [record for record in caplog.records if record.name.startswith("apprise")]


def test_a_mail_waits_while_it_is_refused(lake, mailbox):
    mailbox.faults = ["451 Later"]
    refusals = {
        mailbox.url(password="wrong"): "refused it (SMTPAuthenticationError)",
        mailbox.url(to="gone@example.com"): "refused it (SMTPRecipientsRefused)",
        mailbox.url(): "refused it (SMTPDataError)",
        mailbox.url().replace(f":{mailbox.port}", f":{free_port()}"): (
            "could not be reached (ConnectionRefusedError)"
        ),
    }
    for url, problem in refusals.items():
        assert run(lake, url, "A") == (problem, ["waiting"])
    assert run(lake, mailbox.url()) == (None, ["delivered"])
    assert len(mailbox.received) == 1


@pytest.mark.parametrize(
    ("to", "faults"),
    [
        ("risk@example.com", ["drop"]),
        ("risk@example.com,gone@example.com", []),
        ("risk@example.com&cc=gone@example.com", []),
    ],
)
def test_a_mail_that_somebody_may_have_is_not_sent_again(lake, mailbox, to, faults):
    mailbox.faults = faults
    for _ in range(2):
        assert run(lake, mailbox.url(to), "A")[1] == ["unconfirmed"]
    assert len(mailbox.received) == 1


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        ({"webhook": ADDRESSES["teams"]}, "looks like an address of Teams"),
        ({"webhook": ADDRESSES["discord"]}, "looks like an address of Discord"),
        ({"webhook": ADDRESSES["google"]}, "looks like an address of Google Chat"),
        ({"destinations": {"desk": {"url_env": "NOT_SET"}}}, "The variable NOT_SET"),
        ({"destinations": {"desk": {"url": f"https://127.0.0.1/{SECRET}"}}}, "does not know"),
    ],
)
def test_an_address_that_reaches_nobody_gets_a_warning_that_does_not_quote_it(table, doubt):
    (said,) = destinations.address_warnings(AlertSettings(**table))
    assert doubt in said and "T0KEN" not in said


def test_sound_addresses_raise_no_warning():
    tables = {name: {"url": url} for name, url in ADDRESSES.items()}
    assert (
        destinations.address_warnings(
            AlertSettings(webhook=ADDRESSES["slack"], destinations=tables)
        )
        == []
    )
