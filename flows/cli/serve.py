"""`tailwatch serve`: run the schedules, the Prefect UI and the report."""

from typing import Annotated, Any

import typer

from flows.cli.options import DEFAULT_CONFIG, ConfigOption
from flows.cli.output import note


def _port(help: str) -> Any:
    return typer.Option(min=1, max=65535, metavar="N", help=help)


def serve(
    config: ConfigOption = None,
    port: Annotated[
        int | None, _port("The port of the server and its UI.  [default: 4200]")
    ] = None,
    report_port: Annotated[
        int | None, _port("The port of the report.  [default: 100 above --port, or any free one]")
    ] = None,
) -> None:
    """Run the schedules, with a Prefect server, its UI and the report, until Ctrl-C.

    Both listen on 127.0.0.1 only. With PREFECT_API_URL set, that Prefect server is used instead.
    """
    from flows.runners.checks import check_compute
    from tasks.settings import load_settings

    path = config or DEFAULT_CONFIG
    settings = load_settings(path)
    check_compute(settings.compute)

    from flows.deployments.serving import serve_deployments

    serve_deployments(settings, path.expanduser().absolute(), port, report_port, note)
