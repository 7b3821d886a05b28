"""What the commands say of splits, of a series that has ended, and of empty rows."""

import io

import pandas as pd
import pytest

from tests.flows.cli.commands import tailwatch
from tests.price_samples import SAMPLES

__all__ = ["tailwatch"]

CASES = SAMPLES.parent / "cases"


def test_a_split_that_the_file_shows_holds_the_forecast(tailwatch):
    ended = tailwatch("forecast", CASES / "split-4-for-1.csv")
    assert ended.status == 1
    assert "split of 4 for 1" in ended.err and "--adjust-splits" in ended.err


@pytest.mark.parametrize("option", [["--adjust-splits"], ["--split", "2024-02-19=4"]])
def test_adjusted_for_it_the_returns_are_the_files_own(tailwatch, option):
    ended = tailwatch("prices", CASES / "split-4-for-1.csv", "--format", "csv", *option)
    returns = pd.read_csv(io.StringIO(ended.out))["close"].pct_change()
    own = pd.read_csv(CASES / "split-4-for-1.csv")["RET"]
    assert ended.status == 0 and returns[1:].tolist() == pytest.approx(own[1:].tolist(), abs=1e-6)


@pytest.mark.parametrize("split", ["2024-02-19", "4", "2024-02-19=0", "2024-02-19=4:1"])
def test_a_split_without_its_day_and_ratio_is_refused(tailwatch, split):
    ended = tailwatch("prices", CASES / "split-4-for-1.csv", "--split", split)
    assert ended.status == 2 and "--split: give its day" in ended.err


def test_the_largest_moves_come_first_and_a_possible_split_is_named(tailwatch):
    lines = tailwatch("prices", CASES / "split-warning-hidden.csv").err.splitlines()
    assert "2024-01-18: a possible split of 3 for 1" in lines[0]
    moves = [line for line in lines if "a large move" in line]
    assert len(moves) == 10 and "2024-01-18" in moves[0]


def test_a_series_that_has_ended_says_when(tailwatch):
    ended = tailwatch("prices", CASES / "ended-series.csv", "--price-column", "BBB")
    assert "BBB ends on 2024-02-09" in ended.err and "unfinished" not in ended.err


def test_empty_rows_take_one_line_in_all(tailwatch):
    (line,) = tailwatch("prices", CASES / "weekend-rows.csv").err.splitlines()
    assert "16 days from 2024-01-13 to 2024-03-03" in line
