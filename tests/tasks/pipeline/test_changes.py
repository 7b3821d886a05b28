"""After a change of prices or settings, the lake equals a fresh one and keeps replaced rows."""

import pandas as pd
import pytest

from tests.desk import Desk, assert_same_lake, random_prices

KEY = ["model", "as_of", "level"]
SLOW = '[custom_models.slow]\nbase = "fhs-ewma"\ndecay = {}'


def test_a_restated_price_recomputes_what_it_affects_and_keeps_what_was_published(desk, days):
    first = desk.run().record.run_id
    published, old_close = desk.forecasts(), desk.prices["A"].iloc[130]
    day = desk.restate("A", 130)

    result = desk.run()

    assert_same_lake(desk, desk.afresh())
    assert result.computed == 2 * 2 * len(days[129:])
    assert desk.revisions("price")[["date", "close"]].to_numpy().tolist() == [[day, old_close]]
    now = desk.forecasts()
    changed = published[
        (published[["var", "es", "loss"]] - now[["var", "es", "loss"]]).abs().max(axis=1) > 1e-12
    ]
    kept = desk.revisions("forecast").sort_values(KEY, ignore_index=True)
    pd.testing.assert_frame_equal(kept[changed.columns], changed.reset_index(drop=True))
    assert set(kept["run_id"]) == {first}
    assert set(kept["replaced_by"]) == {result.record.run_id}
    assert set(kept[kept["date"] == day]["reason"]) == {"loss restated"}
    assert (kept["replaced_at"] >= result.record.started).all()


def test_forecasts_whose_window_has_passed_a_restatement_are_not_redone(desk):
    desk.run()
    desk.restate("A", 10)
    # Returns 9 and 10 change, and the last window with either ends at return 109.
    assert desk.run().computed == 2 * 2 * 11
    assert_same_lake(desk, desk.afresh())


@pytest.mark.slow
def test_a_restatement_reaches_forecasts_through_a_calendar_refit(tmp_path):
    quarterly = '[custom_models.q]\nbase = "fhs-garch"\nrefit = "quarterly"'
    desk = Desk(tmp_path, quarterly, window=250, models=["q"]).add("A", random_prices(days=330))
    desk.run()
    desk.restate("A", 20, factor=1.2)
    desk.run()
    assert_same_lake(desk, desk.afresh())
    assert desk.revisions("forecast")["as_of"].max() > desk.prices["A"].index[272]


def test_a_price_restated_back_and_forth_is_kept_each_time(desk):
    original = desk.prices["A"]
    desk.run()
    for _ in range(2):
        desk.restate("A", 158)
        desk.run()
        desk.add("A", original).run()
    assert len(desk.revisions("price")) == 4


def test_a_split_that_only_rounds_differently_revises_no_forecast(desk):
    first = desk.run().record.run_id
    desk.add("A", desk.prices["A"] / 2).run()
    assert len(desk.revisions("price")) == 160
    assert desk.revisions("forecast").empty
    assert set(desk.table("forecasts")["run_id"]) == {first}
    assert desk.run().computed == 0


def test_a_day_that_arrives_late_is_put_in_its_place(desk, days):
    whole = desk.prices["A"]
    desk.add("A", whole.drop(days[140])).run()
    desk.add("A", whole).run()
    assert_same_lake(desk, desk.afresh())


@pytest.mark.parametrize(
    ("keys", "reasons"),
    [
        ({"levels": [0.95, 0.975, 0.99]}, set()),
        ({"levels": [0.95, 0.99]}, {"level removed"}),
        ({"window": 120}, {"settings changed", "day no longer forecast"}),
        ({"window": 80}, {"settings changed"}),
        ({"models": ["hs", "fhs-ewma", "age"]}, set()),
    ],
)
def test_changed_settings_recompute_the_forecasts_and_give_the_reason(desk, keys, reasons):
    desk.run()
    desk.keys |= keys
    desk.run()
    assert_same_lake(desk, desk.afresh())
    assert set(desk.revisions("forecast")["reason"]) == reasons
    assert desk.run().computed == 0


def test_a_changed_option_recomputes_only_its_model(desk):
    desk.keys["models"], desk.tables = ["hs", "slow"], SLOW.format(0.97)
    desk.run()
    desk.tables = SLOW.format(0.99)
    assert desk.run().computed == 120
    assert_same_lake(desk, desk.afresh())
    assert set(desk.revisions("forecast")["model"]) == {"slow"}
    assert desk.revisions("forecast")["settings"].str.contains("0.97").all()


def test_a_removed_model_keeps_its_forecasts_and_leaves_the_backtests(desk):
    desk.run()
    before = desk.files("forecasts")
    desk.keys["models"] = ["hs"]
    desk.run()
    assert desk.files("forecasts") == before
    assert set(desk.table("rankings")["model"]) == {"hs"}


def test_a_later_start_drops_nothing_and_old_rows_stay_up_to_date(desk, days):
    desk.run()
    desk.keys["start"] = str(days[150].date())
    desk.restate("A", 110)
    desk.run()
    del desk.keys["start"]
    assert_same_lake(desk, desk.afresh())


def test_switching_to_adjusted_closes_equals_a_fresh_run(desk):
    desk.add("A", pd.DataFrame({"close": desk.prices["A"], "adj_close": random_prices(7)})).run()
    desk.series["A"]["price"] = "adj_close"
    assert desk.run().revised > 200
    assert_same_lake(desk, desk.afresh())


def test_another_source_replaces_the_history_and_is_not_spliced_onto_it(desk):
    desk.run()
    desk.add("A", 2 * random_prices(5).iloc[20:], file="other.csv").run()
    assert_same_lake(desk, desk.afresh())
    assert list(desk.revisions("price")["reason"]) == ["source changed"] * 160


def test_a_renamed_file_revises_nothing(desk):
    desk.run()
    assert desk.add("A", desk.prices["A"], file="renamed.csv").run().computed == 0
    assert desk.lake.read("revisions").empty
