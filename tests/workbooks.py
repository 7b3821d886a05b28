"""The same sheets, each a list of rows, in every format that people call a workbook."""

import io
import tempfile
import zipfile
from datetime import date
from html import escape
from pathlib import Path

import openpyxl
import xlwt
from pyxlsbwriter import XlsbWriter


def as_xlsx(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def as_xls(**sheets):
    book, data = xlwt.Workbook(), io.BytesIO()
    as_date = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for line, row in enumerate(rows):
            for place, value in enumerate(row):
                sheet.write(line, place, value, *[as_date] * isinstance(value, date))
    book.save(data)
    return data.getvalue()


def as_xlsb(**sheets):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "book.xlsb"
        with XlsbWriter(str(path)) as writer:
            for title, rows in sheets.items():
                width = max(map(len, rows))
                writer.add_sheet(title)
                writer.write_sheet([[*row, *[None] * (width - len(row))] for row in rows])
        return path.read_bytes()


def as_ods(last_row="", **sheets):
    """As LibreOffice writes it, with a million empty rows at the end."""

    def cell(value):
        if isinstance(value, date):
            kind = f'office:value-type="date" office:date-value="{value.isoformat()}"'
        elif isinstance(value, int | float):
            kind = f'office:value-type="float" office:value="{value}"'
        elif value:
            kind = 'office:value-type="string"'
        else:
            return "<table:table-cell/>"
        return f"<table:table-cell {kind}><text:p>{escape(str(value))}</text:p></table:table-cell>"

    empty = (
        '<table:table-row table:number-rows-repeated="1048000">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    )
    tables = "".join(
        f'<table:table table:name="{title}">'
        + "".join(
            f"<table:table-row>{''.join(map(cell, row or [None]))}</table:table-row>"
            for row in rows
        )
        + f"{empty}{last_row}</table:table>"
        for title, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return data.getvalue()


def as_xml(**sheets):
    """Excel's XML of 2003, which leaves empty cells out."""

    def cell(place, value):
        kind = "String" if isinstance(value, str) else "Number"
        if isinstance(value, date):
            kind, value = "DateTime", f"{value:%Y-%m-%d}T00:00:00.000"
        data = f'<ss:Data ss:Type="{kind}">{escape(str(value))}</ss:Data>'
        return f'<ss:Cell ss:Index="{place}">{data}</ss:Cell>'

    def row(values):
        cells = (cell(p, value) for p, value in enumerate(values, 1) if value not in (None, ""))
        return f"<ss:Row>{''.join(cells)}</ss:Row>\n"

    tables = "".join(
        f'<ss:Worksheet ss:Name="{title}"><ss:Table>{"".join(map(row, rows))}</ss:Table>'
        "</ss:Worksheet>"
        for title, rows in sheets.items()
    )
    start = '<ss:Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">'
    return f'\ufeff<?xml version="1.0"?>\n{start}{tables}</ss:Workbook>'.encode()


def as_html(**sheets):
    def row(values):
        texts = ("&nbsp;" if value is None else escape(str(value)) for value in values)
        return f"<tr>{''.join(f'<td>{text}</td>' for text in texts)}</tr>\n"

    tables = "".join(f"<table>{''.join(map(row, rows))}</table>" for rows in sheets.values())
    return f"<html><body>{tables}</body></html>".encode()


WORKBOOKS = {
    "xlsx": as_xlsx,
    "xls": as_xls,
    "xlsb": as_xlsb,
    "ods": as_ods,
    "xml": as_xml,
    "html": as_html,
}
