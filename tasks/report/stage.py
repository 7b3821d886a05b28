"""The report stage's job: build the HTML page of one series, portfolio or book."""

from functools import partial

from tasks.jobs.job import Job, RunInfo
from tasks.jobs.stage import Progress, RunContext, Stage
from tasks.lake import Lake
from tasks.report import Page, PageSpec, Report
from tasks.report.reading import needed_folders, page_from_lake


def pages_for(report: Report) -> Stage:
    """Return the stage that makes each page and hands it to this report."""
    return Stage("report", "Make the page of a series.", partial(_jobs, report))


def _jobs(report: Report, current: RunContext, progress: Progress) -> list[Job]:
    run, name = current.run, progress.name
    as_of = run.as_of if run.kind == "daily" else None
    subject = PageSpec.of(name, run.described, current.state(progress), as_of, run.version)
    if report.is_current(subject):
        return []
    needs, arguments = needed_folders(subject), {"subject": subject}
    return [Job(name, page, needs, arguments, is_light=not subject.models, then=report.add)]


def page(lake: Lake, run: RunInfo, name: str, subject: PageSpec) -> Page:
    return page_from_lake(lake, subject)
