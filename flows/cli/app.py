"""The `tailwatch` command: its subcommands, and how a mistake is shown."""

import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from flows.cli.output import note
from tasks.errors import TailwatchError

# Each is the function of that name in the module flows.cli.NAME, in the order that --help shows.
COMMANDS: list[str] = [
    "prices",
    "holdings",
    "demo",
    "init",
    "run",
    "backfill",
    "serve",
    "deployments",
    "status",
    "alerts",
    "verify",
    "report",
    "copy",
    "book",
    "forecast",
    "backtest",
    "models",
]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name in COMMANDS:
    app.command(_name)(getattr(import_module(f"flows.cli.{_name}"), _name))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"tailwatch {version('tailwatch')}")
        raise typer.Exit


@app.callback()
def _tailwatch(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Daily Value at Risk and Expected Shortfall: forecasts, backtests and reports.

    Start with `tailwatch demo`. Exit status: 0 done, 1 some series failed or is on hold, 2 bad
    usage or input.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run the `tailwatch` command line. It always raises SystemExit with the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks is no reason to lose the figures.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="tailwatch")
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(0)
    except MemoryError:
        note("Error: there is not enough memory. Allow more, or take fewer series, days or models.")
        sys.exit(2)
    except (TailwatchError, ValueError) as error:
        if not isinstance(error, TailwatchError):
            from risk.errors import InputError

            if not isinstance(error, InputError):
                raise
        note(f"Error: {error}")
        sys.exit(2)
