"""Check the configuration's settings for forecasts over several days."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator

from tasks.settings.names import suggest

if TYPE_CHECKING:
    import risk


def _whole_days(horizons: Any) -> Any:
    if not isinstance(horizons, list | tuple) or not horizons:
        raise ValueError("give a list of trading days, as in horizons = [1, 10, 20]")
    for days in horizons:
        if type(days) is not int or days < 1:
            raise ValueError(f"a horizon is a whole number of days, at least 1; got {days!r}")
    return tuple(sorted({1, *horizons}))


#: Ascending. One day is always among them.
Horizons = Annotated[tuple[int, ...], BeforeValidator(_whole_days)]


def check_horizons(
    horizons: Collection[int],
    method: str | None,
    paths: int | None,
    *,
    chosen: Collection[str],
    models: Collection[str],
    build: Callable[[str], risk.Model],
    window: int,
    levels: Collection[float],
) -> None:
    """Raise ValueError unless each of the `chosen` models can forecast the longest horizon."""
    import risk

    if not chosen:
        raise ValueError("horizon_models is empty: name a model, or leave it out for the lead")
    for name in chosen:
        if name not in models:
            raise ValueError(
                f"horizon_models names {name!r}, which is not among the models: "
                f"add it to models, or {suggest(name, models)}"
            )
        try:
            risk.check_horizon(build(name), max(horizons), window, levels, method, paths)
        except risk.InputError as error:
            message = str(error)
            raise ValueError(
                f"horizon_{message}" if message.startswith("paths") else message
            ) from None
