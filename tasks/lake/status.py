"""What the lake holds for each series, and how fresh it is."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pandas as pd

from tasks.errors import DamagedFileError
from tasks.lake.store import Lake
from tasks.storage.base import OVERLAP

_COUNTS = ["days_old", "prices", "models", "forecasts", "fallbacks", "quarantined", "revisions"]
COLUMNS = [
    "series",
    "state",
    "first_date",
    "last_date",
    "days_old",
    "forecast_as_of",
    *_COUNTS[1:],
    "message",
]


def lake_status(lake: Lake, today: date) -> pd.DataFrame:
    """Summarise each series in a row. Counts come from the tables, so a killed run shows too."""
    run = lake.last_run()
    states = run.states if run else {}
    stored = sorted({*lake.series("prices"), *lake.series("returns")} - set(states))

    def row_of(name: str) -> dict[str, object]:
        row: dict[str, object] = {"series": name}
        if run and name in states:
            row["state"], row["message"] = states[name].shown()
            models = [model for model in lake.models(name) if model in run.settings.models]
        else:
            row |= {"state": "unlisted", "message": "no longer configured, or its run did not end"}
            models = lake.models(name)
        try:
            row |= _counts(lake, name, models, today)
        except DamagedFileError as error:
            row |= {"state": "failed", "message": str(error)}
        return row

    with ThreadPoolExecutor(OVERLAP) as pool:
        rows = list(pool.map(row_of, [*states, *stored]))
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(_COUNTS, "Int64"))


def _counts(lake: Lake, name: str, models: Sequence[str], today: date) -> dict[str, object]:
    prices = lake.read("prices", name)["date"]
    days = prices if len(prices) else lake.read("returns", name)["date"]
    forecasts = [lake.read("forecasts", name, model) for model in models]
    return {
        "first_date": days.min(),
        "last_date": days.max(),
        "days_old": (today - days.max().date()).days if len(days) else None,
        # Of the model that is furthest behind.
        "forecast_as_of": min((rows["as_of"].max() for rows in forecasts), default=pd.NaT),
        "prices": len(prices),
        "models": len(models),
        "forecasts": sum(len(rows) for rows in forecasts),
        "fallbacks": sum(
            int(rows["status"].str.startswith("fallback").sum()) for rows in forecasts
        ),
        "quarantined": len(lake.read("quarantine", name)),
        "revisions": len(lake.read("revisions", name, columns=["kind"])),
    }
