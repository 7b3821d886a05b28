"""Abort a run before it writes anything, if names clash or there is nothing to forecast."""

from collections.abc import Mapping

from tasks.errors import LakeError, SettingsError
from tasks.lake import table_folder
from tasks.lake.keys import table_files
from tasks.pipeline.files import LakeFiles
from tasks.pipeline.run import Run


def check_names(run: Run, files: LakeFiles) -> None:
    """Refuse a name that differs from a stored one only in case, as it may share its folder."""
    returns = files.stamps(folder for folder in files.folders() if folder.startswith("returns/"))
    stored = {file.series.casefold(): file.series for file in table_files(returns)}
    pairs = [(name, stored.get(name.casefold())) for name in run.names]
    for name in run.names:
        forecasts = table_files(files.stamps([table_folder("forecasts", name)]))
        models = {file.model.casefold(): file.model for file in forecasts if file.model}
        pairs += [(model, models.get(model.casefold())) for model in run.recipes]
    for name, other in pairs:
        if other not in (None, name):
            raise LakeError(
                f"The lake {run.lake.root} holds {other!r}, which differs from {name!r} only in "
                f"case. Write {other!r} in the configuration, or choose a different name."
            )


def check_work(run: Run, reasons: Mapping[str, str | None]) -> None:
    """Raise SettingsError if a run has nothing to forecast.

    A daily run may go on if a series outside it has enough history.
    """
    others = [name for name in run.settings.series if name not in run.names]
    lengths = (len(run.lake.read("prices", name, columns=["date"])) for name in others)
    if run.kind == "daily" and any(length > run.settings.window for length in lengths):
        return
    lines = [f"  {name}: {reasons[name]}." for name in run.names if name in reasons]
    more = [f"  and {len(lines) - 5} more."] if len(lines) > 5 else []
    heading = "There is nothing to forecast, so the lake is unchanged."
    raise SettingsError("\n".join([heading, *lines[:5], *more]))
