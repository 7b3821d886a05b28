import time

import pytest
from prefect import flow, get_client
from prefect.flow_engine import run_flow

from flows.deployments.retrying import try_again_later


@flow(name="refused")
def refused(config: str = "", series: list[str] | None = None, schedule: str | None = None):
    try_again_later({"DAX": 1800.0}, ["MIX"])


@pytest.mark.slow
def test_a_deployed_run_books_three_more_tries_and_no_fourth(prefect_server):
    with get_client(sync_client=True) as client:
        deployed = client.create_deployment(client.create_flow(refused), "retrying")
        asked = {"config": "desk.toml", "series": None, "schedule": "europe"}
        run = client.create_flow_run_from_deployment(deployed, parameters=asked)
        seen, minutes = {run.id}, []
        for _ in range(4):
            run_flow(refused, run, run.parameters)
            for run in client.read_flow_runs(sort="EXPECTED_START_TIME_DESC"):
                if run.deployment_id == deployed and run.id not in seen:
                    assert run.parameters == {**asked, "series": ["DAX", "MIX"]}
                    minutes.append((run.expected_start_time.timestamp() - time.time()) / 60)
                    seen.add(run.id)
                    break
        client.delete_deployment(deployed)
    assert minutes == pytest.approx([30, 45, 120], abs=2)
