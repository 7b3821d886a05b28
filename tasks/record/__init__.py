"""The record: an audit trail of the figures that daily runs published.

Later changes of settings do not alter it.
"""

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
