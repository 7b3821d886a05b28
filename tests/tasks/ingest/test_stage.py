"""Joining a file's prices to the stored ones. Yahoo's cases are in sources/yahoo."""

from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from tasks.errors import SourceError
from tasks.ingest import ingest
from tasks.settings.series import SeriesSettings
from tasks.sources.bars import make_bars
from tests import reference
from tests.price_samples import closes_of, saved, walk

CLOSES = walk(pd.bdate_range("2024-03-01", "2024-03-28"))
DAY = CLOSES.index[10]
STORED = make_bars(CLOSES.index[:-1], close=CLOSES[:-1])
EVENING = datetime(2024, 3, 28, 23, tzinfo=UTC)
HISTORIES = {
    "DAX": ("XETR", 6094, 4, 0),
    "DJI": ("XNYS", 6037, 0, 0),
    "ESTX": ("XEUR", 3697, 63, 6),
    "FTSE100": ("XLON", 6060, 2, 0),
    "HSI": ("XHKG", 5914, 1, 0),
    "NIK225": ("XTKS", 5881, 3, 1),
    "SP500": ("XNYS", 6037, 0, 0),
    "WMT": ("XNYS", 5535, 0, 0),
}


@pytest.fixture
def run(tmp_path):
    def run(prices, stored=STORED, now=EVENING, as_of=None, **options):
        return ingest("FUND", saved(tmp_path, prices, **options), stored, now=now, as_of=as_of)

    return run


def with_price(value):
    return CLOSES.mask(CLOSES.index == DAY, value)


@pytest.mark.parametrize("name", HISTORIES)
def test_a_real_history_passes_whole(name):
    calendar, rows, missing, on_holidays = HISTORIES[name]
    path = reference.shared_path("prices", f"{name}.csv")
    result = ingest(name, SeriesSettings(file=path, calendar=calendar), None)
    assert len(result.prices) == rows and result.quarantined.empty and result.held is None
    assert result.prices["date"].tolist() == reference.closes(name).index.tolist()
    np.testing.assert_allclose(result.prices["close"], reference.closes(name), rtol=1e-15)
    details = result.warnings["detail"]
    assert details.str.extract(r"spans (\d+) missing")[0].dropna().astype(int).sum() == missing
    assert details.str.contains("was closed").sum() == on_holidays


@pytest.mark.parametrize("name", ["sp500", "nasdaq"])
def test_an_embedded_history_passes_whole_and_is_never_stale(name):
    result = ingest(name, SeriesSettings(embedded=name), None)
    assert len(result.prices) == 5031 and result.held is None and result.stale is None


@pytest.mark.parametrize("days", [len(CLOSES), 5, 1])
def test_a_new_day_is_added_however_little_else_the_file_holds(run, days):
    result = run(CLOSES[-days:])
    assert closes_of(result.prices) == CLOSES.to_dict()
    assert result.changed and result.replaced.empty and result.warnings.empty


def test_the_same_prices_in_single_precision_change_nothing(run):
    result = run(CLOSES[:-1].astype("float32").astype(float))
    assert not result.changed and result.replaced.empty


def test_a_correction_of_one_cent_is_a_restatement(run):
    result = run(with_price(CLOSES[DAY] + 0.01))
    assert closes_of(result.replaced) == {DAY: CLOSES[DAY]}
    assert closes_of(result.prices)[DAY] == pytest.approx(CLOSES[DAY] + 0.01)


def test_a_short_file_after_a_split_rescales_the_days_that_it_lacks(run):
    result = run(CLOSES[-5:] / 3)
    np.testing.assert_allclose(result.prices["close"], CLOSES / 3, rtol=1e-12)
    assert closes_of(result.replaced) == CLOSES[:-1].to_dict()


def test_a_short_file_of_another_instrument_is_not_joined(run):
    other = walk(CLOSES.index, seed=1) * 2
    result = run(other[-8:])
    assert "may be another instrument" in result.held and not result.changed
    with pytest.raises(SourceError, match="cannot be joined"):
        run(other[-3:])


def test_adjusted_closes_without_a_day_in_common_get_a_warning(run):
    stored = make_bars(CLOSES.index[:-1], adj_close=CLOSES[:-1])
    result = run(CLOSES[-1:].rename("adj_close"), stored, price="adj_close")
    assert result.warnings["rule"].tolist() == ["no_overlap"]


@pytest.mark.parametrize("tick", [0, CLOSES[DAY] * 100, np.nan])
def test_a_bad_tick_never_displaces_a_stored_price(run, tick):
    result = run(with_price(tick))
    assert closes_of(result.prices) == CLOSES.to_dict() and result.replaced.empty
    assert closes_of(result.quarantined) == ({} if np.isnan(tick) else {DAY: tick})
    assert result.warnings["rule"].tolist() == ["kept_from_lake"]


def test_an_excluded_day_is_withdrawn_and_kept_as_replaced(run):
    result = run(CLOSES, exclude_dates=[DAY.date()])
    assert closes_of(result.prices) == CLOSES.drop(DAY).to_dict()
    assert result.replaced["reason"].tolist() == ["withdrawn: the date is excluded by the settings"]


def test_a_jump_among_the_stored_days_holds_and_erases_nothing(run):
    result = run(CLOSES.mask(CLOSES.index >= DAY, CLOSES / 100))
    assert not result.changed and result.replaced.empty
    assert f"accept_moves = [{DAY:%Y-%m-%d}]" in result.held


def test_a_wrong_newest_price_holds_until_the_next_one_reverts(run):
    prices = with_price(CLOSES[DAY] * 100)
    first = run(prices, None, as_of=DAY.date())
    assert first.held_at == CLOSES.index[9].date() and "newest price" in first.held
    second = run(prices, first.prices)
    assert second.held is None
    assert closes_of(second.prices) == CLOSES.drop(DAY).to_dict()


def test_an_earlier_as_of_erases_nothing(run):
    assert not run(CLOSES, as_of=DAY.date()).changed


def test_todays_row_waits_for_the_close(run):
    result = run(CLOSES, now=EVENING.replace(hour=15), calendar="XNYS")
    assert not result.changed and result.warnings["rule"].tolist() == ["unfinished_bar"]


def test_empty_rows_before_the_listing_and_on_holidays_are_no_faults(run):
    days = pd.bdate_range("2024-02-26", "2024-03-29")
    result = run(CLOSES.reindex(days), None, calendar="XNYS", now=EVENING.replace(day=29))
    assert closes_of(result.prices) == CLOSES.to_dict()
    assert result.quarantined.empty and result.warnings.empty


def test_a_mistyped_year_is_left_out_with_a_warning(run):
    result = run(pd.concat([CLOSES, CLOSES[-1:].set_axis([pd.Timestamp("2042-03-29")]) * 1.01]))
    assert closes_of(result.prices) == CLOSES.to_dict()
    assert result.warnings["rule"].tolist() == ["future_date"]


def test_a_simulated_history_may_run_into_the_future(run):
    result = run(CLOSES, None, now=datetime(2024, 2, 20, tzinfo=UTC))
    assert closes_of(result.prices) == CLOSES.to_dict()
    assert result.warnings["rule"].tolist() == ["future_date"]


def test_a_duplicate_that_disagrees_does_not_displace_the_stored_price(run):
    result = run(pd.concat([CLOSES, CLOSES[[DAY]] * 1.01]))
    assert closes_of(result.prices) == CLOSES.to_dict() and result.replaced.empty
    assert result.quarantined["date"].tolist() == [DAY, DAY]


def test_staleness_is_counted_up_to_as_of(run):
    later = datetime(2024, 4, 5, 12, tzinfo=UTC)
    assert "5 weekdays ago" in run(CLOSES, now=later).stale
    assert run(CLOSES, now=later, as_of=date(2024, 4, 2)).stale is None


@pytest.mark.parametrize(("value", "cause"), [("null", "has no prices"), (0, "no usable price")])
def test_a_file_without_one_good_price_fails(run, value, cause):
    with pytest.raises(SourceError, match=cause):
        run(pd.Series(value, CLOSES.index, name="close"), None)
