"""What a page shows, and how it should spell the lake's numbers."""


def rows(page, selector):
    """The text of each cell of the rows that are visible."""
    return page.eval_on_selector_all(
        selector,
        """rows => rows.filter(row => row.checkVisibility()).map(row =>
            [...row.cells].map(cell => cell.innerText.replace(/\\s+/g, " ").trim()))""",
    )


def traces(page, chart):
    """Each trace's points by day, under its name."""
    drawn = page.eval_on_selector(f"#chart-{chart}", "c => c.data.map(t => [t.name, t.x, t.y])")
    return {name: dict(zip(x, y, strict=True)) for name, x, y in drawn}


def by_day(table, column):
    return dict(zip(table["date"].dt.strftime("%Y-%m-%d"), table[column], strict=True))


def number(text):
    return float(text.replace("\N{MINUS SIGN}", "-").replace(",", "").rstrip("% p"))


def points(change):
    return f"{100 * change:+.2f} pp".replace("-", "\N{MINUS SIGN}")
