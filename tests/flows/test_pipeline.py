"""The flow as Prefect sees it, and a large desk on processes."""

import sys

import pandas as pd
import pytest

from flows.daily import daily
from flows.runners import choosing
from tasks.pipeline import Run
from tests.desk import Desk, assert_same_lake, random_prices
from tests.flows.cli.commands import tailwatch  # noqa: F401
from tests.flows.processes import background, is_alive, until

pytestmark = pytest.mark.slow


def task_runs(api, run):
    """The server learns of them through events, and of the last one last."""

    def recorded():
        found = api("POST", "/task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
        ended = {task["name"]: task for task in found if task["end_time"]}
        known = {task["id"] for task in ended.values()}
        is_whole = "report" in ended and all(sources(task) <= known for task in ended.values())
        return is_whole and ended

    return until(recorded, "the run's tasks")


def sources(task):
    return {one["id"] for inputs in task["task_inputs"].values() for one in inputs}


def large_desk(folder, count, tables=""):
    desk = Desk(folder, f'[universes.ALL]\nfile = "all.csv"\n{tables}')
    wide = pd.DataFrame({f"S{number}": random_prices(number, 110) for number in range(count)})
    wide.to_csv(folder / "all.csv", index_label="date")
    return desk, wide


def test_the_graph_is_connected_from_ingest_to_report(tmp_path, api, run_flow):
    desk = Desk(tmp_path, "[portfolios.MIX]\nweights = { A = 0.5, B = 0.5 }")
    desk.add("A", random_prices(1)).add("B", random_prices(2))
    tasks = task_runs(api, run_flow(daily, desk.write()))

    names = {task["id"]: name for name, task in tasks.items()}
    before = {name: {names[one] for one in sources(task)} for name, task in tasks.items()}
    expected = {"report": {"report A", "report B", "report MIX"}}
    for name in ("A", "B", "MIX"):
        forecasts = {f"forecast {name} {model}" for model in ("hs", "fhs-ewma")}
        expected |= {task: {f"returns {name}"} for task in forecasts}
        expected |= {f"record {name}": forecasts, f"backtest {name}": {f"record {name}"}}
        expected[f"report {name}"] = {f"backtest {name}"}
    for name in "AB":
        expected |= {f"ingest {name}": set(), f"returns {name}": {f"ingest {name}"}}
    assert before == expected | {"returns MIX": {"report A", "report B"}}

    assert set(task_runs(api, run_flow(daily, desk.write()))) == {"report"}


def test_a_failed_series_shows_as_a_failed_task(tmp_path, api, run_flow):
    desk = Desk(tmp_path).add("A", random_prices(1)).add("B", random_prices(2))
    (tmp_path / desk.series["A"]["file"]).unlink()
    tasks = task_runs(api, run_flow(daily, desk.write()))
    assert {name for name, task in tasks.items() if task["state_type"] == "FAILED"} == {"ingest A"}
    assert "backtest B" in tasks


def test_a_large_desk_runs_in_batches_and_its_summary_fits_a_screen(
    tmp_path,
    api,
    tailwatch,  # noqa: F811
):
    desk, wide = large_desk(tmp_path, 24, '[compute]\nrunner = "threads"\nworkers = 2')
    wide.iloc[-3:, 7] *= 10
    wide.to_csv(tmp_path / "all.csv", index_label="date")

    ended = tailwatch("run", "--config", desk.write(), "--as-of", wide.index[-1].date())

    said = ended.err[ended.err.index("Computed") :].splitlines()
    assert ended.status == 1 and said[1].startswith("Needs attention")
    assert said[2] == "  On hold (1): S7"
    assert len(said + ended.out.splitlines()) <= 24
    assert len(desk.lake.series("backtests")) == 24


def test_processes_are_for_large_desks_only(tmp_path, monkeypatch):
    monkeypatch.setattr(choosing, "cores", lambda: 2)

    def uses_processes(count, tables=""):
        return choosing.uses_processes(Run.daily(large_desk(tmp_path, count, tables)[0].settings))

    assert uses_processes(40) and uses_processes(2, '[compute]\nrunner = "processes"')
    assert not uses_processes(8) and not uses_processes(40, "forecast = false")
    assert not uses_processes(40, '[compute]\nrunner = "threads"')


def test_processes_serve_a_script_without_a_guard_and_end_with_it(tmp_path, prefect_url):
    desk = Desk(tmp_path, '[compute]\nrunner = "processes"\nworkers = 1').add("A", random_prices())
    script = tmp_path / "script.py"
    script.write_text(
        "import time\nfrom flows import pipeline\nfrom flows.daily import daily\n"
        "print('started', flush=True)\n"
        "pipeline.publish_artifacts = lambda *_: print('published', flush=True) or time.sleep(99)\n"
        "from prefect.settings import PREFECT_API_URL, temporary_settings\n"
        f"with temporary_settings({{PREFECT_API_URL: {prefect_url!r}}}): daily({desk.write()!r})"
    )
    log = tmp_path / "log"
    with background([sys.executable, script], log) as process:
        until(lambda: "published" in log.read_text() or not is_alive(process), "the report")
        workers = [one for one in process.children() if "spawn_main" in " ".join(one.cmdline())]
        servers = [one for one in process.children(True) if "uvicorn" in one.cmdline()]
        process.kill()
        until(lambda: not any(map(is_alive, workers)), "the workers' end")

    assert not servers, "all must go to the server of the flow"
    assert len(workers) == 1 and log.read_text().count("started") == 1
    assert_same_lake(desk, desk.afresh())
