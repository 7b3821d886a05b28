import numpy as np
import pytest

from tasks.errors import SourceError
from tasks.tables.table import read_table


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "desk.csv"
    path.write_text(
        "Desk report\n\nDate;P&L;VaR 99%\n"
        "15.03.2024;(1.200,50 €);1,5%\n14.03.2024;\u221230;#N/A\n14.03.2024;7,25-;2 %\n",
        encoding="utf-8",
    )
    return read_table(path)


def test_rows_keep_their_order_their_duplicates_and_their_lines(table):
    days = np.datetime_as_string(table.dates, "D").tolist()
    assert days == ["2024-03-15", "2024-03-14", "2024-03-14"]
    assert table.lines == [4, 5, 6]
    assert table.select([False, True, False]).lines == [5]


def test_negative_amounts_and_percentages_are_parsed(table):
    np.testing.assert_array_equal(table.numbers("P&L"), [-1200.5, -30, -7.25])
    np.testing.assert_array_equal(table.numbers("VaR 99%"), [0.015, np.nan, 0.02])


def test_columns_are_found_whatever_their_case_and_punctuation(table):
    assert table.find("loss", "p & l") == ["P&L"]
    assert table.column("var_99") == "VaR 99%"
    with pytest.raises(SourceError, match="no column is called 'es': it has 'P&L', 'VaR 99%'"):
        table.column("es")
