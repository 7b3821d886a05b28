import csv
import html
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from tasks.escaping import csv_text, markdown_text, to_csv


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\tx", "\rx", " =1", "-1+1"])
def test_a_formula_gets_an_apostrophe(text):
    assert csv_text(text) == "'" + text


@pytest.mark.parametrize("text", ["DAX", "", "-0.25", "-1e-05", "+3", "-1.5%", "a=b", "^GDAXI"])
def test_names_and_numbers_are_left_alone(text):
    assert csv_text(text) == text


@pytest.mark.parametrize("dtype", ["str", "object", "category"])
def test_a_frame_keeps_its_numbers_and_disarms_its_text(dtype):
    frame = pd.DataFrame(
        {
            "=name": pd.Series(['=A1,"x"', None, "a\r=1"], dtype=dtype),
            "loss": [-0.1 - 0.2, np.nan, 1.0],
            "date": pd.to_datetime(["2020-03-16", None, "2020-03-17"]),
        }
    )
    before = frame.copy()
    assert list(csv.reader(io.StringIO(to_csv(frame), newline=""))) == [
        ["'=name", "loss", "date"],
        ['\'=A1,"x"', "-0.30000000000000004", "2020-03-16"],
        ["", "", ""],
        ["a\n=1", "1.0", "2020-03-17"],
    ]
    pd.testing.assert_frame_equal(frame, before)


@given(st.text(alphabet="\\`*_{}[]()<>#+-=.!|~&;:/@$ \n1aw", min_size=1).filter(str.strip))
@example("<img src=x> | [a](http://b) **c** &amp;")
@example("1. one")
@example("1.")
@example("- item")
def test_markdown_shows_any_text_as_it_is(text):
    render = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render
    shown = html.escape(" ".join(text.split()), quote=False)
    assert render(markdown_text(text)) == f"<p>{shown}</p>\n"
    assert f"<td>{shown}</td>" in render(f"| h |\n|---|\n| {markdown_text(text)} |")


def test_markdown_leaves_negative_numbers_alone():
    assert markdown_text("-1.25%") == "-1.25%"


def test_a_count_beside_a_blank_stays_a_count():
    assert (
        to_csv(pd.DataFrame({"a": [11, None], "b": ["x", "y"]}, dtype=object)) == "a,b\n11,x\n,y\n"
    )
