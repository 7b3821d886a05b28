"""The deployments, defined once: `tailwatch serve` registers them and prefect.yaml lists them."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from flows.deployments.schedules import plan_schedules

if TYPE_CHECKING:
    from tasks.settings import Settings

TAG = "tailwatch"

_HEADER = """\
# Written by `tailwatch deployments`. Change the configuration and write it again, rather than
# editing it. Workers need Tailwatch installed; no code is pulled. Deploy from a folder that has
# no flows/__init__.py or flows.py of your own, which would hide Tailwatch's `flows`.
"""


def definitions(settings: Settings, config: str) -> list[dict[str, Any]]:
    """Return the deployments in the form of prefect.yaml. `config` is the path on workers."""
    planned = plan_schedules(settings)
    # A schedule passes its name, not its series, so a series added later needs no new deployment.
    schedules = [
        {
            "slug": schedule.name,
            "cron": schedule.cron,
            "timezone": schedule.timezone,
            "parameters": {"schedule": schedule.name},
        }
        for schedule in planned
    ]
    # The UI shows neither the name nor the time zone of a schedule.
    times = "; ".join(f"{one.name} at `{one.cron}` in {one.timezone}" for one in planned)

    def deployment(name: str, entrypoint: str, description: str, **more: Any) -> dict[str, Any]:
        common = {"tags": [TAG], "parameters": {"config": config}}
        return {
            "name": name,
            "description": description,
            "entrypoint": entrypoint,
            **common,
            **more,
        }

    return [
        deployment(
            "daily",
            "flows.daily.daily",
            f"Fetches prices, forecasts, backtests and reports. Schedules: {times}.",
            schedules=schedules,
        ),
        deployment(
            "backfill",
            "flows.backfill.backfill",
            "Recomputes a range of days, without alerts. Run it again to resume.",
        ),
        deployment(
            "download",
            "flows.download.download_prices",
            "Gives a chart and a CSV file of a ticker's prices, under the run's Artifacts.",
        ),
    ]


def prefect_yaml(settings: Settings, config: Path, pool: str) -> str:
    """Return the text of prefect.yaml. A relative `config` starts at the deploying folder."""
    deployments = definitions(settings, config.as_posix())
    document = {
        "name": "tailwatch",
        # With no `pull` at all, Prefect sends workers to that folder, which they must then have.
        **({"pull": []} if config.is_absolute() else {}),
        "deployments": [{**one, "work_pool": {"name": pool}} for one in deployments],
    }
    return _HEADER + str(yaml.safe_dump(document, sort_keys=False, allow_unicode=True, width=96))
