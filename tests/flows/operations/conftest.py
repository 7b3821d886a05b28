import pytest

from tests.flows.operations.processes import Api
from tests.webhook_server import WebhookServer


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
    from prefect.logging.handlers import APILogWorker

    def run(flow, *arguments, **parameters):
        state = flow(*arguments, **parameters, return_state=True)
        APILogWorker.drain_all(timeout=30)
        return api("GET", f"/flow_runs/{state.state_details.flow_run_id}")

    return run
