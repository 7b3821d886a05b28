"""The command in a process of its own, stopped while it forecasts."""

import signal
from contextlib import suppress

import psutil
import pytest

from tests.desk import Desk, assert_same_lake, random_prices
from tests.flows.processes import background, command, is_alive, until

pytestmark = pytest.mark.slow


def run(desk):
    return command("tailwatch", "run", "--config", desk.write())


def server_of(process):
    with suppress(psutil.Error):
        children = process.children()
        return next((one for one in children if "flows.server.process" in one.cmdline()), None)


def wait_for_first_forecasts(desk, process):
    first = desk.lake.path("forecasts", "A", "hs")
    until(lambda: first.exists() or not is_alive(process), "the first forecasts", pause=0.01)


def test_a_killed_run_leaves_no_server_and_no_lock_and_the_next_one_finishes(tmp_path):
    desk = Desk(tmp_path).add("A", random_prices())
    home = {"PREFECT_HOME": str(desk.folder / "prefect")}
    with background(run(desk), desk.folder / "log", home) as process:
        server = until(lambda: server_of(process), "the server's start")
        wait_for_first_forecasts(desk, process)
        process.kill()
        until(lambda: not is_alive(server), "the server's end")

    assert "hs" in set(desk.table("forecasts")["model"])
    assert not desk.run().problems
    assert_same_lake(desk, desk.afresh())


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_an_interrupted_run_says_so_without_a_traceback(tmp_path, prefect_server, sent):
    # This model takes seconds, so a signal sent after the first forecasts is in time.
    slow = '[custom_models.slow]\nbase = "fhs-ewma"\ndraws = 1_000_000'
    desk = Desk(tmp_path, slow, models=["hs", "slow"]).add("A", random_prices())
    log = desk.folder / "log"
    with background(run(desk), log) as process:
        wait_for_first_forecasts(desk, process)
        process.send_signal(sent)
        until(lambda: not is_alive(process), "the run's end")
        assert process.wait() == 128 + sent

    assert log.read_text().splitlines()[-1].startswith("Stopped.")
    assert "Traceback" not in log.read_text()
