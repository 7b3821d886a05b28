"""From a series' tables to its page of the report."""

from functools import partial

from tasks.jobs.job import Issuer, Job
from tasks.jobs.progress import Series
from tasks.lake import Lake, table_folder
from tasks.pipeline.open_run import OpenRun, Stage
from tasks.report import Page, Report, Subject
from tasks.report.inputs import TABLES
from tasks.report.reading import page_from_lake


def pages_for(report: Report) -> Stage:
    """The stage that hands each page to this edition of the report."""
    return Stage("report", "Make the page of a series.", partial(_jobs, report))


def _jobs(report: Report, current: OpenRun, series: Series) -> list[Job]:
    run, name = current.run, series.name
    as_of = run.as_of if run.kind == "daily" else None
    subject = Subject.of(name, run.described, current.state(series), as_of, run.version)
    if report.is_current(subject):
        return []
    needs = [table_folder(table, name) for table in TABLES]
    return [Job(name, page, needs, {"subject": subject}, then=report.add)]


def page(excerpt: Lake, issuer: Issuer, name: str, subject: Subject) -> Page:
    return page_from_lake(excerpt, subject)
