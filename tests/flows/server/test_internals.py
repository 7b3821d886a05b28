"""What flows/server/internals.py takes from Prefect. A failure here means that Prefect changed."""

import inspect
import re
from pathlib import Path

import pytest
from prefect import flow, flow_engine, get_client, task
from prefect.events import Event

from flows.server import internals
from tasks.errors import TailwatchError
from tests.flows.processes import until

CHANGED = "Prefect has changed: mend flows/server/internals.py"


def test_no_other_module_reaches_into_prefect():
    private = re.compile(
        r"prefect\.(server|_\w+|events\.worker|logging\.handlers)\b|client\.request\(|_sync="
        r"|handle_sigterm|\._client\b"
    )
    modules = Path(internals.__file__).parents[1].rglob("*.py")
    assert [path.name for path in modules if private.search(path.read_text())] == ["internals.py"]


@pytest.mark.slow
def test_the_server_is_still_made_by_create_app():
    from prefect.server.api.server import create_app

    assert {"ephemeral", "final"} <= set(inspect.signature(create_app).parameters), CHANGED


def test_cron_lines_are_still_read_by_the_vendored_croniter():
    from prefect._vendor.croniter import croniter
    from prefect.server.schemas import schedules

    assert schedules.croniter is croniter, CHANGED


def test_prefects_engine_still_has_the_error_text_that_we_match():
    assert internals.ENGINE_ERROR in inspect.getsource(flow_engine), CHANGED


@pytest.mark.slow
def test_logs_are_sent_and_tidied_and_ended_tasks_counted(api, run_flow):
    internals.tidy_logs()

    @task
    def step(fails):
        if fails:
            raise TailwatchError("Mend the file.")

    @flow
    def two_steps():
        step(False)
        step(True, return_state=True)

    run = run_flow(two_steps)
    logs = api.logs(run)
    assert "Mend the file." in logs and "Traceback" not in logs, CHANGED
    assert logs.count(internals.COMPLETED) == 1, CHANGED  # the flow's, and not the task's
    with get_client(sync_client=True) as client:
        until(lambda: internals.ended_task_runs(client, [run["id"]]) == 2, CHANGED)


@pytest.mark.slow
def test_a_posted_event_is_stored(api):
    event = Event(event="probe", resource={"prefect.resource.id": "probe"})
    with get_client(sync_client=True) as client:
        internals.post_events(client, [event])
    wanted = {"id": {"id": [str(event.id)]}}
    until(lambda: api("POST", "/events/filter", filter=wanted)["total"] == 1, CHANGED)


def test_fixed_settings_are_what_a_task_is_sent():
    from prefect.context import serialize_context

    usual = serialize_context()["settings_context"]
    with internals.fixed_settings():
        first, second = (serialize_context()["settings_context"] for _ in range(2))
    assert first == usual and first is second
