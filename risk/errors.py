"""What the library raises and warns about."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the mend."""


class LeverageWarning(UserWarning):
    """Portfolio weights, long and short together, come to more than 1."""


class MissingForecastWarning(UserWarning):
    """Models are compared without some days, or without a model, for want of forecasts."""


class DoubtfulInputWarning(UserWarning):
    """The figures were computed as asked, but are unlikely to mean what the caller expects."""


class NotReturnsWarning(DoubtfulInputWarning):
    """What was given as returns looks like prices, or like gross returns."""


class NotPricesWarning(DoubtfulInputWarning):
    """What was given as prices looks like gross returns."""


class LowLevelWarning(DoubtfulInputWarning):
    """A confidence level is under 0.5, as if it were the probability of a breach."""


class ShortWindowWarning(DoubtfulInputWarning):
    """The window is too short to hold a loss beyond the level."""


class NoisyScaleWarning(DoubtfulInputWarning):
    """A `semi-` model leads, although its scale makes it breach too often."""
