"""How a model's options are stored, so that a new option does not invalidate old forecasts."""

from dataclasses import field, fields
from typing import Any, TypeVar

Value = TypeVar("Value")


def unstored_default(default: Value) -> Value:
    """Declare a model option that is left out of saved settings while it has its default.

    Forecasts are kept with their settings, and computed again when those change. So a new option
    must not show in the settings of a model that does not use it.
    """
    return field(default=default, kw_only=True, metadata={"unstored": True})


def stored(part: Any) -> dict[str, Any]:
    """Return the options of a model's scale, volatility or tail as values for JSON."""
    return {
        each.name: _plain(getattr(part, each.name))
        for each in fields(part)
        if not (each.metadata.get("unstored") and getattr(part, each.name) == each.default)
    }


def _plain(value: Any) -> Any:
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
