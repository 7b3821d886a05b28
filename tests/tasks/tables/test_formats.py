"""Workbooks, Parquet and the size limit."""

import zipfile
from datetime import date, datetime

import pandas as pd
import pytest

from tasks.errors import SourceError
from tasks.tables import size
from tests.price_samples import TWO_DAYS, A, B, read
from tests.workbooks import as_xlsx


def workbook(path, **sheets):
    path.write_bytes(as_xlsx(**sheets))
    return path


ROWS = [["Date", "Close"], [datetime(2024, 3, 14), 4700.05], [date(2024, 3, 15), 4712.5]]


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [["Report of", datetime(2024, 5, 1)], [], *([None, *row] for row in ROWS), ["Total"]],
        [["Datum", "Kurs"], ["14.03.2024", "4.700,05"], ["15.03.2024", 4712.5]],
        [["Date", "Close"], [45365, 4700.05], [45366, 4712.5]],
        [["Date,Close"], [f"{A},4700.05"], [f"{B},4712.5"]],
    ],
    ids=["typed", "title and margin", "text", "serials", "pasted CSV"],
)
def test_a_workbook_is_read_whatever_its_name(tmp_path, rows):
    assert read(workbook(tmp_path / "prices.csv", Notes=[["About"]], Data=rows)) == TWO_DAYS


@pytest.mark.parametrize("index", [["Date", "Ticker"], ["Ticker", "Date"]])
def test_a_cell_that_is_merged_down_belongs_to_each_row(tmp_path, index):
    rows = [(A, "X", 1), (A, "Y", 4700.05), (B, "X", 2), (B, "Y", 4712.5)]
    frame = pd.DataFrame(rows, columns=["Date", "Ticker", "Close"]).set_index(index).sort_index()
    frame.to_excel(tmp_path / "a.xlsx")
    assert read(tmp_path / "a.xlsx", ticker="Y") == TWO_DAYS


def test_stored_numbers_are_never_ambiguous(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Data=[ROWS[0], [date(2024, 3, 14), 4.712]])
    assert read(path, decimal=",") == read(path) == {pd.Timestamp(A): 4.712}


def test_a_sheet_is_never_guessed(tmp_path):
    path = workbook(tmp_path / "a.xlsx", X=[ROWS[0], [A, 1], [B, 2]], Y=ROWS)
    with pytest.raises(SourceError, match=r"'X', 'Y'\. Choose one with --sheet"):
        read(path)
    with pytest.raises(SourceError, match="no sheet 'Z'"):
        read(path, sheet="Z")
    assert read(path, sheet="y") == TWO_DAYS


def test_dates_that_a_spreadsheet_half_swapped_are_refused(tmp_path):
    days = [date(2024, 11, 3), date(2024, 12, 3), "13/03/2024", "14/03/2024"]
    path = workbook(tmp_path / "a.xlsx", Data=[ROWS[0], *([day, 1] for day in days)])
    with pytest.raises(SourceError, match="swapped day and month"):
        read(path)


@pytest.mark.parametrize(
    "shape",
    [
        lambda frame: frame,
        lambda frame: frame.rename_axis("Date").reset_index(),
        lambda frame: frame.tz_localize("Asia/Tokyo"),
        lambda frame: frame.set_axis(frame.index.date),
        lambda frame: frame.astype("str"),
        lambda frame: frame.to_period("D").rename_axis("Date"),
        lambda frame: pd.concat({"ACME": frame}, axis=1).swaplevel(axis=1).rename_axis("Date"),
    ],
    ids=["index", "column", "Tokyo", "days", "text", "periods", "two levels"],
)
def test_parquet_is_read(tmp_path, shape):
    shape(pd.DataFrame({"Close": TWO_DAYS}).assign(Open=1.0)).to_parquet(tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet") == TWO_DAYS


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_a_cut_off_binary_file_is_called_damaged(tmp_path, kind):
    path = tmp_path / f"a.{kind}"
    frame = pd.DataFrame({"Close": TWO_DAYS})
    frame.to_excel(path) if kind == "xlsx" else frame.to_parquet(path)
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(SourceError, match="damaged"):
        read(path)


def test_a_file_over_the_limit_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as sparse:
        sparse.truncate(size.MAX_BYTES + 1)
    with pytest.raises(SourceError, match="over the size limit of 100 MB"):
        read(tmp_path / "big.csv")


def test_packed_files_are_judged_by_their_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(size, "MAX_BYTES", 100_000)
    book = workbook(tmp_path / "a.xlsx", Data=ROWS)
    with zipfile.ZipFile(book, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 200_000)
    pd.DataFrame({"date": [A] * 50_000, "close": 1.0}).to_parquet(tmp_path / "a.parquet")
    for path in (book, tmp_path / "a.parquet"):
        assert path.stat().st_size < 20_000
        with pytest.raises(SourceError, match=r"unpacked, it is .* over the size limit"):
            read(path)
