import io
import json
import sys

import numpy as np
import pandas as pd

from flows.cli.output import Format, print_frame

FRAME = pd.DataFrame(
    {
        "series": ["日経", "DAX"],
        "date": pd.to_datetime(["2024-05-02", None]),
        "var": [0.1 + 0.2, np.nan],
    }
)


def test_a_table_lines_up_and_shows_percentages(capsys):
    print_frame(FRAME, Format.TABLE, "Title", percent=["var"])
    assert capsys.readouterr().out.splitlines() == [
        "Title",
        "series  date           var",
        "------  ----------  ------",
        "日経    2024-05-02  30.00%",
        "DAX",
    ]


def test_csv_and_json_keep_every_digit_and_have_no_title(capsys):
    print_frame(FRAME, Format.CSV, "Title", percent=["var"])
    assert capsys.readouterr().out.splitlines()[1:] == [
        "日経,2024-05-02,0.30000000000000004",
        "DAX,,",
    ]
    print_frame(FRAME, Format.JSON, "Title", percent=["var"])
    assert json.loads(capsys.readouterr().out) == [
        {"series": "日経", "date": "2024-05-02", "var": 0.1 + 0.2},
        {"series": "DAX", "date": None, "var": None},
    ]


def test_a_narrow_terminal_cuts_no_figure_short(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setenv("COLUMNS", "10")
    print_frame(FRAME, Format.TABLE, percent=["var"])
    assert "2024-05-02" in terminal.getvalue()
    assert "30.00%" in terminal.getvalue()
