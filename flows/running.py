"""Old import paths, kept so that programs written for earlier releases still work."""

from flows.outcome import Outcome, SeriesFailedError
from flows.pipeline import pipeline as carry_out

__all__ = ["Outcome", "SeriesFailedError", "carry_out"]
