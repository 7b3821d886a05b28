"""What the library raises and warns about."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the mend."""


class LeverageWarning(UserWarning):
    """Portfolio weights sum to more than 1."""


class MissingForecastWarning(UserWarning):
    """Models are compared without some days, or without a model, for want of forecasts."""
