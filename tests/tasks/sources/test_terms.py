"""The terms of bonds and derivatives, from symbols and from files of instruments."""

from datetime import date

import pandas as pd
import pytest

from tasks.errors import SourceError
from tasks.sources.instruments_file import read_instruments
from tasks.sources.option_symbols import parse_option_symbol
from tasks.tables.options import ReadOptions


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "terms.csv").write_text(text)
        return read_instruments(tmp_path / "terms.csv", ReadOptions(**options)).set_index("name")

    return read


@pytest.mark.parametrize(
    "symbol",
    [
        "AAPL  250117P00055500",
        "AAPL250117P00055500",
        "O:AAPL250117P00055500",
        "-AAPL250117P55.5",
        ".AAPL250117P55.5",
        "AAPL_011725P55.5",
        "AAPL 01/17/2025 55.50 P",
        "AAPL 17JAN25 55.5 P",
        "AAPL Jan17'25 55.5 PUT",
        "AAPL Jan 17 '25 $55.50 Put",
        "AAPL 1/17/2025 Put $55.50",
        "AAPL US 01/17/25 P55.5 Equity",
    ],
)
def test_brokers_symbols_give_the_same_option(symbol):
    assert parse_option_symbol(symbol) == ("AAPL", date(2025, 1, 17), "put", 55.5)


@pytest.mark.parametrize("name", ["AAPL", "US912828Z948", "T 1.5 02/15/30", "AAPL251317P55"])
def test_a_name_that_is_no_option_symbol_gives_none(name):
    assert parse_option_symbol(name) is None


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        (["15.02.30", "01.06.28"], ["2030-02-15", "2028-06-01"]),
        (["6/1/2031", "6/15/31"], ["2031-06-01", "2031-06-15"]),
        (["15-Feb-54", "20301115"], ["2054-02-15", "2030-11-15"]),
        (["47529", "2030-02-15"], ["2030-02-15", "2030-02-15"]),
    ],
)
def test_maturities_are_read_as_people_write_them(read, cells, days):
    terms = read(f"name,type,maturity\nA,bond,{cells[0]}\nB,bond,{cells[1]}")
    assert terms["maturity"].tolist() == list(pd.to_datetime(days))


def test_an_ambiguous_maturity_is_a_problem_until_the_order_is_given(read):
    text = "name,type,maturity\nA,bond,6/1/2031"
    assert "may be 2031-01-06 or 2031-06-01" in read(text)["problem"]["A"]
    assert read(text, date_order="mdy")["maturity"]["A"] == pd.Timestamp("2031-06-01")


def test_peoples_headers_and_words_become_plain_terms(read):
    terms = read(
        "Name;Security Type;Ccy;Maturity Date;Coupon (%);Freq;Day Count;Callable;Put/Call;Strike\n"
        "A;Corporate Bond;EUR;15.02.2030;4,5%;Annual;Actual/360;Y;;\n"
        "B;Non-Callable Bond;EUR;15.02.2030;0,125;2;30/360;N;;\n"
        "C;Equity Option;EUR;15.02.2030;;;;;C;1.250,5\n"
    )
    columns = ["type", "coupon", "frequency", "day_count", "not_modelled"]
    assert terms.loc["A", columns].tolist() == ["bond", 4.5, 1, "ACT/360", "callable"]
    assert terms.loc["B", columns].dropna().tolist() == ["bond", 0.125, 2, "30/360"]
    assert terms.loc["C", ["type", "right", "strike"]].tolist() == ["option", "call", 1250.5]


def test_a_bad_row_spoils_no_other(read):
    problems = read(
        "name,type,maturity,coupon\nA,bond,2030-02-15,4\nB,warrant,2030-02-15,\n"
        "C,bond,2030-02-15,four\nD,bond,2030-02-15,4\nD,bond,2031-02-15,4"
    )["problem"].dropna()
    assert "A" not in problems
    assert "type must be" in problems["B"]
    assert "'four' under 'coupon' is not a number" in problems["C"]
    assert "several rows" in problems["D"].iloc[0]


def test_a_file_may_have_no_instruments_yet_but_needs_its_columns(read):
    assert read("name,type,currency,maturity\n").empty
    with pytest.raises(SourceError, match="needs the columns name, type"):
        read("date,close\n2024-01-02,1.5\n")
