"""Schedule another run for the series whose price feed was busy or down."""

import datetime as dt
from collections.abc import Mapping, Sequence

from prefect import get_run_logger
from prefect.deployments import run_deployment
from prefect.runtime import deployment, flow_run

from flows.deployments.definitions import TAG

DELAYS = tuple(dt.timedelta(minutes=minutes) for minutes in (15, 45, 120))
"""Before each further try. After the last, the next scheduled run catches up."""


def try_again_later(unavailable: Mapping[str, float], dependents: Sequence[str] = ()) -> None:
    """Schedule a run of this deployment for the `unavailable` series and their `dependents`.

    `unavailable` holds the seconds for which each series' feed asked to be left alone.
    A run outside a deployment schedules nothing.
    """
    if not unavailable or not deployment.id:
        return
    tags = [f"{TAG}-retry-{number}" for number in range(1, len(DELAYS) + 1)]
    done = max((tags.index(tag) + 1 for tag in flow_run.tags if tag in tags), default=0)
    if done == len(DELAYS):
        return
    delay = max(DELAYS[done], dt.timedelta(seconds=max(unavailable.values())))
    when = dt.datetime.now(dt.UTC) + delay
    run_deployment(
        deployment.id,
        parameters={**flow_run.parameters, "series": [*unavailable, *dependents]},
        scheduled_time=when,
        tags=[tags[done]],
        timeout=0,
        as_subflow=False,
    )
    get_run_logger().warning(
        "A feed gave no answer for %d series. Another run will try at %s",
        len(unavailable),
        f"{when:%Y-%m-%d %H:%M} UTC",
    )
