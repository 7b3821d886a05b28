"""`tailwatch deployments`: print a prefect.yaml for your own server."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import DEFAULT_CONFIG, ConfigOption
from flows.cli.output import note
from tasks.errors import TailwatchError


def deployments(
    config: ConfigOption = None,
    pool: Annotated[
        str, typer.Option(metavar="NAME", help="The work pool that runs them.")
    ] = "tailwatch",
) -> None:
    """Print a prefect.yaml for your own Prefect server and workers.

    It holds the deployments and schedules that `tailwatch serve` registers. Workers read the
    configuration at the path given here. A relative one starts from the folder in which you run
    `prefect deploy`.
    """
    from flows.deployments.definitions import prefect_yaml
    from flows.own_packages import namesakes
    from tasks.settings import load_settings

    path = (config or DEFAULT_CONFIG).expanduser()
    for file in namesakes(Path.cwd(), ("flows",)):
        problem = (
            f"{file} hides Tailwatch's package `flows`, so `prefect deploy` would fail in this "
            "folder with \"No module named 'flows.daily'\". Give Tailwatch a folder of its own, "
            "such as tailwatch/, for its configuration and prefect.yaml, and deploy from there."
        )
        if not path.is_absolute():  # workers would then start in this folder too
            raise TailwatchError(problem)
        note(f"Warning: {problem}")
    print(prefect_yaml(load_settings(path), path, pool), end="")
