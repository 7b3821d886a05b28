"""The Excel workbook: its figures, its formats, and names that stay text."""

from datetime import datetime
from io import BytesIO

import pandas as pd
import pytest
from openpyxl import load_workbook

from tasks.report.exports import publications
from tasks.report.workbook import DAY, MONEY, Column, Sheet, cells, is_workbook_of, workbook
from tests.tasks.report.lakes import stored

COLUMNS = (Column("Name", "name"), Column("Day", "day", DAY), Column("Loss", "loss", MONEY))


def sheet_of(*records):
    return {"Sheet": Sheet(COLUMNS, [cells(record, COLUMNS) for record in records])}


@pytest.mark.parametrize("name", ["=1+1", "+A1", "@SUM(A1)", "#N/A", "007", "2024-01-02", "<b>&"])
def test_a_name_stays_text(name):
    cell = load_workbook(BytesIO(workbook(sheet_of({"name": name})))).active["A2"]
    assert (cell.value, cell.data_type) == (name, "s")


def test_numbers_and_days_have_formats_under_a_frozen_header():
    first = {"name": "a\x07b", "day": pd.Timestamp("2024-01-02"), "loss": 1234.5}
    sheets = sheet_of(first, {"name": "c", "day": pd.NaT, "loss": float("nan")})
    content = workbook(sheets)
    sheet = load_workbook(BytesIO(content)).active

    assert list(sheet.values)[1:] == [("a b", datetime(2024, 1, 2), 1234.5), ("c", None, None)]
    assert [cell.number_format for cell in sheet[2]] == ["@", DAY, MONEY]
    assert sheet.freeze_panes == "B2"
    assert is_workbook_of(content, sheets)
    assert not is_workbook_of(content, sheet_of(first))
    assert not is_workbook_of(content[:99], sheets)


@pytest.mark.slow
@pytest.mark.xdist_group("report")
def test_the_demos_workbook_has_the_lakes_figures(demo):
    path, stem = demo.reports / "exports" / "latest.xlsx", publications(demo.reports)[-1].stem
    sheets = pd.read_excel(path, sheet_name=None, engine="calamine")
    exported = pd.read_csv(path.with_suffix(".csv")).set_index(["series", "model", "level"])
    figures = sheets["Figures"].query("Days == 1").set_index(["Series", "Model", "Level"])

    assert (demo.reports / f"{stem}.xlsx").read_bytes() == path.read_bytes()
    assert f"{stem}.xlsx" in (demo.reports / "index.html").read_text()
    assert len(figures) == exported["var"].count()
    assert figures["VaR"].tolist() == pytest.approx(exported.loc[figures.index, "var"].tolist())
    fund = figures.loc["FUND", "blend", 0.99]
    assert sheets["Contributions"].query("Level == 0.99")["ES"].sum() == pytest.approx(
        fund["ES in money"]
    )
    change = stored(demo, "risk_changes", "FUND").query("level == 0.99 and measure == 'var'")
    assert fund["Change in VaR"] == pytest.approx((change["after"] - change["before"]).iloc[-1])
    assert len(sheets["Breaches"].query("Series == 'FUND' and Level == 0.99")) == fund["Breaches"]
    assert sheets["Stress tests"]["Loss"].max() == pytest.approx(
        stored(demo, "stress_totals", "FUND")["loss"].max()
    )
    limit = sheets["Limits"].set_index("Limit").loc["ten-day-var", "Used"]
    used = stored(demo, "limits", "FUND").query("limit == 'ten-day-var'")["used"]
    assert limit == pytest.approx(used.iloc[-1])
