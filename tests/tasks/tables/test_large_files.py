"""A file is read a piece at a time, and the plain pieces without the csv module."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks.errors import SourceError
from tasks.settings.series import ReadOptions, SeriesSettings
from tasks.sources.price_file import parse_price_file, read_price_file
from tasks.tables import dates, encodings, grid, read_table, text


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*'aé1 \t,,"\n', '"a"', '"1,5"', '""', ",", "\n"]), max_size=14))
def test_the_quick_split_agrees_with_the_csv_module(parts):
    written = "".join(parts)
    if (plain := text._split_plain(written, ",")) is None:
        assert '"' in written
        return
    cells, counts = plain
    rows = [row.tolist() for row in np.split(np.array(cells.tolist()), np.cumsum(counts)[:-1])]
    expected = csv.reader(io.StringIO(written + "\n"), skipinitialspace=True)
    assert rows == [[cell.strip() for cell in row] or [""] for row in expected]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp932"])
@pytest.mark.parametrize("piece", [97, 128, 211])
def test_rows_and_lines_do_not_depend_on_where_the_pieces_end(monkeypatch, encoding, piece):
    days = pd.bdate_range("2024-01-01", periods=60)
    notes = ['"二行\r\nの注"', "", '"a ""b"""', "注"]
    rows = [f'{day:%Y-%m-%d},"1,{n:03}.5",{notes[n % 4]}\r\n' for n, day in enumerate(days)]
    monkeypatch.setattr(encodings, "PIECE", piece)
    table = read_table("a.csv", data="".join(["日付,終値,注\r\n", *rows]).encode(encoding))
    np.testing.assert_array_equal(table.dates, days)
    np.testing.assert_array_equal(table.numbers("終値"), 1000.5 + np.arange(60))
    assert table.text("注") == ["二行\nの注", "", 'a "b"', "注"] * 15
    assert table.lines == [2 + n + (n + 3) // 4 for n in range(60)]


@pytest.mark.parametrize(("zone", "hours"), [("", 0), ("Z", 5.5), ("-04:00", 9.5)])
def test_very_many_times_of_day_keep_their_days(monkeypatch, zone, hours):
    monkeypatch.setattr(dates, "_MOST_DAYS", 100)
    times = pd.date_range("2024-03-04", periods=1000, freq="431s")
    rows = "".join(f"{time:%Y-%m-%dT%H:%M:%S}{zone},1\n" for time in times)
    table = read_table("a.csv", ReadOptions(timezone="Asia/Kolkata"), f"time,x\n{rows}".encode())
    np.testing.assert_array_equal(table.dates, (times + pd.Timedelta(hours=hours)).normalize())


def test_a_lack_of_memory_gets_a_message(monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    data, series = b"Date,Close\n2024-03-14,1.5", SeriesSettings(file="big.csv")
    parsed = parse_price_file("big.csv", data=data)
    monkeypatch.setattr(grid.Grid, "column", exhausted)
    for read in (
        lambda: read_price_file(series.file, series, data),
        lambda: parsed.deliver(series),
    ):
        with pytest.raises(SourceError, match=r"^big\.csv: there is not enough memory to read it"):
            read()
