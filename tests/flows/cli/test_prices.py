import io
import json

import numpy as np
import pandas as pd
import pytest

from flows.cli.app import main
from tests.price_samples import SAMPLES, expected_closes, read, walk
from tests.yahoo_server import server

__all__ = ["server"]

EXPECTED = expected_closes()
YAHOO_FILE = SAMPLES / "same" / "yahoo.csv"


@pytest.fixture
def prices(capsys):
    def prices(source, *arguments, format="csv"):
        with pytest.raises(SystemExit) as end:
            main(["prices", str(source), "--format", format, *map(str, arguments)])
        return end.value.code, *capsys.readouterr()

    return prices


def table(out):
    return pd.read_csv(io.StringIO(out), parse_dates=["date"], index_col="date")


def closes(out):
    return table(out)["close"].to_dict()


@pytest.mark.parametrize("path", sorted((SAMPLES / "same").iterdir()), ids=lambda path: path.name)
def test_each_layout_gives_the_same_closes_and_returns(prices, path):
    status, out, _ = prices(path)
    assert (status, closes(out)) == (0, EXPECTED.to_dict())
    np.testing.assert_allclose(table(out)["log_return"], np.log(EXPECTED / EXPECTED.shift()))


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("one-day-in-wrong-unit", "a one-day unit error"),
        ("zero-close", "the close is 0"),
        ("conflicting-duplicate", "duplicate rows for this date disagree"),
    ],
)
def test_a_bad_day_is_quarantined_with_its_reason(prices, name, reason):
    status, out, err = prices(SAMPLES / "faulty" / f"{name}.csv")
    assert (status, closes(out)) == (0, EXPECTED.drop("2024-04-03").to_dict())
    assert f"Quarantined 2024-04-03: {reason}" in err


@pytest.mark.parametrize("name", ["unit-switch", "unadjusted-split"])
def test_a_lasting_jump_holds_until_it_is_accepted(prices, name):
    path = SAMPLES / "faulty" / f"{name}.csv"
    status, out, err = prices(path)
    assert (status, table(out).index[-1]) == (1, pd.Timestamp("2024-04-02"))
    assert "accept_moves = [2024-04-03]" in err and "--accept-move 2024-04-03" in err
    status, out, _ = prices(path, "--accept-move", "2024-04-03")
    assert (status, len(table(out))) == (0, len(EXPECTED))


@pytest.mark.parametrize("range", [("--end", "2024-04-02"), ("--start", "2024-04-04")])
def test_a_jump_outside_the_range_holds_nothing(prices, range):
    status, out, err = prices(SAMPLES / "faulty" / "unit-switch.csv", *range)
    assert (status, err) == (0, "")
    assert table(out)["log_return"].abs().max() < 0.1


def test_a_crash_is_kept_with_a_warning(prices):
    path = SAMPLES / "faulty" / "real-crash.csv"
    status, out, err = prices(path)
    assert (status, closes(out)) == (0, read(path))
    assert "Warning 2024-04-03: a large move of -" in err


def test_an_unfinished_last_bar_is_left(prices):
    status, out, err = prices(SAMPLES / "faulty" / "last-bar-unfinished.csv")
    assert (status, closes(out)) == (0, EXPECTED[:-1].to_dict())
    assert err == "Warning 2024-04-30: the bar is unfinished, and is left for the next run\n"


@pytest.mark.parametrize(
    ("name", "option", "first"),
    [
        ("day-or-month", ("--date-order", "dmy"), (pd.Timestamp("2024-04-03"), 101.5)),
        ("two-unnamed-prices", ("--price-column", "Alpha"), (pd.Timestamp("2024-03-04"), 4700.05)),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_option_that_settles_it(prices, name, option, first):
    path = SAMPLES / "ambiguous" / f"{name}.csv"
    status, out, err = prices(path)
    assert (status, out) == (2, "")
    assert "ambiguous" in err and option[0] in err
    assert next(iter(closes(prices(path, *option)[1]).items())) == first


def test_a_ticker_and_a_range_give_both_ends_and_a_first_return(prices, server):
    served = walk(pd.bdate_range("2023-01-02", "2024-04-30"))
    server.add("^N225", served, timezone="Asia/Tokyo")
    status, out, err = prices("^N225", "--start", "2024-03-04", "--end", "2024-03-08")
    assert (status, err) == (0, "")
    assert closes(out) == served["2024-03-04":"2024-03-08"].to_dict()
    first = np.log(served["2024-03-04"] / served["2024-03-01"])
    assert table(out)["log_return"].iloc[0] == pytest.approx(first)
    assert server.starts("^N225")[0].year == 2024


def test_a_ticker_is_looked_up_by_name(prices, server):
    server.add("^GDAXI", EXPECTED, name="DAX Performance Index")
    status, out, _ = prices("dax performance", "--search", format="json")
    assert (status, [row["ticker"] for row in json.loads(out)]) == (0, ["^GDAXI"])


def test_with_a_calendar_the_return_over_a_bad_day_is_marked(prices):
    marks = table(prices(SAMPLES / "faulty" / "zero-close.csv", "--calendar", "XETR")[1])
    assert marks.index[marks["spans_gap"]].tolist() == [pd.Timestamp("2024-04-04")]


@pytest.mark.parametrize("kind", ["csv", "parquet", "xlsx"])
def test_what_is_saved_reads_back_the_same(prices, tmp_path, kind):
    status, out, _ = prices(YAHOO_FILE, "-o", tmp_path / f"clean.{kind}")
    assert (status, out) == (0, "")
    assert read(tmp_path / f"clean.{kind}") == EXPECTED.to_dict()
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["none.csv"], "no such file"),
        (["NOPE"], "does not know the ticker NOPE"),
        (["Deutsche Bank"], "--search"),
        (["nothing", "--search"], "knows no ticker"),
        (["NOPE", "--decimal", ","], "no file"),
        ([YAHOO_FILE, "--start", "2025-01-01"], "it has 2024-03-04 to 2024-04-30"),
        ([YAHOO_FILE, "--start", "2024-04-01", "--end", "2024-03-01"], "swap them"),
        ([YAHOO_FILE, "-o", YAHOO_FILE], "overwrite the source"),
        ([YAHOO_FILE, "-o", "clean.doc"], "must end in"),
        ([YAHOO_FILE, "--calendar", "Frankfurt"], "--calendar: 'Frankfurt' is not"),
        ([YAHOO_FILE, "--max-jump", "1"], "--max-jump"),
        ([YAHOO_FILE, "--encoding", "ansi?"], "--encoding"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(prices, server, arguments, cause):
    status, out, err = prices(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
