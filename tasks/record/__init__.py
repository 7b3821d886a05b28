"""The record: figures as daily runs issued them, which later settings do not change."""

from tasks.jobs.findings import Issue
from tasks.record.outcomes import Basis, outcomes
from tasks.record.rows import KEYS, add_day, is_closed, sealed, settle, tomorrows

__all__ = [
    "KEYS",
    "Basis",
    "Issue",
    "add_day",
    "is_closed",
    "outcomes",
    "sealed",
    "settle",
    "tomorrows",
]
