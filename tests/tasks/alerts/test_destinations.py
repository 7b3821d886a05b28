"""Apprise's real clients against each service's stand-in."""

import datetime as dt
import html
import json
import logging
import re
from functools import partial

import pytest
from apprise import URLBase
from markdown_it import MarkdownIt
from pydantic import SecretStr

from tasks.alerts import destinations
from tasks.alerts.ledger import Alert, Ledger
from tasks.errors import LakeError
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


def run(lake, url, *texts, **options):
    """What a run does with these new alerts: the problem, and where all alerts then stand."""
    ledger = Ledger.load(lake)
    ledger.add([Alert.about("breach", text, dt.date(2024, 1, 2), text) for text in texts], ["desk"])
    waiting, save = ledger.waiting_for("desk"), partial(ledger.save, lake)
    problem = destinations.send(waiting, "desk", SecretStr(url), save, **options)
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
def test_a_mention_in_a_series_name_notifies_nobody(lake, chat, service, options):
    url = ADDRESSES[service] + ("&" if "?" in ADDRESSES[service] else "?") + options
    name = "<!channel> <users/all> <at>all</at> @everyone <@123> <#45> <http://a.example|b>"
    run(lake, url.rstrip("?&"), f"{name} breached")
    assert "channel" in chat.shown[0]
    assert not re.search(r"(?<!\\)<|@\w", chat.shown[0])
    assert "mention" not in json.dumps(chat.bodies)


def test_discord_shows_the_signs_in_a_name(lake, chat):
    run(lake, ADDRESSES["discord"], "*A*_B_ [x](y)")
    assert chat.shown[0].endswith(r"\*A\*\_B\_ \[x](y)")


@pytest.mark.parametrize("service", ["teams", "google", "mattermost"])
def test_names_and_figures_show_without_escapes(lake, chat, service):
    text = "S&P_500 (EUR) lost 4.18% on 2024-01-02: 1 < 2."
    run(lake, ADDRESSES[service], text, "# *A* _B_ [x](y) &lt;")
    _, plain, marked = re.split(r"[\r\n]+", chat.shown[0])
    assert plain == text
    assert MarkdownIt().render(marked) == f"<p>{html.escape(marked)}</p>\n"


@pytest.mark.parametrize("options", ["", "?blocks=yes", "?format=markdown"])
def test_slack_gets_the_text_where_its_preview_looks(lake, chat, options):
    run(lake, ADDRESSES["slack"] + options, "S&P_500 lost 4.18%")
    (body,) = chat.bodies
    assert (body["text"], body["mrkdwn"]) == ("Tailwatch: breach\nS&amp;P_500 lost 4.18%", False)


@pytest.mark.parametrize("host", ["discord.com/api", "ptb.discord.com/api/v10"])
def test_discord_posts_into_the_thread_of_the_address(lake, chat, host):
    run(lake, f"https://{host}/webhooks/1234/{TOKEN}?thread_id=99", "A")
    assert "thread_id=99" in chat.paths[0]


def test_mattermost_is_reached_at_the_address_that_it_shows(lake, chat, monkeypatch):
    token = "t" * 26
    monkeypatch.setattr("tests.chat_server.TOKEN", token)
    assert run(lake, f"https://mattermost.example.com:8065/team/hooks/{token}", "A")[0] is None
    assert chat.paths == [f"/team/hooks/{token}"]


def test_the_webhooks_text_calls_nobody_and_its_series_is_exact():
    sent = Alert.about("breach", "<!channel>", None, "<!channel> @all: 1 < 2").payload()
    assert sent["series"] == "<!channel>" and not re.search(r"<!|@a", sent["text"])


def flood(lake):
    """300 breaches, of which the last is the worst, and one limit."""
    alerts = [
        Alert.about("breach", f"S{n}", None, f"S{n}x breached {'a lot ' * 12}", loss=n + 2, var=1)
        for n in range(300)
    ]
    ledger = Ledger()
    ledger.add([*alerts, Alert.about("limit", "F", None, "F is over its limit")], ["desk"])
    ledger.save(lake)


@each_service
def test_a_flood_is_one_summary_with_the_worst_and_a_link(lake, chat, service):
    flood(lake)
    link = "https://risk.example.com/a_b/?x=1&y=2"
    chat.faults = [500]
    assert run(lake, ADDRESSES[service], report=link)[1] == ["waiting"] * 301
    assert run(lake, ADDRESSES[service], report=link) == (None, ["delivered"] * 301)
    (shown,) = chat.shown
    assert len(shown) < 2000 and link in html.unescape(shown)
    assert "301 alerts on 301 series: breach 300, limit 1." in shown
    assert shown.index("F is over") < shown.index("S299x") < shown.index("S298x")
    for alert in Ledger.load(lake).alerts:
        assert alert.delivery.endswith("desk delivered") == (alert.text in shown)


@each_service
def test_a_few_alerts_are_all_quoted_and_a_very_long_one_is_cut(lake, chat, service):
    texts = [f"S{number}x breached its VaR with a large loss" for number in range(19)]
    assert run(lake, ADDRESSES[service], *texts, "long " * 9000) == (None, ["delivered"] * 20)
    assert re.findall(r"S(\d+)x", "".join(chat.shown)) == [str(number) for number in range(19)]
    assert max(map(len, chat.shown)) <= 4000


def test_a_flood_is_one_mail_with_every_alert(lake, mailbox):
    flood(lake)
    run(lake, mailbox.url(), *(f"{n} " + "long " * 300 for n in range(20)))
    (mail,) = mailbox.received
    text = mail.get_body(("plain",)).get_content()
    assert text.startswith("321 alerts") and len(re.findall(r"S\d+x", text)) == 300
    assert text.count("long") == 6000


@pytest.mark.parametrize(
    ("content", "remark"), [(b"PK\x00\xff", ""), (None, "wrote none"), (b"12345", "too large")]
)
def test_a_mail_carries_the_workbook_or_says_why_not(lake, mailbox, monkeypatch, content, remark):
    monkeypatch.setattr(destinations, "LARGEST_WORKBOOK", 4)
    assert run(lake, mailbox.url(), "A", workbook=lambda: content) == (None, ["delivered"])
    (mail,) = mailbox.received
    files = {one.get_filename(): one.get_content() for one in mail.iter_attachments()}
    assert files == ({} if remark else {"tailwatch.xlsx": content})
    assert remark in mail.get_body(("plain",)).get_content()


def test_a_mail_that_fails_while_another_error_is_handled_is_sent_again(lake, mailbox):
    mailbox.faults = ["451 Later"]
    try:
        raise LakeError("The report cannot be written.")
    except LakeError:
        assert run(lake, mailbox.url(), "A") == ("refused it (SMTPDataError)", ["waiting"])
    assert run(lake, mailbox.url()) == (None, ["delivered"])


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
        ({"destinations": {"desk": {"url": ADDRESSES["slack"], "workbook": True}}}, "no workbook"),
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
