"""`tailwatch deployments`: print a prefect.yaml for your own server."""

from typing import Annotated

import typer

from flows.cli.options import DEFAULT_CONFIG, ConfigOption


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
    from tasks.settings import load_settings

    path = (config or DEFAULT_CONFIG).expanduser()
    print(prefect_yaml(load_settings(path), path, pool), end="")
