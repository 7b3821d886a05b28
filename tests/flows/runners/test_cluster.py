"""The daily flow on a real Dask cluster, which its tests grow and then kill, in this order."""

import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from distributed import Client

from flows.daily import daily
from flows.runners import checks, submitting
from flows.runners import cluster as cluster_module
from tasks.errors import TailwatchError
from tests.desk import Desk, assert_same_lake, random_prices
from tests.flows.processes import PATIENCE, background, command, is_alive
from tests.risk.books.markets import DAYS
from tests.tasks.books.desks import BookDesk, assert_same
from tests.webhook_server import free_port

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("dask")]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler, and a way to add workers. They know neither the lake nor the Prefect server."""
    folder, port = tmp_path_factory.mktemp("dask"), free_port()
    address, workers = f"tcp://127.0.0.1:{port}", []
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    environment = {"PREFECT_HOME": str(folder / "prefect"), "PREFECT_API_URL": ""}
    with ExitStack() as stack:

        def start(name, *arguments):
            log = folder / f"{name}-{len(workers)}.log"
            process = background(command("dask", name, *arguments, *loopback), log, environment)
            return stack.enter_context(process)

        def with_two_workers():
            while sum(map(is_alive, workers)) < 2:
                workers.append(start("worker", address, "--nthreads", 1, "--no-nanny"))
            client.wait_for_workers(2, timeout=PATIENCE)
            return list(filter(is_alive, workers))

        scheduler = start("scheduler", "--port", port)
        client = stack.enter_context(Client(address, timeout=PATIENCE, set_as_default=False))
        yield SimpleNamespace(
            address=address, scheduler=scheduler, client=client, with_two_workers=with_two_workers
        )


def make_desk(folder, address=None):
    where = f'address = "{address}"' if address else "workers = 1"
    tables = f'[compute]\nrunner = "dask"\n{where}'
    desk = Desk(folder, tables, window=250, models=["hs", "fhs-ewma", "fhs-garch", "blend"])
    return desk.add("A", random_prices(1, 330)).add("B", random_prices(2, 330))


def test_a_scheduler_without_workers_is_refused(cluster, tmp_path, prefect_server, monkeypatch):
    monkeypatch.setattr(cluster_module, "FIRST_WORKER_SECONDS", 0.1)
    with pytest.raises(TailwatchError, match="has no workers"):
        daily(make_desk(tmp_path, cluster.address).write())


def test_two_workers_give_the_forecasts_of_a_local_run(cluster, tmp_path, api, run_flow):
    cluster.with_two_workers()
    desk = make_desk(tmp_path, cluster.address)
    run = run_flow(daily, desk.write())

    assert run["state_type"] == "COMPLETED", api.logs(run)
    assert_same_lake(desk, desk.afresh())
    done = cluster.client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) >= 8 and min(done.values()) > 0


def test_a_book_with_its_horizon_and_limit_needs_no_lake_on_the_workers(
    cluster, tmp_path, api, run_flow
):
    cluster.with_two_workers()
    tables = 'horizons = [3]\n[limits.var]\nof = "FUND"\nshare = 0.5\n'
    compute = f'[compute]\nrunner = "dask"\naddress = "{cluster.address}"'
    desk, local = (BookDesk(tmp_path / name, tables) for name in ("cluster", "local"))
    desk.tables += compute
    local.run(DAYS[560])
    run = run_flow(daily, desk.write(), DAYS[560].date())

    assert run["state_type"] == "COMPLETED", api.logs(run)
    assert_same(desk.figures(), local.figures())
    for table in ("contributions", "stress", "limits"):
        assert len(desk.read(table))
        assert_same(desk.read(table), local.read(table))


def test_a_worker_killed_midway_changes_no_forecast(cluster, tmp_path, api, run_flow):
    def arm(mark):
        """The first worker in a second forecast gets SIGKILL, so one result dies with it too."""
        import contextlib
        import os
        import signal

        import risk

        forecast, calls = risk.rolling_forecast, []

        def fatal(*arguments, **options):
            calls.append(forecast(*arguments, **options))
            if len(calls) == 2:
                with contextlib.suppress(FileExistsError):
                    mark.mkdir()
                    os.kill(os.getpid(), signal.SIGKILL)
            return calls[-1]

        risk.rolling_forecast = fatal

    workers = cluster.with_two_workers()
    cluster.client.run(arm, tmp_path / "killed")
    desk = make_desk(tmp_path, cluster.address)
    run = run_flow(daily, desk.write())

    assert sum(map(is_alive, workers)) == 1
    assert run["state_type"] == "COMPLETED", api.logs(run)
    assert_same_lake(desk, desk.afresh())


def test_a_lost_scheduler_fails_the_series_with_one_message(
    cluster, tmp_path, run_flow, monkeypatch
):
    cluster.client.close()
    monkeypatch.setattr(submitting, "expect_task_run", cluster.scheduler.kill)
    run = run_flow(daily, make_desk(tmp_path, cluster.address).write())
    assert run["state_type"] == "FAILED"
    assert run["state"]["message"].count("the Dask scheduler was lost") == 2


def test_a_local_cluster_gives_the_same_forecasts(tmp_path, api, run_flow):
    desk = make_desk(tmp_path)
    run = run_flow(daily, desk.write())
    assert run["state_type"] == "COMPLETED", api.logs(run)
    assert_same_lake(desk, desk.afresh())


def test_an_unreachable_scheduler_is_refused(tmp_path, prefect_server, monkeypatch):
    monkeypatch.setattr(checks, "SCHEDULER_SECONDS", 0.5)
    desk = make_desk(tmp_path, f"tcp://127.0.0.1:{free_port()}")
    with pytest.raises(TailwatchError, match=r"No Dask scheduler answers at tcp://127\.0\.0\.1"):
        daily(desk.write())
    assert not desk.lake.exists


def test_without_the_extra_the_message_gives_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "prefect_dask", None)
    with pytest.raises(TailwatchError, match=r'pip install "\.\[dask\]"'):
        checks.check_compute(make_desk(tmp_path).settings.compute)
