"""Earlier programs import these from here."""

from flows.outcome import Outcome, SeriesFailedError
from flows.pipeline import pipeline as carry_out

__all__ = ["Outcome", "SeriesFailedError", "carry_out"]
