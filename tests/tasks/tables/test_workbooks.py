"""xls, xlsb and ods, and the XML and HTML that vendors call .xls."""

import io
from datetime import date, datetime

import pytest
import xlwt

from tasks.errors import SourceError
from tasks.tables import size
from tests.price_samples import TWO_DAYS, A, B, read
from tests.workbooks import WORKBOOKS, as_ods, as_xls, as_xml

ROWS = [["Date", "Close"], [datetime(2024, 3, 14), 4700.05], [date(2024, 3, 15), 4712.5]]
EVERY_FORMAT = pytest.mark.parametrize("write", WORKBOOKS.values(), ids=WORKBOOKS)


@pytest.fixture
def file(tmp_path):
    def write(data):
        (tmp_path / "a.xls").write_bytes(data if isinstance(data, bytes) else data.encode())
        return tmp_path / "a.xls"

    return write


@EVERY_FORMAT
def test_the_table_is_found_among_sheets_titles_and_margins(file, write):
    rows = [["Index level of S&P"], [], *([None, *row] for row in ROWS), [], ["Copyright"]]
    assert read(file(write(Notes=[["About"]], Data=rows))) == TWO_DAYS


@EVERY_FORMAT
def test_a_sheet_is_never_guessed_and_a_fault_has_its_line(file, write):
    path = file(write(X=[["Title"], [], ROWS[0], [A, 1], [B, "l.5"]], Y=ROWS))
    first, second = ("table 1", "table 2") if write is WORKBOOKS["html"] else "xy"
    with pytest.raises(SourceError, match="Choose one with --sheet"):
        read(path)
    with pytest.raises(SourceError, match=r"'l\.5' on line 5"):
        read(path, sheet=first)
    assert read(path, sheet=second) == TWO_DAYS


@pytest.mark.parametrize("kind", ["xls", "xlsb", "ods", "xml"])
def test_stored_numbers_are_neither_ambiguous_nor_codes_with_decimals(file, kind):
    rows = [
        ["Date", "Code", "Close"],
        *([d, c, 4.712] for d in (45365, 45366) for c in (111, 7203)),
    ]
    found = read(file(WORKBOOKS[kind](Data=rows)), ticker="000111", decimal=",")
    assert found == dict.fromkeys(TWO_DAYS, 4.712)


@EVERY_FORMAT
def test_a_cut_off_workbook_is_refused(file, write):
    data = write(Data=ROWS)
    cut = data.rindex(b"4712") + 2 if b"4712.5<" in data else len(data) // 3
    with pytest.raises(SourceError, match=r"^a\.xls: .*save it again"):
        read(file(data[:cut]))


@EVERY_FORMAT
def test_empty_cells_count_towards_the_size_limit(file, write, monkeypatch):
    if write is WORKBOOKS["html"]:
        data = f"<table>{'<tr><td colspan=250>x</td>' * 400}</table>"
    elif write is WORKBOOKS["xlsb"] or write is WORKBOOKS["ods"]:
        data = write(Data=[[1.5] * 250] * 110)  # These writers spell every cell out.
    else:
        data = write(Data=[[*[None] * 249, 1.5]] * 110)
    monkeypatch.setattr(size, "MAX_BYTES", 100_000)
    with pytest.raises(SourceError, match="over the size limit"):
        read(file(data))


def test_a_cell_in_the_far_corner_costs_one_file_and_not_the_process(file):
    corner = (
        '<table:table-row><table:table-cell table:number-columns-repeated="16000"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    with pytest.raises(SourceError, match=r"^a\.xls: .*(size limit|damaged)"):
        read(file(as_ods(corner, Data=ROWS)))


def test_xls_skips_hidden_sheets_and_fills_merged_cells(file):
    book, data = xlwt.Workbook(), io.BytesIO()
    for title in ("Old", "Data"):
        sheet = book.add_sheet(title)
        sheet.visibility = title == "Old"
        rows = [("Ticker", "Close"), ("X", 1), ("Y", 4700.05), ("X", 2), ("Y", 4712.5)]
        for line, (ticker, close) in enumerate(rows):
            sheet.write(line, 1, ticker)
            sheet.write(line, 2, close)
        sheet.write(0, 0, "Date")
        sheet.write_merge(1, 2, 0, 0, A)
        sheet.write_merge(3, 4, 0, 0, B)
    book.save(data)
    assert read(file(data.getvalue()), ticker="Y") == TWO_DAYS


def test_a_password_is_named(file):
    with pytest.raises(SourceError, match="password"):
        read(file(as_xls(EncryptedPackage=[["€ EncryptedPackage"]])))


def test_malformed_xml_from_vendors_is_read(file):
    comment = "<ss:Comment><ss:Data>7</ss:Data></ss:Comment>"
    xml = as_xml(Data=[["S&P 500\xa0ETF"], *ROWS]).decode()
    xml = xml.replace("&amp;", "&").replace("\xa0", "&nbsp;")
    assert read(file("\ufeff" + xml.replace("5</ss:Data>", f"5</ss:Data>{comment}"))) == TWO_DAYS


def test_a_time_of_day_in_xml_is_no_second_date(file):
    times = (["Time"], [date(1899, 12, 31)], [date(1899, 12, 31)])
    xml = as_xml(Data=[[*row, *time] for row, time in zip(ROWS, times, strict=True)])
    assert read(file(xml.replace(b"31T00:00", b"31T17:30", 1))) == TWO_DAYS


def test_xml_with_entities_of_its_own_is_refused(file):
    xml = as_xml(Data=ROWS).replace(b"?>", b'?><!DOCTYPE x [<!ENTITY a "b">]>')
    with pytest.raises(SourceError, match="defines entities"):
        read(file(xml))


BODY = f"<tr><td>{A}<td>4700.05<tr><td>{B}<td>4712.5</table>"
PAGES = {
    "no closing tags": f"<TABLE><tr><th>Date<th>Close{BODY}",
    "after plain words": f"Prices of ACME<br><table border=1><tr><th>Date<th>Close{BODY}",
    "inside a layout": f"<table><tr><td>Menu<td><table><tr><th>Date<th>Close{BODY}</table>",
    "header apart": "<div><table><tr><th>Date<th>Close<th>Open</table><table>"
    f"<tr><td>{A}<td>4700.05<td>1<tr><td>{B}<td>4712.5<td>2</table></div>",
    "spans": "<table><tr><th rowspan=2>Date<th colspan=2>ACME<tr><th>Open<th>Close"
    f"<tr><td>{A}<td>1<td>4700.05<tr><td>{B}<td>2<td>4712.5</table>",
    "footnotes and markup": "<style>td {color: red}</style><table><tr><td>Date<td>Last<br>price"
    f"<tr><td>{A}<td><b>4,700</b>.05<sup>1</sup><tr><td>{B}<td>4&nbsp;712.5</table>",
    "saved by Excel": "<html xmlns:x='urn:x'><table><tr><td>Date<td>Close"
    f"<tr><td x:num='45365'>{A}<td x:num='4700.05'>4.700<tr><td>{B}<td x:num>4712.5</table>",
}


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_a_web_table_is_read(file, page):
    assert read(file(page)) == TWO_DAYS


def test_a_page_is_read_in_the_encoding_that_it_declares(file):
    page = f'<meta charset="iso-8859-7"><table><tr><th>Date<th>Άλφα{BODY}'
    assert read(file(page.encode("iso-8859-7")), price_column="Άλφα") == TWO_DAYS


TERMS = [[], ["Past performance is no guide to the future. Copyright 2024, all rights reserved."]]
VENDORS = {
    "index level as text": [
        *(["Index Level :", "Price"], ["Currency :", "USD"], []),
        ["Date", "WORLD Standard (Large+Mid Cap) "],
        *(["Mar 14, 2024", "4,700.050"], ["Mar 15, 2024", "4,712.500"], *TERMS),
    ],
    "dated title": [
        *(["As of:", "Mar 15, 2024"], [], ["Effective date ", "S&P 500"], *ROWS[1:], *TERMS),
    ],
    "fund": [
        ["As Of", "NAV per Share", "Ex-Dividends", "Shares Outstanding"],
        *(["Mar 15, 2024", 4712.5, "--", 8e8], ["Mar 14, 2024", 4700.05, 1.6, 8e8]),
    ],
}


@pytest.mark.parametrize("write", [as_xls, as_xml])
@pytest.mark.parametrize("rows", VENDORS.values(), ids=VENDORS)
def test_workbooks_of_index_and_fund_providers_are_read(file, write, rows):
    assert read(file(write(History=rows))) == TWO_DAYS
