"""The two routes to a team's server: prefect.yaml with a worker, and `serve`'s registering."""

import datetime as dt
import subprocess
from pathlib import Path

import pytest

from flows.cli.app import main
from flows.deployments.definitions import prefect_yaml
from tasks.errors import TailwatchError
from tasks.settings import load_settings
from tests.desk import Desk, assert_same_lake, random_prices
from tests.flows.processes import PATIENCE, command

EXAMPLES = Path(__file__).parents[3] / "deployments"
NAMES = ("daily", "backfill", "download")

# The shared server has room for one deployment of each name.
pytestmark = pytest.mark.xdist_group("deployments")


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path).add("A", random_prices())


@pytest.fixture
def team(api):
    yield api
    for deployment in api("POST", "/deployments/filter"):
        if deployment["name"] in NAMES:
            api("DELETE", f"/deployments/{deployment['id']}")


def register(desk, own_server=False):
    from prefect.runner import Runner

    from flows.deployments import registering

    deployments = registering.runner_deployments(desk.settings, desk.config)
    registering.register(Runner(), deployments, desk.settings, own_server=own_server)


def essentials(deployment):
    schedules = {
        one["slug"]: (one["schedule"], one["parameters"]) for one in deployment["schedules"]
    }
    keys = ("entrypoint", "parameters", "parameter_openapi_schema", "description", "tags")
    return schedules, {key: deployment[key] for key in keys}


def test_the_tracked_prefect_yaml_is_what_the_command_prints(monkeypatch, capsys):
    monkeypatch.chdir(EXAMPLES)
    with pytest.raises(SystemExit, match="0"):
        main(["deployments"])
    assert capsys.readouterr().out == (EXAMPLES / "prefect.yaml").read_text()


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_an_example_loads_and_has_a_schedule(path):
    assert "cron:" in prefect_yaml(load_settings(path), path, "pool")


@pytest.mark.slow
def test_prefect_deploy_and_a_process_worker_complete_a_backfill_beside_a_tasks_py(desk, team):
    def prefect(*arguments):
        done = subprocess.run(
            command("prefect", "--no-prompt", *arguments),
            cwd=desk.folder,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == 0, done.stdout + done.stderr

    desk.write()
    (desk.folder / "tasks.py").write_text("raise SystemExit('a file of the user')")
    team("POST", "/work_pools/", name="tailwatch", type="process")
    prefect("deploy", "--all", "--prefect-file", EXAMPLES / "prefect.yaml")
    run = team.start("backfill")
    prefect("worker", "start", "--pool", "tailwatch", "--run-once")

    assert team.ended(run)["type"] == "COMPLETED", team.logs(run)
    assert_same_lake(desk, desk.afresh())

    with pytest.raises(TailwatchError, match="runs on the work pool tailwatch"):
        register(desk)
    deployed = {name: team.deployment(name) for name in NAMES}
    for deployment in deployed.values():
        team("DELETE", f"/deployments/{deployment['id']}")
        deployment["parameters"]["config"] = str(desk.config)
    desk.add("B", random_prices(), calendar="XTKS").add("C", random_prices(), calendar="XETR")
    register(desk)
    for name in NAMES:
        assert essentials(team.deployment(name)) == essentials(deployed[name])


@pytest.mark.slow
def test_every_parameter_has_a_type_and_a_description_for_the_form(desk, team):
    register(desk)
    forms = {name: team.deployment(name)["parameter_openapi_schema"] for name in NAMES}
    for form in forms.values():
        for field in form["properties"].values():
            assert field["description"] and ("type" in field or "anyOf" in field)
    assert forms["download"]["required"] == ["ticker"]
    assert forms["backfill"]["properties"]["start"]["anyOf"][0]["format"] == "date"


@pytest.mark.slow
def test_registering_again_follows_the_configuration(desk, team):
    register(desk)
    desk.tables = '[schedules.night]\ncron = "0 1 * * *"\ntimezone = "Asia/Tokyo"'
    register(desk)
    (night,) = team.deployment("daily")["schedules"]
    assert (night["slug"], night["schedule"]["timezone"]) == ("night", "Asia/Tokyo")


@pytest.mark.slow
def test_only_on_its_own_server_does_a_configuration_replace_another(desk, team):
    other = Desk(desk.folder / "other").add("A", random_prices())
    register(other)
    with pytest.raises(TailwatchError, match=r"uses the configuration .*other"):
        register(desk)
    register(desk, own_server=True)
    assert team.deployment("daily")["parameters"] == {"config": str(desk.config)}


@pytest.mark.slow
def test_a_run_that_was_killed_with_its_server_does_not_stay_running(desk, team):
    register(desk)
    run = team.start("backfill")
    team("POST", f"/flow_runs/{run['id']}/set_state", state={"type": "RUNNING"}, force=True)
    register(desk)
    assert team("GET", f"/flow_runs/{run['id']}")["state_type"] == "RUNNING"
    register(desk, own_server=True)
    assert team("GET", f"/flow_runs/{run['id']}")["state_type"] == "CRASHED"


@pytest.mark.slow
def test_after_downtime_one_missed_run_of_a_schedule_is_left_to_catch_up(desk, team):
    register(desk)
    daily, now = team.deployment("daily"), dt.datetime.now(dt.UTC)

    def missed(days, tags):
        state = {
            "type": "SCHEDULED",
            "state_details": {"scheduled_time": (now - dt.timedelta(days)).isoformat()},
        }
        path = f"/deployments/{daily['id']}/create_flow_run"
        return team("POST", path, parameters={"schedule": "us"}, state=state, tags=tags)["id"]

    _, latest, _ = (missed(days, ["auto-scheduled"]) for days in (3, 1, 2))
    by_hand = missed(4, [])
    register(desk)
    left = team.runs(deployment_id={"any_": [daily["id"]]})
    assert {run["id"] for run in left} == {latest, by_hand}
