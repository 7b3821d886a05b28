"""`tailwatch alerts`."""

import pytest

from flows.cli.app import main
from tasks.alerts.ledger import Alert, Ledger
from tasks.lake import Lake
from tests.chat_server import ADDRESSES, chat_server
from tests.desk import Desk, random_prices
from tests.flows.cli.commands import tailwatch as tailwatch
from tests.webhook_server import SECRET


@pytest.fixture
def alerts(tmp_path, capsys):
    def run(tables, *arguments):
        config = Desk(tmp_path, tables).add("A", random_prices()).write()
        with pytest.raises(SystemExit) as ended:
            main(["alerts", "--config", config, *arguments])
        said = "".join(capsys.readouterr())
        assert "T0KEN" not in said
        return ended.value.code, said

    return run


def test_a_test_alert_reaches_each_receiver_and_not_the_lake(alerts, hook, monkeypatch, tmp_path):
    monkeypatch.setenv("DESK_URL", ADDRESSES["teams"])
    tables = f'[alerts]\nwebhook = "{hook.url}"\n[alerts.destinations.desk]\nurl_env = "DESK_URL"'
    with chat_server(monkeypatch) as chat:
        said = "webhook: took the test alert\ndesk: took the test alert\n"
        assert alerts(tables, "--test") == (0, said)
        assert "test alert" in chat.shown[0] and len(hook.of_kind("test")) == 1
        chat.faults = [403]
        status, said = alerts(tables, "--test")
        assert status == 1 and "desk: refused it with status 403" in said
    assert not (tmp_path / "data_lake").exists()


@pytest.mark.parametrize(
    ("tables", "status", "message"),
    [
        ("", 2, "sends alerts nowhere"),
        ('[alerts.destinations.desk]\nurl_env = "NOT_SET"', 1, "The variable NOT_SET"),
        (f'[alerts.destinations.desk]\nurl = "{SECRET}"', 2, "url must be an address"),
        (f'[alerts.destinations.desk]\nurl_env = "slack://{SECRET}"', 2, "name of an environment"),
        (f'[alerts.destinations.desk]\nuri = "slack://{SECRET}"', 2, "did you mean 'url'"),
        (f'[alerts]\ndestinations = ["slack://{SECRET}"]', 2, "a table of its own"),
        (f'[alerts.destinations]\nurl = "slack://{SECRET}"', 2, "a table of its own"),
        ("[alerts.destinations.desk]", 2, "give either url_env"),
    ],
)
def test_a_mistake_is_named_without_its_secret(alerts, tables, status, message):
    ended, said = alerts(tables, "--test")
    assert ended == status and message in said


def test_the_latest_alerts_are_listed_with_their_delivery(alerts, tmp_path):
    assert alerts("") == (0, "No alerts so far.\n")
    ledger = Ledger()
    ledger.add([Alert.about("held", "A", None, "A is held.")], ["desk"])
    ledger.alerts[0].move_to("delivered")
    ledger.save(Desk(tmp_path).lake)
    assert alerts("")[1].endswith("UTC, webhook delivered, desk waiting\n  A is held.\n")


def test_the_demos_lake_or_a_named_one_needs_no_configuration(tailwatch, tmp_path):
    desk = Desk(tmp_path / "desk").add("A", random_prices())
    desk.run(desk.prices["A"].index[-1])
    lake = desk.lake.root.rename(tmp_path / "demo_lake")
    ledger = Ledger()
    ledger.add([Alert.about("held", "A", None, "A is held.")], [])
    ledger.save(Lake(lake))

    assert tailwatch("alerts").out.endswith("A is held.\n")
    assert tailwatch("alerts", "--lake", lake).out.endswith("A is held.\n")
    assert "There is no lake" in tailwatch("alerts", "--lake", "elsewhere").err
    assert "leave out --lake" in tailwatch("alerts", "--test", "--lake", lake).err
