"""The table `published`: issued forecasts never change, and their losses follow the prices."""

import numpy as np
import pandas as pd
import pytest

from tasks.verify import Verification
from tests.desk import random_prices

ISSUED = ["model", "level", "as_of", "var", "es", "is_lead", "run_id", "published_at"]
MIX = "[portfolios.MIX]\nweights = {{ {} }}"


def record(desk, name="A", table="published"):
    return desk.lake.read(table, name)


def verdict(desk, name="A"):
    (finding,) = [one for one in Verification(desk.lake).of(name) if one.table == "published"]
    return finding.result


def loss(desk, name, day):
    return -np.log(desk.prices[name]).diff()[day]


def test_a_first_run_puts_only_tomorrow_on_record_and_the_next_day_settles_it(desk, days):
    run_id = desk.run(days[150]).record.run_id
    first = record(desk)
    tomorrow = desk.lake.read("forecasts", "A").query("date.isna()").reset_index(drop=True)
    pd.testing.assert_frame_equal(first[ISSUED[:5]], tomorrow[ISSUED[:5]])
    assert set(first["run_id"]) == {run_id} and first[["date", "loss"]].isna().all(axis=None)
    assert set(first["model"][first["is_lead"]]) == {"hs"}

    desk.run(days[153])

    now = record(desk)
    assert list(now["as_of"].unique()) == [days[150], days[153]]
    pd.testing.assert_frame_equal(now[ISSUED][:4], first[ISSUED])
    assert set(now["date"][:4]) == {days[151]}
    np.testing.assert_allclose(now["loss"][:4], loss(desk, "A", days[151]))
    assert record(desk, table="published_revisions").empty


def test_a_backfill_and_a_look_back_issue_nothing(desk, days):
    desk.backfill(end=days[150])
    assert record(desk).empty
    desk.run(days[140])
    assert record(desk).empty
    desk.run(days[150])
    desk.backfill(end=days[155])
    assert set(zip(record(desk)["as_of"], record(desk)["date"], strict=True)) == {
        (days[150], days[151])
    }


def test_an_evenings_last_run_is_on_record_and_no_later_setting_changes_it(desk, days):
    desk.run(days[150])
    first = record(desk)
    desk.keys |= {"window": 80, "lead_model": "fhs-ewma"}
    desk.run(days[150])
    last = record(desk)
    assert (last["var"] != first["var"]).any()
    assert set(last["model"][last["is_lead"]]) == {"fhs-ewma"}
    assert list(record(desk, table="published_revisions")["var"]) == list(first["var"])

    desk.keys |= {"window": 60, "lead_model": "hs"}
    desk.run(days[151])
    pd.testing.assert_frame_equal(record(desk)[ISSUED][:4], last[ISSUED])
    assert verdict(desk) == "ok"


def test_a_model_that_is_removed_on_the_evening_leads_no_longer(desk, days):
    desk.run(days[150])
    desk.keys["models"] = ["fhs-ewma"]
    desk.run(days[150])
    assert record(desk).groupby("model")["is_lead"].sum().to_dict() == {"fhs-ewma": 2, "hs": 0}


def test_a_corrected_price_corrects_the_loss_with_a_revision(desk, days):
    desk.run(days[150])
    desk.run(days[152])
    before = record(desk)
    desk.restate("A", 151)
    desk.run(days[152])

    pd.testing.assert_frame_equal(record(desk)[ISSUED][:4], before[ISSUED][:4])
    np.testing.assert_allclose(record(desk)["loss"][:4], loss(desk, "A", days[151]))
    revisions = record(desk, table="published_revisions").query("reason == 'loss restated'")
    assert list(revisions["loss"]) == list(before["loss"][:4])


def test_a_withdrawn_outcome_does_not_open_its_day_again(desk, days):
    desk.run(days[150])
    desk.backfill(end=days[151])
    before = record(desk)
    desk.series["A"]["exclude_dates"] = [str(days[151].date())]
    for window in (80, 70):
        desk.keys["window"] = window
        desk.run(days[151])
    pd.testing.assert_frame_equal(record(desk)[ISSUED], before[ISSUED])
    assert record(desk)["date"].isna().all()


@pytest.mark.parametrize("weights", ["A = 0.5, B = -0.5", "B = 1"])
def test_the_outcome_is_that_of_the_weights_for_which_it_was_issued(desk, days, weights):
    desk.add("B", random_prices(1)).tables = MIX.format("A = 1")
    desk.run(days[150])
    desk.tables = MIX.format(weights)
    desk.run(days[151])
    np.testing.assert_allclose(record(desk, "MIX")["loss"][:4], loss(desk, "A", days[151]))

    desk.restate("A", 151)
    desk.run(days[152])
    np.testing.assert_allclose(record(desk, "MIX")["loss"][:4], loss(desk, "A", days[151]))
    assert verdict(desk, "MIX") == "ok"


def test_a_forecast_without_an_outcome_for_a_removed_member_is_a_notice(desk, days):
    desk.add("B", random_prices(1)).tables = MIX.format("A = 0.5, B = 0.5")
    desk.run(days[150])
    keys, desk.tables = desk.series.pop("B"), MIX.format("A = 1")
    assert "prices of B end" in desk.run(days[151]).record.states["MIX"].notices["record"]

    desk.series["B"] = keys | {"forecast": False}
    assert not desk.run(days[151]).record.states["MIX"].notices
    assert set(record(desk, "MIX")["date"][:4]) == {days[151]}


@pytest.mark.parametrize(
    "tamper",
    [
        lambda rows: rows.assign(var=rows["var"].mask(rows.index == 0, 0.5)),
        lambda rows: rows.assign(loss=rows["loss"] / 2),
        lambda rows: rows.assign(is_lead=~rows["is_lead"]),
        lambda rows: rows.drop(1),
        lambda rows: rows[4:],
        lambda rows: rows[:-4],
    ],
    ids=["var", "loss", "lead", "a row", "the first day", "the last day"],
)
def test_verify_finds_a_record_that_was_tampered_with(desk, days, tamper):
    for day in days[150:153]:
        desk.run(day)
    assert verdict(desk) == "ok"
    desk.lake.write("published", tamper(record(desk)), "A")
    assert verdict(desk) == "differs"
