"""`tailwatch models`: list the models."""

from typing import Annotated

import typer

from flows.cli.output import Format, FormatOption, note, print_frame
from tasks.errors import SettingsError


def models(
    text: Annotated[str, typer.Argument(help="Only the models whose name contains this.")] = "",
    format: FormatOption = Format.TABLE,
) -> None:
    """List the models and their options."""
    import risk

    catalogue = risk.catalogue()
    found = catalogue[catalogue["name"].str.contains(text.lower(), regex=False)]
    if found.empty:
        raise SettingsError(f"No model's name contains {text!r}. Leave it out to list them all.")
    print_frame(found, format)
    note(
        "\nSet an option with `tailwatch forecast --set KEY=VALUE`, or under [custom_models] in "
        "the configuration.\nEvery model also takes `bandwidth`, which gives it a smooth scale."
    )
