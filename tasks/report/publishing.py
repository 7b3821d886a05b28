"""Build the report, one series at a time, and publish it in one step."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass

from pydantic import TypeAdapter, ValidationError

from tasks.errors import LakeError
from tasks.lake import Lake, RunRecord
from tasks.lake.disk import explaining, read_bytes
from tasks.lake.schemas import SCHEMAS
from tasks.report import formats
from tasks.report.attention import notices
from tasks.report.edition import INDEX, Edition, next_edition
from tasks.report.exports import write_exports
from tasks.report.headlines import SeriesSummary, Summary, summarise, unreadable
from tasks.report.quality import Quality, assess, read_inputs
from tasks.report.reading import last_run, read_history
from tasks.report.rendering import design_digest, page_of, plotly_script, render
from tasks.report.series_page import empty_page, series_page

_CACHE = ".cache"


@dataclass(frozen=True)
class _Built:
    """What the other pages need of a series, with digests of its inputs and of its own page."""

    inputs: str
    page: str
    summary: SeriesSummary
    quality: Quality


_BUILT = TypeAdapter(_Built)


def publish_summary(lake: Lake, rebuild: bool = False) -> Summary:
    """Publish the report on the lake's last run, and give its figures.

    The caller holds the lake's lock, so that no table changes meanwhile. The page of a series
    that has not changed is kept, unless `rebuild` is set.
    """
    run = last_run(lake)
    with explaining("write the report in", lake.reports), next_edition(lake.reports) as edition:
        built = [_series(edition, lake, run, name, rebuild) for name in run.states]
        summary = Summary(run, tuple(series.summary for series in built))
        current, publications = write_exports(edition, summary)
        shared = {"root": "", "summary": summary, "run": run, "publication": current}
        qualities = [series.quality for series in built]
        edition.write("quality.html", render("quality.html", **shared, qualities=qualities))
        edition.write("exports.html", render("exports.html", **shared, publications=publications))
        edition.write(INDEX, render("overview.html", **shared, notices=notices(summary)))
        script, source = plotly_script()
        edition.write(script, source.read_bytes())
        edition.commit(pruned=("series", "assets", _CACHE))
    return summary


def _series(edition: Edition, lake: Lake, run: RunRecord, name: str, rebuild: bool) -> _Built:
    page_name, cache_name = page_of(name), f"{_CACHE}/{formats.slug(name)}.json"
    try:
        inputs = _inputs_digest(lake, run, name)
        with suppress(ValidationError):
            built = _BUILT.validate_json(edition.published(cache_name) or b"")
            page_digest = _digest(edition.published(page_name) or b"")
            if not rebuild and (built.inputs, built.page) == (inputs, page_digest):
                edition.keep(page_name)
                edition.keep(cache_name)
                return built
        history, tables = read_history(lake, run, name), read_inputs(lake, run, name)
        quality = assess(lake, run, name, history, tables)
    except LakeError as error:
        summary = unreadable(lake, run, name, error)
        edition.write(page_name, empty_page(run, summary))
        return _Built("", "", summary, Quality())
    summary = summarise(run, name, history)
    page = series_page(run, summary, history, tables).encode()
    built = _Built(inputs, _digest(page), summary, quality)
    edition.write(page_name, page)
    edition.write(cache_name, _BUILT.dump_json(built))
    return built


def _inputs_digest(lake: Lake, run: RunRecord, name: str) -> str:
    """Of all that a series' page is made from. Contents count, not the times of files."""
    parts = [
        design_digest(),
        f"{run.as_of} {run.version}",
        run.settings.model_dump_json(exclude={"series", "portfolios"}),
        repr((run.settings.series.get(name), run.settings.portfolios.get(name))),
        run.states[name].model_dump_json(exclude={"run_id"}),
    ]
    parts += [
        f"{path.relative_to(lake.root)} {_digest(read_bytes(path) or b'')}"
        for table in SCHEMAS
        if table != "runs"
        for path in lake.files(table, name)
    ]
    return _digest("\n".join(parts).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
