"""Make a series' page from the lake alone."""

from collections.abc import Sequence

import pandas as pd

from tasks.backtests import METHODS
from tasks.errors import LakeError
from tasks.lake import Lake, RunRecord, table_folder
from tasks.report import formats
from tasks.report.inputs import BACKTEST_TABLES, REVISION_COLUMNS, TABLES, PageSpec, SeriesTables
from tasks.report.page import Page, build_page, unreadable_page
from tasks.report.summaries import Summary

_OF_PRICES = ("prices", "returns", "checks", "warnings", "quarantine", "revisions")
_OF_A_CURVE = ("curves", "checks", "warnings", "curve_quarantine", "curve_revisions")
_COLUMNS: dict[str, Sequence[str]] = {"revisions": REVISION_COLUMNS, "holdings": ["date"]}


def summary(lake: Lake) -> Summary:
    """Return the figures of the lake's last run, as of its day."""
    run = last_run(lake)
    return Summary(run, tuple(page_from_lake(lake, one).summary for one in subjects(run)))


def last_run(lake: Lake) -> RunRecord:
    run = lake.last_run()
    if run is None:
        raise LakeError(
            f"No run has finished in {lake.root}, so there is nothing to report. "
            "Start one with `tailwatch run`, or name another lake."
        )
    return run


def subjects(run: RunRecord) -> list[PageSpec]:
    return [
        PageSpec.of(name, run.settings, state, run.as_of, run.version)
        for name, state in run.states.items()
    ]


def page_from_lake(lake: Lake, spec: PageSpec) -> Page:
    try:
        return build_page(spec, read_tables(lake, spec))
    except LakeError as error:
        return unreadable_page(spec, str(error).replace(str(lake.root), lake.root.name, 1))


def read_tables(lake: Lake, subject: PageSpec) -> SeriesTables:
    """Read all the rows that a series' page is made from."""
    columns = dict(_COLUMNS)
    if not subject.origin.forecast:
        columns["prices"] = ["date", subject.origin.price or "close"]
        columns["returns"] = ["date", "spans_gap"]
    tables = {
        table: lake.read(
            table, subject.name, columns=columns.get(table), coded=table == "forecasts"
        )
        for table in _tables_of(subject)
        if table not in BACKTEST_TABLES and lake.files(table, subject.name)
    }
    if "curve_quarantine" in tables:
        rows = _by_tenor(tables.pop("curve_quarantine"))
        tables["quarantine"] = rows.rename(columns={"quote": "close"})
    if "curve_revisions" in tables:
        rows = _by_tenor(tables.pop("curve_revisions"))
        tables["revisions"] = rows.assign(kind="price", as_of=rows["date"], model=None)
    if subject.curves:
        tables["curves"] = pd.concat([lake.read("curves", name) for name in subject.curves])
    return SeriesTables(**tables, **(_stored_backtests(lake, subject) if subject.models else {}))


def _by_tenor(rows: pd.DataFrame) -> pd.DataFrame:
    """Prefix the `reason` of a curve's rejected or revised quotes with their tenor, as "10Y: "."""
    tenors = rows["tenor"].map(formats.tenor).astype("str")
    return rows.assign(reason=tenors + ": " + rows["reason"])


def needed_folders(spec: PageSpec) -> list[str]:
    """List the folders of the lake that a series' page is made from."""
    own = [table_folder(table, spec.name) for table in _tables_of(spec)]
    return own + [table_folder("curves", name) for name in spec.curves]


def _tables_of(spec: PageSpec) -> tuple[str, ...]:
    if spec.origin.kind == "curve":
        return _OF_A_CURVE
    return TABLES if spec.models else _OF_PRICES


def _stored_backtests(lake: Lake, spec: PageSpec) -> dict[str, pd.DataFrame]:
    """Read the stored backtests, unless they are of other forecasts, as after a killed run."""
    made_from = {
        "forecasts": lake.digest("forecasts", spec.name, spec.models),
        "levels": str(spec.levels),
        **METHODS,
    }
    files = {table: lake.read_file(table, spec.name) for table in BACKTEST_TABLES}
    is_current = all(made_from.items() <= tags.items() for _, tags in files.values())
    return {table: rows for table, (rows, _) in files.items()} if is_current else {}
