from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest

from tasks.settings.series import SeriesSettings
from tasks.sources.bars import make_bars
from tasks.validation import Checker, rules, together, validate
from tests.price_samples import walk

DAYS = pd.bdate_range("2024-03-04", periods=15)


def judge(closes, days=None, splits=None, bars=None, **options):
    days = DAYS[: len(closes)] if days is None else days
    settings = SeriesSettings(embedded="sp500", **options)
    return validate(make_bars(days, close=closes, **bars or {}), settings, splits)


def by_place(rows):
    return list(zip(DAYS.get_indexer(rows["date"]), rows["rule"], strict=True))


def test_sound_prices_pass_every_expectation():
    verdict = judge([100, 101, 99], calendar="XNYS")
    assert verdict.kept["close"].tolist() == [100, 101, 99]
    assert verdict.quarantined.empty and verdict.warnings.empty and verdict.jump_date is None
    assert verdict.checks["success"].all()
    assert set(verdict.checks["outcome"]) == {"quarantine", "hold", "warn"}


def test_what_is_no_price_is_quarantined():
    verdict = judge([0, 100, -1, np.inf, -np.inf, np.nan, 101])
    assert verdict.kept["close"].tolist() == [100, 101]
    invalid = [(place, "invalid_price") for place in (0, 2, 3, 4)]
    assert by_place(verdict.quarantined) == [*invalid, (5, "missing_price")]
    counts = verdict.checks.set_index("rule")["count"]
    assert (counts["invalid_price"], counts["missing_price"]) == (4, 1)


def test_every_bad_row_is_found_however_many():
    verdict = judge([100, 0, 101, 0] * 300, pd.bdate_range("2020-01-01", periods=1200))
    assert len(verdict.quarantined) == len(verdict.kept) == 600


def test_duplicates_count_once_if_they_agree_and_not_at_all_if_they_do_not():
    verdict = judge([100, 100, 101, 102, 103], DAYS[[0, 0, 1, 1, 2]])
    assert verdict.kept["close"].tolist() == [100, 103]
    assert by_place(verdict.quarantined) == [(1, "conflicting_duplicate")] * 2


@pytest.mark.parametrize(
    ("closes", "bad"),
    [
        ([100, 10_100, 102], [1]),
        ([100, 1.01, 102], [1]),
        ([100, 10_100, 102, 10_300, 104], [1, 3]),
        ([100, 10_100, 0, 102], [1, 2]),
        ([100, 1010, 78], [1]),
    ],
    ids=["up", "down", "twice", "before a zero", "before a crash"],
)
def test_a_unit_error_that_reverts_is_quarantined(closes, bad):
    verdict = judge(closes, max_jump=1000.0)
    assert verdict.kept["close"].tolist() == np.delete(closes, bad).tolist()
    assert by_place(verdict.quarantined)[0] == (1, "unit_error")


@pytest.mark.parametrize(
    "closes",
    [[100, 101, 405, 406], [100, 101, 25, 26], [100, 101, 10_200], [100, 101, 1.02, 1.03, 104]],
    ids=["up", "down", "newest", "two days"],
)
def test_a_jump_that_is_not_taken_back_holds(closes):
    verdict = judge(closes)
    assert verdict.kept["close"].tolist() == [100, 101]
    assert verdict.jump_date == DAYS[2]
    assert verdict.jump_is_newest == (len(closes) == 3)
    assert verdict.quarantined.empty and verdict.warnings.empty


@pytest.mark.parametrize(
    ("closes", "options"),
    [
        ([100, 400, 401], {}),
        ([100, 25, 26], {}),
        ([100, 900, 901], {"max_jump": 10.0}),
        ([100, 900, 901], {"accept_moves": [DAYS[1].date()]}),
    ],
)
def test_a_jump_within_the_limit_or_accepted_is_kept_with_a_warning(closes, options):
    verdict = judge(closes, **options)
    assert verdict.kept["close"].tolist() == closes
    accepted = "accept_moves" in options or closes[1] == 900
    assert by_place(verdict.warnings) == [(1, "possible_split")] * (not accepted) + [
        (1, "large_move")
    ]


def test_accepting_one_jump_accepts_no_other():
    verdict = judge([100, 900, 901, 9000, 9001], accept_moves=[DAYS[1].date()])
    assert verdict.jump_date == DAYS[3]


def test_a_crash_that_rebounds_is_kept():
    assert len(judge([100, 50, 99]).kept) == 3
    assert len(judge([100, 20, 70], accept_moves=[DAYS[1].date()]).kept) == 3


def test_an_unadjusted_split_holds_even_if_its_own_day_has_no_price():
    verdict = judge([100, np.nan, 50.5, 51], splits={DAYS[1]: 2.0})
    assert verdict.jump_date == DAYS[2]
    assert judge([50, np.nan, 50.5, 51], splits={DAYS[1]: 2.0}).jump_date is None


def test_suspect_prices_are_kept_with_a_warning():
    days = pd.to_datetime(["2024-03-27", "2024-03-28", "2024-03-29", "2024-04-02", "2024-04-03"])
    bars = {"high": [101, 101, 102, 103, 102], "low": [99] * 5, "open": [0] * 5}
    verdict = judge([100, 100, 101, 102, 103], days, bars=bars, calendar="XNYS")
    assert len(verdict.kept) == 5
    assert verdict.warnings["date"].tolist() == days[1:].tolist()
    assert verdict.warnings["rule"].tolist() == [
        *("repeated_price", "not_a_trading_day", "missing_trading_day", "inconsistent_bar")
    ]


def test_weekly_prices_do_not_pass_for_daily_ones():
    verdict = judge([100, 101, 102, 103], DAYS[[0, 5, 10, 14]])
    assert by_place(verdict.warnings) == [(5, "long_gap"), (10, "long_gap")]


def test_an_excluded_day_is_quarantined_and_holds_nothing():
    verdict = judge([1, 100, 101], exclude_dates=[date(2024, 3, 4)])
    assert by_place(verdict.quarantined) == [(0, "excluded_date")]
    assert verdict.kept["close"].tolist() == [100, 101]


def test_the_chosen_price_is_the_one_judged():
    verdict = judge([100, 10, 10.1], bars={"adj_close": [9.9, 10, 0]}, price="adj_close")
    assert verdict.kept["adj_close"].tolist() == [9.9, 10]


def test_threads_get_their_own_results():
    def bad_places(place):
        closes = np.where(np.arange(10) == place, 0, np.arange(100, 110))
        return by_place(judge(closes).quarantined)

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(bad_places, range(6)))
    assert found == [[(place, "invalid_price")] for place in range(6)]


def test_a_rule_that_cannot_run_passes_nothing():
    from tasks.validation.expectations import failing

    with pytest.raises(RuntimeError, match="unit_error did not run"):
        failing({rules.excursions()[0]: np.array(["no number"], dtype=object)})


@pytest.fixture
def asked(monkeypatch):
    """For each question to Great Expectations, how many values each rule was given."""
    from tasks.validation import expectations

    real, questions = expectations.failing, []

    def failing(values):
        questions.append({rule.name: len(column) for rule, column in values.items()})
        return real(values)

    monkeypatch.setattr(expectations, "failing", failing)
    return questions


def test_what_was_judged_is_not_judged_again_and_the_answer_is_the_same(asked):
    days = pd.bdate_range("2020-01-01", periods=300)
    closes = walk(days).to_numpy(copy=True)
    closes[[20, 50, 90, 298]] *= [0, 100, 1.2, 100]
    settings, judged = SeriesSettings(embedded="sp500"), ""

    def again(closes):
        nonlocal judged
        bars, checker = make_bars(days[: len(closes)], close=closes), Checker(judged)
        fresh = validate(bars, settings)
        asked.clear()
        verdict = validate(bars, settings, checker=checker)
        judged = checker.judged
        for table in ("kept", "quarantined", "warnings", "checks"):
            pd.testing.assert_frame_equal(getattr(verdict, table), getattr(fresh, table))
        assert verdict.jump == fresh.jump
        return max((count for question in asked for count in question.values()), default=0)

    assert again(closes[:297]) > 250
    assert again(closes[:297]) == 0
    assert 0 < again(closes[:298]) < 15
    assert 0 < again(closes[:299]) < 15  # held
    again(closes)  # the jump is taken back
    closes[100] *= 1.3
    assert again(closes) > 250
    settings = SeriesSettings(embedded="sp500", max_jump=1.25)
    assert again(closes) > 250


def test_many_series_together_cost_three_calls_and_give_each_its_own_verdict(monkeypatch):
    from tasks.validation import expectations

    days, random = pd.bdate_range("2024-01-01", periods=50), np.random.default_rng(0)
    closes = 100 * np.exp(random.normal(0, 0.06, (30, 50)).cumsum(axis=1))
    closes[3, 10], closes[4, 20], closes[5, 30:] = 0, 1e5, closes[5, 30:] * 5
    jobs = [
        partial(
            validate, make_bars(days, close=own), SeriesSettings(file="a", max_jump=3.0 + k % 2)
        )
        for k, own in enumerate(closes)
    ]
    real, calls = expectations.failing, []
    monkeypatch.setattr(expectations, "failing", lambda asked: calls.append(1) or real(asked))
    verdicts = together(jobs)
    assert len(calls) <= 3
    for place in (2, 3, 4, 5):
        alone = jobs[place]()
        assert verdicts[place].jump_date == alone.jump_date
        for part in ("kept", "quarantined", "warnings", "checks"):
            assert getattr(verdicts[place], part).equals(getattr(alone, part))
