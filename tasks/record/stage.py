"""The record stage: store next-day forecasts as published, and add earlier ones' actual losses."""

from collections.abc import Sequence
from dataclasses import asdict

import pandas as pd

from tasks import record
from tasks.jobs.findings import Findings
from tasks.jobs.job import Job, RunInfo
from tasks.jobs.stage import Progress, RunContext, Stage
from tasks.jobs.subject import Subject
from tasks.lake import Lake, table_key
from tasks.record.evening import Evening, put_day, settle_outcomes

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
    evening = Evening.of(current, progress) if subject.has_positions else None
    needs += Evening.files(name, "published_values") if evening else []
    arguments |= {"evening": evening}
    return [Job(name, put_on_record, needs, arguments | {"is_on_hold": is_on_hold})]


def to_issue(current: RunContext, progress: Progress) -> list[record.Issue]:
    """List the next-day forecasts to publish. A backfill, or a run for a past date, has none."""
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
    evening: Evening | None,
) -> Findings:
    """Store next-day forecasts and the net value as published, and add earlier days' losses."""
    stored, _ = lake.read_file("published", name)
    issues, basis = subject.to_publish(lake, stored, issues, is_on_hold)
    rows = settle_outcomes(lake, run, subject, "published")
    if issues:
        day = pd.Timestamp(max(one.as_of for one in issues))
        fresh = [
            asdict(one) | {"as_of": day, "is_lead": one.model == lead, "basis": basis}
            for one in issues
            if one.as_of == day.date()
        ]
        if not record.is_closed(rows, lake.read_file("published_revisions", name)[0], day):
            rows = put_day(lake, run, name, "published", rows, fresh)
    if evening and subject.has_positions:
        values = lake.read_file("valuations", name)[0].rename(columns={"date": "as_of"})
        evening.put(lake, run, name, "published_values", values)
    return subject.finish_record(lake, rows, basis)


RECORD = Stage("record", "Put tomorrow's forecasts on record, and settle the earlier ones.", _jobs)
