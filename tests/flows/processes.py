"""Real commands in the background, and waiting for what they do."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

PATIENCE = 300

_client = httpx.Client(timeout=PATIENCE, trust_env=False, headers={"Connection": "close"})


def command(name, *arguments):
    """A script of this environment, such as tailwatch, prefect or dask."""
    return [str(Path(sys.executable).with_name(name)), *map(str, arguments)]


def until(condition, what, pause=0.2):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return result


@contextmanager
def background(arguments, log, environment=None):
    """In a process group of its own, as at a terminal, and in the folder of its log."""
    with log.open("w") as output:
        process = psutil.Popen(
            arguments,
            cwd=log.parent,
            env={**os.environ, **(environment or {})},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for one in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    one.kill()
        process.wait()


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Api:
    """Prefect's REST API, as the UI uses it."""

    def __init__(self, url):
        self.url = url

    def __call__(self, method, path, **body):
        def answer():
            response = _client.request(method, self.url + path, json=body)
            return response.status_code != 503 and response  # 503: its database is busy

        response = until(answer, path)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def deployment(self, name):
        return self("GET", f"/deployments/name/{name}/{name}")

    def start(self, name, **parameters):
        path = f"/deployments/{self.deployment(name)['id']}/create_flow_run"
        return self("POST", path, parameters=parameters)

    def runs(self, **wanted):
        return self("POST", "/flow_runs/filter", flow_runs=wanted)

    def ended(self, run):
        """The final state of a run."""

        def final_state():
            state = self("GET", f"/flow_runs/{run['id']}")["state"]
            return state["type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and state

        return until(final_state, f"the end of {run['name']}", pause=0.5)

    def logs(self, run):
        found = self("POST", "/logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}})
        return "\n".join(line["message"] for line in found)

    def artifacts(self, run):
        found = self("POST", "/artifacts/filter", flow_runs={"id": {"any_": [run["id"]]}})
        return {artifact["key"]: artifact["data"] for artifact in found if artifact["key"]}

    def task_names(self, run):
        found = self("POST", "/task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
        return {task["name"] for task in found}

    def events(self, run):
        wanted = {
            "event": {"prefix": ["tailwatch."]},
            "related": {"id": [f"prefect.flow-run.{run['id']}"]},
        }
        return self("POST", "/events/filter", filter=wanted)["events"]
