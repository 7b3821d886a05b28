"""Series and portfolios as the pipeline's stages see them. Books are in `tasks.books`."""

from datetime import date

from tasks.books.benchmarks import BenchmarkBook
from tasks.books.spec import BookSpec
from tasks.books.subject import BookSubject
from tasks.jobs.subject import Subject
from tasks.lake import RunSettings
from tasks.subjects.factor import FactorSubject
from tasks.subjects.portfolio import PortfolioSubject
from tasks.subjects.series import SeriesSubject


def subject_of(name: str, settings: RunSettings, last_date: date | None) -> Subject:
    """Return the series, portfolio or book of this name."""
    if name in settings.books:
        return BookSubject(
            name, last_date, BookSpec.of(name, settings), BenchmarkBook.all_of(name, settings)
        )
    kind = PortfolioSubject if name in settings.portfolios else SeriesSubject
    if settings.origin(name).kind != "price":
        kind = FactorSubject
    return kind(name, last_date, settings.origin(name), settings.members(name))
