"""The files of a desk's P&L and of notes."""

import pytest

from tasks.errors import SourceError
from tasks.sources.notes_file import read_notes
from tasks.sources.pnl_file import read_pnl
from tasks.tables.options import ReadOptions


@pytest.fixture
def file(tmp_path):
    def write(text):
        (path := tmp_path / "desk.csv").write_text(text, encoding="utf-8")
        return path

    return write


@pytest.mark.parametrize(
    "text",
    [
        "date,actual,hypothetical,value\n2024-03-14,-1200.5,300,5000000",
        "Datum;APL;HPL;NAV\n14.03.2024;(1.200,50);300,00;5.000.000,00",
        "Date,Actual P&L (kEUR),HypoPnL,Net asset value (EUR m)\n2024-03-14,-1.2005,300,5",
        "date,Actual loss,Clean P&L,Net assets,Actual YTD\n2024-03-14,1200.5,300,5e6,7",
        "date,book,actual,hypothetical,value\n2024-03-14,Fund,-1200.5,300,5e6\n2024-03-14,B,1,2,3",
        "date,actual,hypothetical,value\n2024-03-14,-1200.5,,\n2024-03-14,,300,5e6\n2024-03-15,,,",
    ],
)
def test_a_desks_layouts_give_gains_in_whole_units(file, text):
    read = read_pnl(file(text), ReadOptions(), "FUND", "EUR")
    assert read.rows.drop(columns="date").values.tolist() == [pytest.approx([-1200.5, 300, 5e6])]
    assert read.notes == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,pnl\n2024-03-14,1", "no column is called actual"),
        ("date,Actual (USD)\n2024-03-14,1", "is not EUR"),
        ("date,actual,currency\n2024-03-14,1,USD", "is not EUR"),
        ("date,actual\n2024-03-14,1\n2024-03-14,2", "lines 2 and 3 give different figures"),
        ("date,actual,APL\n2024-03-14,1,2", "could each be actual"),
        ("date,desk,actual\n2024-03-14,A,1\n2024-03-15,B,2", "write FUND on each"),
        ("date,book,actual\n2024-03-14,Rates,1", "write FUND on each"),
        ("date,actual\n2024-03-14,1\n2024-03-15,12x4", "line 3"),
    ],
)
def test_a_doubtful_pnl_file_is_refused_with_the_cause(file, text, message):
    with pytest.raises(SourceError, match=message):
        read_pnl(file(text), ReadOptions(), "FUND", "EUR", ["FUND", "RATES"])


def test_notes_keep_their_text_and_need_no_author(file):
    text = 'date,series,text\n2024-03-15,B,=1+1\n2024-03-14,A,"<b>Sold</b>, on 2024-03-18"\n'
    notes = read_notes(file(text), ReadOptions())
    assert notes[["series", "text", "author", "line"]].values.tolist() == [
        ["A", "<b>Sold</b>, on 2024-03-18", "", 3],
        ["B", "=1+1", "", 2],
    ]


def test_no_note_is_taken_for_a_footer_or_lost_with_its_date(file):
    text = (
        "date,series,text\n2024-03-14,A,12 sold\n2024-03-15,A,Hedge bought\n2024-03-18,A,No trade\n"
    )
    assert len(read_notes(file(text), ReadOptions())) == 3
    with pytest.raises(SourceError, match="line 3 has no date"):
        read_notes(file(text.replace("2024-03-15", "")), ReadOptions())


def test_a_header_alone_is_no_note_and_no_mistake(file):
    assert read_notes(file("\ufeffdate,series,text,author\n"), ReadOptions()).empty
    with pytest.raises(SourceError, match="it is empty"):
        read_notes(file(""), ReadOptions())
    with pytest.raises(SourceError, match="no column is called series"):
        read_notes(file("date,text\n2024-03-14,Sold"), ReadOptions())
