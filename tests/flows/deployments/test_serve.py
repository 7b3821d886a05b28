"""One `tailwatch serve`, from its start to Ctrl-C. The tests share it, and the last one ends it."""

import datetime as dt
import os
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from flows.server.with_scheduler import own_server
from tasks.alerts.ledger import Ledger
from tasks.errors import TailwatchError
from tests.browser import launch_chromium
from tests.desk import Desk, assert_same_lake, random_prices
from tests.flows.processes import PATIENCE, Api, background, command, is_alive, until
from tests.tasks.alerts.markets import calming_prices
from tests.webhook_server import SECRET, WebhookServer, free_port

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("serve")]

# Half a day ahead, so that no run starts unless a test brings it forward.
HOUR = (dt.datetime.now(ZoneInfo("Asia/Tokyo")).hour + 12) % 24
TABLES = f"""
[alerts]
webhook_env = "DESK_WEBHOOK"

[schedules.tokyo]
cron = "0 {HOUR} * * *"
timezone = "Asia/Tokyo"
series = ["A"]

[schedules.us]
cron = "0 0 29 2 *"
"""


@contextmanager
def serving(log, environment, *arguments):
    environment = {"PREFECT_HOME": str(log.parent / "prefect"), **environment}
    with background(command("tailwatch", "serve", *arguments), log, environment) as process:
        until(lambda: "Serving." in log.read_text() or not is_alive(process), "serve")
        assert is_alive(process), log.read_text()
        yield process


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("serve"), free_port()
    desk = Desk(folder, TABLES, models=["hs"], levels=[0.99])
    desk.add("A", calming_prices(160, crashes={130: 0.05, 159: 0.06})).add("B", random_prices())
    desk.write()
    (folder / "tasks.py").write_text("raise SystemExit('a file of the user, not our package')")
    log, url = folder / "serve.log", f"http://127.0.0.1:{port}"
    with (
        WebhookServer() as hook,
        serving(log, {"DESK_WEBHOOK": hook.url}, "--port", port) as process,
    ):
        yield SimpleNamespace(
            desk=desk, hook=hook, process=process, log=log, url=url, api=Api(f"{url}/api")
        )


@pytest.fixture(scope="module")
def scheduled_run(served):
    """The first run that the scheduler books, brought forward to now."""
    api = served.api
    of_daily = {"any_": [api.deployment("daily")["id"]]}
    runs = until(lambda: api.runs(deployment_id=of_daily), "the scheduler", 1)
    run = min(runs, key=lambda one: one["expected_start_time"])
    due = dt.datetime.fromisoformat(run["expected_start_time"]).astimezone(ZoneInfo("Asia/Tokyo"))
    assert due.time() == dt.time(HOUR)
    now = {"scheduled_time": dt.datetime.now(dt.UTC).isoformat()}
    state = {"type": "SCHEDULED", "state_details": now}
    api("POST", f"/flow_runs/{run['id']}/set_state", state=state, force=True)
    assert api.ended(run)["type"] == "COMPLETED", api.logs(run)
    return run


def refusal(folder, *arguments, **environment):
    done = subprocess.run(
        command("tailwatch", "serve", *arguments),
        cwd=folder,
        env={**os.environ, "PREFECT_HOME": str(folder / "prefect"), **environment},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    return done.stderr


def test_serve_says_where_the_ui_is_and_when_it_runs(served):
    said = served.log.read_text()
    assert f"Prefect UI: {served.url}" in said
    assert " Asia/Tokyo: A\n" in said and "-02-29 00:00 America/New_York: B\n" in said


def test_serve_listens_on_loopback_only_and_not_to_other_sites(served):
    listening = {
        connection.laddr.ip
        for process in [served.process, *served.process.children()]
        if "prefect.engine" not in process.cmdline()
        for connection in process.net_connections()
        if connection.status == "LISTEN"
    }
    assert listening == {"127.0.0.1"}
    answer = httpx.get(f"{served.url}/api/health", headers={"Origin": "https://example.com"})
    assert answer.is_success and "access-control-allow-origin" not in answer.headers


def test_a_port_in_use_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(TailwatchError, match=f"Port {port} is in use"):
            own_server(tmp_path, port).__enter__()


def test_a_second_scheduler_on_one_database_is_refused(served):
    with pytest.raises(TailwatchError, match="Another `tailwatch serve`"):
        own_server(served.desk.folder / "prefect", free_port()).__enter__()


def test_an_unreachable_server_is_refused(served):
    address = f"http://127.0.0.1:{free_port()}/api"
    assert f"{address} does not answer" in refusal(served.desk.folder, PREFECT_API_URL=address)


def test_a_bad_cron_line_is_refused(tmp_path):
    Desk(tmp_path, '[schedules.us]\ncron = "30 25 * * *"').add("A", random_prices()).write()
    assert "'30 25 * * *' has a bad hour" in refusal(tmp_path)


def test_a_backfill_started_through_the_api_completes(served, tmp_path):
    desk, twin = (Desk(tmp_path / name).add("A", random_prices()) for name in ("desk", "twin"))
    start, end = desk.prices["A"].index[[120, 140]]
    run = served.api.start(
        "backfill", config=desk.write(), start=str(start.date()), end=str(end.date()), models=["hs"]
    )
    twin.backfill(start, end, models=["hs"])
    assert served.api.ended(run)["type"] == "COMPLETED", served.api.logs(run)
    assert_same_lake(desk, twin)
    assert desk.forecasts()["date"].agg(["min", "max"]).tolist() == [start, end]


def test_the_scheduler_starts_a_daily_run_of_the_schedules_series(served, scheduled_run):
    assert scheduled_run["auto_scheduled"]
    assert served.desk.lake.series("forecasts") == ["A"]
    wanted = {"ingest A", "returns A", "forecast A hs", "backtest A", "report"}
    until(lambda: served.api.task_names(scheduled_run) >= wanted, "the task runs")
    assert "ingest B" not in served.api.task_names(scheduled_run)


def test_the_automation_posts_its_breach_once(served, scheduled_run):
    assert len(served.hook.of_kind("breach")) == 1
    alerts = Ledger.load(served.desk.lake).alerts
    assert [alert.status for alert in alerts] == ["delivered"] * len(served.hook.received)
    # The run has read these events before it ended. A call that failed, it made again itself.
    calls = {
        "event": {"name": [f"prefect.automation.action.{end}" for end in ("executed", "failed")]}
    }
    assert served.api("POST", "/events/filter", filter=calls)["total"] == len(alerts)


def test_the_ui_shows_the_figures_the_chart_and_the_form(served, scheduled_run):
    # The backfill's artifacts have the same keys, and no link: its lake is not the one served.
    found = served.api(
        "POST", "/artifacts/filter", flow_runs={"id": {"any_": [scheduled_run["id"]]}}
    )
    artifacts = {one["key"]: one["id"] for one in found}
    backfill = served.api.deployment("backfill")["id"]
    with sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        page = browser.new_page()
        page.set_default_timeout(1000 * PATIENCE)
        page.goto(f"{served.url}/v2/artifacts/artifact/{artifacts['tailwatch-forecasts']}")
        page.get_by_role("columnheader", name="VaR 99%").wait_for()
        report = page.get_by_role("link", name="Open the report").get_attribute("href")
        assert f"Report:     {report}\n" in served.log.read_text()
        page.goto(report)
        page.get_by_role("link", name="A", exact=True).first.click()
        page.locator("#chart-losses .main-svg").first.wait_for()
        page.goto(f"{served.url}/v2/artifacts/artifact/{artifacts['tailwatch-chart']}")
        chart = page.get_by_role("img", name="Chart")
        expect(chart).to_have_js_property("naturalWidth", 760, timeout=1000 * PATIENCE)
        page.goto(f"{served.url}/v2/deployments/deployment/{backfill}/run")
        page.get_by_text("The last day to forecast.").wait_for()


@contextmanager
def guest_of(served):
    """A second `serve`, for which the first one's server is a team's."""
    log = served.log.with_name("guest.log")
    # With Prefect's retries, it would take minutes to give up on the server. Without them, its
    # start fails whenever the server's database is busy, so the start is repeated here.
    environment = {"PREFECT_API_URL": served.api.url, "PREFECT_CLIENT_MAX_RETRIES": "0"}
    with ExitStack() as stack:

        def started():
            try:
                return stack.enter_context(serving(log, environment))
            except AssertionError:
                if "503 Service Unavailable" not in log.read_text():
                    raise

        yield until(started, "a moment when the database is free"), log


def test_a_run_queues_for_the_lake_and_ctrl_c_stops_everything(served, scheduled_run):
    before = served.desk.files("prices", "forecasts")
    with served.desk.lake.lock(wait=PATIENCE):
        run = served.api.start("daily")
        until(lambda: "Waiting for another run" in served.api.logs(run), "the run to queue", 0.5)
        started = served.process.children(recursive=True)
        assert len(started) >= 2  # the server and the run
        with guest_of(served) as (guest, guest_log):
            assert guest.children() == []
            os.killpg(served.process.pid, signal.SIGINT)
            assert served.process.wait(PATIENCE) == 0
            assert guest.wait(PATIENCE) == 2
    assert "Error: The Prefect server no longer answers" in guest_log.read_text()

    until(lambda: not any(map(is_alive, started)), "its processes to end")
    assert served.desk.files("prices", "forecasts") == before
    said = served.log.read_text()
    assert "Cancelled flow run" in said
    assert said.endswith("Stopped.\n")
    assert "Traceback" not in said and SECRET not in said
