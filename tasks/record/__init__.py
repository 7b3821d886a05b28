"""The record: forecasts as daily runs issued them, which later settings do not change."""

from tasks.record.outcomes import Basis, outcomes
from tasks.record.rows import Issue, issue, sealed, settle, tomorrows

__all__ = ["Basis", "Issue", "issue", "outcomes", "sealed", "settle", "tomorrows"]
