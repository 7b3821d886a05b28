"""The artifact on where each book's risk comes from."""

from contextlib import suppress

from flows.artifacts.markdown import page, table
from tasks.errors import LakeError
from tasks.escaping import markdown_text
from tasks.lake import Lake
from tasks.report import Summary, formats
from tasks.report.book import CHARTED, extremes, latest
from tasks.report.inputs import records, up_to

_BOOKS = 20


def contributors_page(lake: Lake, summary: Summary) -> str:
    """List each book's largest contributors to ES and its largest hedges."""
    parts, level, books = [], summary.es_level, summary.run.settings.books
    for name, book in list(books.items())[:_BOOKS]:
        with suppress(LakeError):  # the book's state names the damaged file
            rows = latest(up_to(lake.read("contributions", name), summary.run.as_of, "as_of"))
            if (rows := rows[rows["level"] == level]).empty:
                continue
            whole, (day, model) = rows["es"].sum(), rows.iloc[0][["as_of", "model"]]
            cells = [
                [
                    row["position"],
                    row["group"],
                    *(formats.money(row[column]) for column in ("value", "var", "es")),
                    formats.percent(row["es"] / whole if whole else None, 1),
                ]
                for row in extremes(records(rows), "es", CHARTED)
            ]
            parts += [
                f"### {markdown_text(name)}",
                f"As of {formats.day(day)}, the ES of **{markdown_text(model)}** at "
                f"{formats.level(level)} is {formats.money(whole, book.currency)}. "
                "A hedge's part is negative.",
                table(["Position", "Group", "Value", "VaR", "ES", "Share of ES"], cells),
            ]
    others = f"The report has the other {len(books) - _BOOKS}." if len(books) > _BOOKS else ""
    return page(*parts, others) or "No book has contributions yet."
