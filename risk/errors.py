"""The library's exceptions and warnings."""


class InputError(ValueError):
    """The input cannot be used. The message gives the cause and how to correct it."""


class LeverageWarning(UserWarning):
    """The absolute weights of a portfolio sum to more than 1."""


class MissingForecastWarning(UserWarning):
    """A comparison of models left out some days, or a model, that had no forecasts."""


class DoubtfulInputWarning(UserWarning):
    """The figures were computed as asked, but are unlikely to mean what the caller expects."""


class NotReturnsWarning(DoubtfulInputWarning):
    """What was given as returns looks like prices, or like gross returns."""


class NotPricesWarning(DoubtfulInputWarning):
    """What was given as prices looks like gross returns."""


class LowLevelWarning(DoubtfulInputWarning):
    """A confidence level is under 0.5, as if it were the probability of a breach."""


class ShortWindowWarning(DoubtfulInputWarning):
    """The window of returns is too short to expect any loss beyond the confidence level."""


class NoisyScaleWarning(DoubtfulInputWarning):
    """The model whose figures are reported is a `semi-` model, whose VaR is breached too often."""
