import time

import pytest
from prefect import flow, get_client
from prefect.flow_engine import run_flow
from prefect.states import Pending

from flows.daily import daily
from flows.deployments.retrying import try_again_later
from tests.desk import Desk, random_prices
from tests.yahoo_server import rate_limited, server

__all__ = ["server"]


@flow(name="refused")
def refused(config: str, series: list[str], schedule: str):
    try_again_later({"DAX": 0.0}, ["MIX"])


@pytest.mark.slow
def test_a_deployed_run_books_three_more_tries_and_no_fourth(prefect_server, server, tmp_path):
    tables = '[series.DAX]\nyahoo = "^GDAXI"\n[portfolios.MIX]\nweights = { A = 0.5, DAX = 0.5 }'
    desk = Desk(tmp_path, tables, models=["hs"]).add("A", random_prices())
    server.refusal = rate_limited(1800)
    with get_client(sync_client=True) as client:
        deployed = client.create_deployment(client.create_flow(refused), "retrying")
        asked = {"config": desk.write(), "schedule": "us"}
        run = client.create_flow_run_from_deployment(deployed, parameters=asked)
        seen, minutes = {run.id}, []
        # The later tries stand in for the daily flow, which takes seconds.
        for attempt in (daily, refused, refused, refused):
            client.set_flow_run_state(run.id, Pending(), force=True)  # Its time has come.
            parameters = {key: run.parameters[key] for key in run.parameters.keys() - {"as_of"}}
            run_flow(attempt, client.read_flow_run(run.id), parameters, return_type="state")
            for run in client.read_flow_runs(sort="EXPECTED_START_TIME_DESC"):
                if run.deployment_id == deployed and run.id not in seen:
                    assert run.parameters.items() >= {**asked, "series": ["DAX", "MIX"]}.items()
                    minutes.append((run.expected_start_time.timestamp() - time.time()) / 60)
                    seen.add(run.id)
                    break
        client.delete_deployment(deployed)
    assert minutes == pytest.approx([30, 45, 120], abs=5)
