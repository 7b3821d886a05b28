import pytest

from tasks.errors import SettingsError
from tests.desk import Desk, random_prices
from tests.webhook_server import SECRET

ADDRESS = f"https://hooks.example.com/{SECRET}"


@pytest.fixture
def load(tmp_path):
    return lambda tables: Desk(tmp_path, tables).add("DAX", random_prices()).settings


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ('[schedules.us]\ncron = "every day"', "does not have five fields"),
        ('[schedules.us]\ncron = "0 0 18 * * 1-5"', "does not have five fields"),
        ('[schedules.us]\ncron = "61 18 * * *"', "schedules.us.cron: .* has a bad minute"),
        ('[schedules.us]\ncron = "0 18 30 2 *"', "has a bad day-of-month"),
        ('[schedules.us]\ncron = "0 18 * * *"\ntimezone = "Tokyo"', "such as 'Asia/Tokyo'"),
        ('[schedules.late]\ncron = "0 22 * * *"', "schedules.late needs a timezone"),
        ('[schedules.US]\ncron = "0 22 * * *"', "only a-z"),
        ('[schedules.us]\ncron = "0 22 * * *"\nseries = ["DAXX"]', "did you mean DAX"),
        ('[alerts]\nmodels = ["garch-t"]', "alerts.models names garch-t"),
        ("[alerts]\nlevels = [0.95]", "alerts.levels names 0.95"),
        ('[compute]\naddress = "tcp://127.0.0.1:8786"', 'add runner = "dask"'),
        ('[compute]\nrunner = "dask"\naddress = "scheduler"', "needs a host and a port"),
        ('[compute]\nrunner = "dask"\naddress = "a:1"\nworkers = 2', "remove workers"),
    ],
)
def test_a_mistake_is_named(load, tables, message):
    with pytest.raises(SettingsError, match=message):
        load(tables)


@pytest.mark.parametrize(
    "line",
    [
        f'webhook = "hooks.example.com/{SECRET}"',
        f'webhook_env = "{ADDRESS}"',
        f'webhook_url = "{ADDRESS}"',
        f'webhook = ["{ADDRESS}"]',
        f"webhook = {ADDRESS}",
        f'webhook = "{ADDRESS}"\nwebhook_env = "HOOK"',
    ],
)
def test_no_error_quotes_the_webhook(load, line):
    with pytest.raises(SettingsError) as refusal:
        load(f"[alerts]\n{line}")
    assert SECRET not in str(refusal.value)


def test_settings_never_show_the_webhook(load):
    settings = load(f'[alerts]\nwebhook = "{ADDRESS}"')
    assert settings.alerts.address().get_secret_value() == ADDRESS
    assert SECRET not in repr(settings) + settings.model_dump_json()


def test_the_webhook_can_come_from_the_environment(load, monkeypatch):
    alerts = load('[alerts]\nwebhook_env = "DESK_WEBHOOK"').alerts
    assert alerts.wants_webhook and alerts.address() is None
    monkeypatch.setenv("DESK_WEBHOOK", f"{ADDRESS}\n")
    assert alerts.address().get_secret_value() == ADDRESS
