"""Bringing a Prefect server in line with a configuration, for `tailwatch serve`."""

import datetime as dt
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.flows import load_flow_from_entrypoint
from prefect.schedules import Cron
from prefect.states import Crashed

from flows.operations import automation
from flows.operations.deployments import definitions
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


def refuse_if_taken(client: SyncPrefectClient, deployment: RunnerDeployment) -> None:
    """On a shared server, never point someone's schedules at another lake unasked."""
    try:
        existing = client.read_deployment_by_name(deployment.full_name)
    except ObjectNotFound:
        return
    theirs = existing.parameters.get("config")
    if existing.work_pool_name or theirs != deployment.parameters["config"]:
        use = f"the work pool {existing.work_pool_name}" if existing.work_pool_name else theirs
        raise TailwatchError(
            f"The server already has a deployment {deployment.full_name}, which uses {use}. "
            f"Remove it with `prefect deployment delete {deployment.full_name}`, or unset "
            "PREFECT_API_URL to get a server for this configuration alone."
        )


def finish_registering(
    client: SyncPrefectClient, settings: Settings, daily: RunnerDeployment
) -> None:
    """Registering adds and updates schedules, but leaves those that are no longer wanted."""
    stored = client.read_deployment_by_name(daily.full_name)
    wanted = {schedule.slug for schedule in daily.schedules or []}
    for schedule in stored.schedules:
        if schedule.slug not in wanted:
            client.delete_deployment_schedule(stored.id, schedule.id)
    if address := settings.alerts.address():
        automation.register(client, settings.lake, address)


def clear_up_after_downtime(
    client: SyncPrefectClient, ids: list[UUID], *, own_server: bool
) -> None:
    """Keep one missed run of each schedule, since it catches up on all the days before it."""
    now, kept = dt.datetime.now(dt.UTC), set()
    missed = [
        (run.expected_start_time, run)
        for run in _runs(client, ids, StateType.SCHEDULED)
        if run.auto_scheduled and run.expected_start_time and run.expected_start_time < now
    ]
    for _, run in sorted(missed, key=lambda pair: pair[0], reverse=True):
        if run.parameters.get("schedule") in kept:
            client.delete_flow_run(run.id)
        kept.add(run.parameters.get("schedule"))

    if own_server:  # it has only just started, so nothing can be running on it
        ended = Crashed(message="`tailwatch serve` was killed during this run.")
        for run in _runs(client, ids, StateType.PENDING, StateType.RUNNING, StateType.CANCELLING):
            client.set_flow_run_state(run.id, ended, force=True)


def _runs(client: SyncPrefectClient, ids: list[UUID], *states: StateType) -> list[FlowRun]:
    of_type = filters.FlowRunFilterStateType(any_=list(states))
    runs: list[FlowRun] = []
    while page := client.read_flow_runs(
        deployment_filter=filters.DeploymentFilter(id=filters.DeploymentFilterId(any_=ids)),
        flow_run_filter=filters.FlowRunFilter(state=filters.FlowRunFilterState(type=of_type)),
        offset=len(runs),
    ):
        runs += page
    return runs
