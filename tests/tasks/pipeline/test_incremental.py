"""A run skips the jobs whose inputs are unchanged, and no others."""

import pandas as pd
import pytest

from tasks.jobs.memory import InMemoryStorage
from tasks.lake import Lake
from tasks.pipeline.memo import digest
from tests.desk import assert_same_lake, random_prices


@pytest.fixture
def desk(desk):
    desk.tables = "[portfolios.MIX]\nweights = { A = 0.5, B = 0.5 }"
    return desk.add("B", random_prices(1)).add("C", random_prices(2)[:-1])


def test_a_run_with_nothing_new_performs_no_job(desk, jobs):
    desk.run()
    desk.add("C", random_prices(2))
    states = desk.run().record.states
    jobs.done.clear()

    again = desk.run().record.states

    assert jobs.done == []
    assert [one.model_dump(exclude={"run_id"}) for one in again.values()] == [
        one.model_dump(exclude={"run_id"}) for one in states.values()
    ]


def test_news_of_one_series_reaches_it_and_its_portfolio_alone(desk, jobs):
    desk.run()
    desk.restate("B", 150)
    jobs.done.clear()
    desk.run()
    assert {name for _, name in jobs.done} == {"B", "MIX"}
    assert_same_lake(desk, desk.afresh())


def test_a_new_model_is_no_reason_to_ingest_or_to_forecast_with_the_others(desk, jobs):
    desk.run()
    desk.keys["models"] = [*desk.keys["models"], "age"]
    jobs.done.clear()
    desk.run()
    assert [job for job, name in jobs.done if name == "A"] == [
        "forecast",
        "put_on_record",
        "backtest",
    ]


def test_a_run_of_some_series_does_not_look_into_those_that_the_last_run_made(desk, jobs):
    desk.run()
    jobs.done.clear()
    desk.run(series=["C"])
    assert jobs.done == []


@pytest.mark.parametrize("table", ["returns", "forecasts", "backtests", "published"])
def test_a_deleted_file_is_made_again(desk, table):
    desk.run()
    for path in desk.lake.files(table, "A"):
        path.unlink()
    desk.run()
    assert "A" in desk.lake.series(table)
    assert_same_lake(desk, desk.afresh())


def test_a_stage_cannot_mistake_a_file_that_it_was_not_given_for_an_empty_one(tmp_path):
    excerpt = Lake.over(InMemoryStorage(tmp_path, ["prices/series=A/"], {}))
    assert excerpt.read("prices", "A").empty
    with pytest.raises(LookupError, match="series=B"):
        excerpt.read("prices", "B")


def test_the_digest_of_a_frame_sees_every_value_and_label():
    frame = pd.DataFrame({"date": pd.date_range("2020", periods=2000), "close": 1.0, "note": "a"})
    changed = [frame.copy() for _ in range(3)]
    changed[0].loc[1000, "close"] += 1e-15
    changed[1].loc[1000, "date"] = pd.NaT
    changed[2].loc[1000, "note"] = "b"
    changed.append(frame.rename(columns={"close": "open"}))
    assert digest(frame) == digest(frame.copy())
    assert len({digest(one) for one in [frame, *changed]}) == 5
