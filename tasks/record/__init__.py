"""The record: forecasts as daily runs issued them, which later settings do not change."""

from tasks.jobs.findings import Issue
from tasks.record.outcomes import Basis, outcomes
from tasks.record.rows import issue, sealed, settle, tomorrows

__all__ = ["Basis", "Issue", "issue", "outcomes", "sealed", "settle", "tomorrows"]
