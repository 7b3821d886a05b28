"""Collect the pages as they arrive, reuse the unchanged ones, and publish all in one step."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property

from pydantic import TypeAdapter, ValidationError

from tasks.lake import Lake, RunRecord
from tasks.report.attention import notices
from tasks.report.exports import write_exports
from tasks.report.inputs import PageSpec
from tasks.report.page import Page
from tasks.report.quality import Quality
from tasks.report.reading import last_run, needed_folders, page_from_lake, subjects
from tasks.report.rendering import design_digest, page_of, plotly_script, render
from tasks.report.sheets import SheetRows, all_sheets
from tasks.report.staging import INDEX, StagedReport, staged_report
from tasks.report.summaries import SeriesSummary, Summary
from tasks.storage.base import md5
from tasks.storage.folder import explaining

_CACHE = ".cache/pages.json"
_WRITING = "write the report in"


@dataclass(frozen=True)
class _CachedPage:
    """A series' summary, data quality and workbook rows, with digests of its page and inputs."""

    inputs: str
    page: str
    summary: SeriesSummary
    quality: Quality
    sheets: SheetRows


_CACHED_PAGES = TypeAdapter(dict[str, _CachedPage])


class Report:
    """Builds a lake's next HTML report, which readers do not see before `publish`."""

    def __init__(self, lake: Lake, edition: StagedReport) -> None:
        self._lake = lake
        self._staged = edition
        self._built: dict[str, _CachedPage] = {}

    def is_current(self, subject: PageSpec) -> bool:
        """Tell whether a series' page was made from these settings and its present files."""
        with explaining(_WRITING, self._lake.reports):
            name = subject.name
            built = self._built.get(name) or self._published.get(name)
            if built is None or built.inputs != self._inputs(subject):
                return False
            if name in self._built or self._staged.holds(page_of(name), built.page):
                self._built[name] = built
            return name in self._built

    def add(self, page: Page) -> None:
        """Add a page to the next report. The page's tables must already be in the lake."""
        name = page.subject.name
        with explaining(_WRITING, self._lake.reports):
            inputs = self._inputs(page.subject)
            built = _CachedPage(inputs, md5(page.html), page.summary, page.quality, page.sheets)
            if name in self._published and self._published[name].page != built.page:
                self._staged.replace(page_of(name), page.html)
            else:
                self._staged.write(page_of(name), page.html)
        self._built[name] = built

    def summary(self, run: RunRecord) -> Summary:
        """Return the run's figures, first rebuilding any page that is out of date."""
        return Summary(run, tuple(series.summary for series in self._every_series(run)))

    def publish(self, run: RunRecord) -> Summary:
        """Add the overview, the quality page and the exports, and publish everything."""
        built, staged = self._every_series(run), self._staged
        summary = Summary(run, tuple(series.summary for series in built))
        with explaining(_WRITING, self._lake.reports):
            books_first = sorted(built, key=lambda series: not series.summary.is_book)
            sheets = all_sheets([series.sheets for series in books_first])
            current, publications = write_exports(staged, summary, sheets)
            shared = {"root": "", "summary": summary, "run": run, "publication": current}
            qualities = [series.quality for series in built]
            staged.write("quality.html", render("quality.html", **shared, qualities=qualities))
            staged.write(
                "exports.html", render("exports.html", **shared, publications=publications)
            )
            staged.write(INDEX, render("overview.html", **shared, notices=notices(summary)))
            script, source = plotly_script()
            staged.write(script, source.read_bytes())
            # What could not be read may be readable by the next run.
            readable = {one.summary.name: one for one in built if one.summary.is_readable}
            staged.write(_CACHE, _CACHED_PAGES.dump_json(readable))
            staged.commit(pruned=("series", "assets", ".cache"))
        return summary

    def _every_series(self, run: RunRecord) -> list[_CachedPage]:
        for subject in subjects(run):
            if not self.is_current(subject):
                self.add(page_from_lake(self._lake, subject))
            self._staged.keep(page_of(subject.name))
        return [self._built[name] for name in run.states]

    @cached_property
    def _published(self) -> dict[str, _CachedPage]:
        try:
            return _CACHED_PAGES.validate_json(self._staged.published(_CACHE) or b"")
        except ValidationError:
            return {}

    def _inputs(self, subject: PageSpec) -> str:
        """Return a digest of all that a series' page is made from."""
        stamps = [self._lake.storage.list(folder) for folder in needed_folders(subject)]
        parts = [design_digest(), repr(subject), repr([sorted(one.items()) for one in stamps])]
        return md5("\n".join(parts).encode())


@contextmanager
def open_report(lake: Lake) -> Iterator[Report]:
    """Begin the next report. The caller holds the lake's lock, and is the only writer."""
    with ExitStack() as stack:
        with explaining(_WRITING, lake.reports):
            staged = stack.enter_context(staged_report(lake))
        yield Report(lake, staged)


def publish_summary(lake: Lake, rebuild: bool = False) -> Summary:
    """Publish the report on the lake's last run, and give its figures.

    The caller holds the lake's lock, so that no table changes meanwhile. The page of a series
    that has not changed is kept, unless `rebuild` is set.
    """
    run = last_run(lake)
    with open_report(lake) as report:
        for subject in subjects(run) if rebuild else ():
            report.add(page_from_lake(lake, subject))
        return report.publish(run)
