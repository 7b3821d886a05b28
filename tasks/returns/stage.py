"""The returns stage: compute the daily returns of a series, portfolio or book from its prices."""

from dataclasses import replace
from typing import Any

from tasks.jobs.findings import Findings
from tasks.jobs.job import Job, RunInfo
from tasks.jobs.stage import Progress, RunContext, Stage
from tasks.jobs.subject import Subject
from tasks.lake import Lake, table_key


def _jobs(current: RunContext, progress: Progress) -> list[Job]:
    run, name = current.run, progress.name
    if name not in run.names:
        return []
    subject = replace(current.subject(progress), last_date=None)  # which this job finds
    terms = subject.valuation_terms(run, current.known_state, progress.findings)
    needs = [*subject.source_files, *(table_key(table, name) for table in subject.valued_tables)]
    arguments = {"subject": subject, "terms": terms}
    return [Job(name, returns, needs, arguments, is_light=name in run.sources)]


def returns(lake: Lake, run: RunInfo, name: str, subject: Subject, terms: Any) -> Findings:
    """Write the returns of a series, portfolio or book, and report its last day to forecast."""
    return subject.value(lake, run, terms)


RETURNS = Stage("returns", "Daily returns of a series, a portfolio or a book.", _jobs)
