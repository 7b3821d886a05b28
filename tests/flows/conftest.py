"""One Prefect server for the whole test run, shared by pytest's worker processes."""

import os

import pytest
from filelock import FileLock

from flows.server.internals import send_queued
from flows.server.temporary import TemporaryServer
from tests.flows.processes import Api
from tests.webhook_server import WebhookServer


@pytest.fixture(scope="session")
def prefect_url(tmp_path_factory):
    """The shared server's API. The first worker to ask starts it, and stays until all are done."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if worker else base
    address_file, deciding = shared / "prefect-url", FileLock(shared / "prefect.lock")
    using = FileLock(shared / f"prefect-user-{worker}.lock")

    with deciding:
        using.acquire()
        server = None
        if not address_file.exists():
            server = TemporaryServer({"PREFECT_HOME": str(shared / "prefect-home")}).__enter__()
            address_file.write_text(server.wait())
        address = address_file.read_text()
    yield address
    using.release()
    if server is not None:
        with deciding:
            address_file.unlink()
            users = list(shared.glob("prefect-user-*.lock"))
        for user in users:
            with FileLock(user):
                pass
        server.__exit__()


@pytest.fixture
def prefect_server(prefect_url, monkeypatch, tmp_path_factory):
    """Flows in this process, and commands that it starts, use the shared server."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", prefect_url)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path_factory.getbasetemp() / "prefect-client"))
    with temporary_settings({PREFECT_API_URL: prefect_url}):
        yield prefect_url
        send_queued(30)


@pytest.fixture
def api(prefect_server):
    return Api(prefect_server)


@pytest.fixture
def hook():
    with WebhookServer() as server:
        yield server


@pytest.fixture
def run_flow(api):
    """Run a flow in this process, and give the server's record of the run."""

    def run(flow, *arguments, **parameters):
        state = flow(*arguments, **parameters, return_state=True)
        send_queued(30)
        return api("GET", f"/flow_runs/{state.state_details.flow_run_id}")

    return run
