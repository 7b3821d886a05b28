"""The record stage: put tomorrow's forecasts on record, and give earlier ones their outcomes."""

from collections.abc import Sequence

from tasks import record
from tasks.jobs.findings import Findings
from tasks.jobs.job import Job, RunInfo
from tasks.jobs.stage import Progress, RunContext, Stage
from tasks.jobs.subject import Subject
from tasks.lake import Lake, table_key
from tasks.lake.history import keep_published_revisions

TABLES = ("published", "published_revisions")


def _jobs(current: RunContext, progress: Progress) -> list[Job]:
    run, name = current.run, progress.name
    needs = [table_key(table, name) for table in TABLES]
    issues = to_issue(current, progress)
    if not (current.is_forecast(progress) and (issues or current.is_stored(*needs))):
        return []
    subject, is_on_hold = current.subject(progress), progress.findings.held is not None
    arguments = {"subject": subject, "issues": issues, "lead": run.settings.lead}
    needs += subject.record_files(run.lake)
    return [Job(name, put_on_record, needs, arguments | {"is_on_hold": is_on_hold})]


def to_issue(current: RunContext, progress: Progress) -> list[record.Issue]:
    """List the forecasts to put on record. A backfill, or a run as of a past day, has none."""
    run = current.run
    issues = progress.findings.tomorrow if run.kind == "daily" else ()
    due = (one for one in issues if one.as_of <= (run.as_of or one.as_of))
    return sorted(due, key=lambda one: (one.model, one.level))


def put_on_record(
    lake: Lake,
    run: RunInfo,
    name: str,
    subject: Subject,
    issues: Sequence[record.Issue],
    lead: str,
    is_on_hold: bool,
) -> Findings:
    """Give earlier forecasts their outcomes, and add tomorrow's to the table `published`."""
    stored, _ = lake.read_file("published", name)
    issues, basis = subject.to_publish(lake, stored, issues, is_on_hold)
    rows, replaced = record.settle(stored, subject.outcomes(lake, stored))
    keep_published_revisions(lake, name, replaced, run.run_id)
    if issues:
        revisions, _ = lake.read_file("published_revisions", name)
        rows, replaced = record.issue(
            rows,
            issues,
            lead=lead,
            basis=basis,
            run_id=run.run_id,
            now=run.now,
            once_settled=revisions["as_of"][revisions["date"].notna()],
        )
        keep_published_revisions(lake, name, replaced, run.run_id)
    if rows is not stored:
        lake.write("published", rows, name)
    return subject.finish_record(lake, rows, basis)


RECORD = Stage("record", "Put tomorrow's forecasts on record, and settle the earlier ones.", _jobs)
