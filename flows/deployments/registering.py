"""Register a configuration's deployments and schedules on a server, for `tailwatch serve`."""

import datetime as dt
from pathlib import Path
from typing import Any

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.flows import load_flow_from_entrypoint
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from flows.alerts import automation
from flows.deployments.definitions import TAG, definitions
from tasks.errors import TailwatchError
from tasks.settings import Settings


def runner_deployments(settings: Settings, config: Path) -> list[RunnerDeployment]:
    def build(entrypoint: str, schedules: Any = (), **fields: Any) -> RunnerDeployment:
        crons = [Cron(one.pop("cron"), **one) for one in schedules]
        return RunnerDeployment.from_flow(
            load_flow_from_entrypoint(entrypoint),
            schedules=crons or None,
            entrypoint_type=EntrypointType.MODULE_PATH,
            **fields,
        )

    return [build(**definition) for definition in definitions(settings, str(config))]


def register(
    runner: Runner, deployments: list[RunnerDeployment], settings: Settings, *, own_server: bool
) -> None:
    """Give the runner its deployments, with the configuration's schedules and no others."""
    with get_client(sync_client=True) as client:
        for deployment in deployments:
            _refuse_if_taken(client, deployment, own_server=own_server)
        for deployment in deployments:
            runner.add_deployment(deployment)
            stored = client.read_deployment_by_name(deployment.full_name)
            # Registering adds and updates schedules, but leaves those that are no longer wanted.
            wanted = {schedule.slug for schedule in deployment.schedules or []}
            for schedule in stored.schedules:
                if wanted and schedule.slug not in wanted:
                    client.delete_deployment_schedule(stored.id, schedule.id)
            _thin_missed_runs(client, stored)
            if own_server:  # it has only just started, so nothing can be running on it
                _close_killed_runs(client, stored)
        if address := settings.alerts.address():
            automation.register(client, settings.lake, address)


def _refuse_if_taken(
    client: SyncPrefectClient, deployment: RunnerDeployment, *, own_server: bool
) -> None:
    """Raise if a deployment of this name belongs to another configuration, pool or project."""
    try:
        existing = client.read_deployment_by_name(deployment.full_name)
    except ObjectNotFound:
        return
    theirs = existing.parameters.get("config")
    if existing.work_pool_name:
        owner = f"runs on the work pool {existing.work_pool_name}"
    elif TAG not in existing.tags:
        owner = "is not Tailwatch's"
    elif theirs != deployment.parameters["config"] and not own_server:
        owner = f"uses the configuration {theirs}"
    else:
        return
    elsewhere = "set PREFECT_HOME to another folder" if own_server else "unset PREFECT_API_URL"
    raise TailwatchError(
        f"The Prefect server already has a deployment {deployment.full_name}, which {owner}. "
        f"Remove it with `prefect deployment delete {deployment.full_name}`, or {elsewhere} "
        "to get a server for this configuration alone."
    )


def _thin_missed_runs(client: SyncPrefectClient, deployment: DeploymentResponse) -> None:
    """Delete all but one overdue run of each schedule, since one run catches up on all days."""
    now = dt.datetime.now(dt.UTC)
    owed = [{**deployment.parameters, **one.parameters} for one in deployment.schedules]
    for run in _runs(client, deployment, StateType.SCHEDULED):
        if "auto-scheduled" in run.tags and (run.expected_start_time or now) < now:
            if run.parameters in owed:
                owed.remove(run.parameters)
            else:
                client.delete_flow_run(run.id)


def _close_killed_runs(client: SyncPrefectClient, deployment: DeploymentResponse) -> None:
    ended: State[None] = Crashed(message="`tailwatch serve` was killed during this run.")
    under_way = StateType.PENDING, StateType.RUNNING, StateType.CANCELLING
    for run in _runs(client, deployment, *under_way):
        client.set_flow_run_state(run.id, ended, force=True)


def _runs(
    client: SyncPrefectClient, deployment: DeploymentResponse, *states: StateType
) -> list[FlowRun]:
    """List a deployment's runs in these states, latest first."""
    wanted = filters.FlowRunFilter(
        deployment_id=filters.FlowRunFilterDeploymentId(any_=[deployment.id]),
        state=filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=list(states))),
    )
    runs: list[FlowRun] = []
    while page := client.read_flow_runs(
        flow_run_filter=wanted, sort=FlowRunSort.EXPECTED_START_TIME_DESC, offset=len(runs)
    ):
        runs += page
    return runs
