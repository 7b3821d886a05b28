"""What ingestion finds reaches the lake's states. Its rules are tested in tests/tasks/ingest."""

from tests.desk import Desk, assert_same_lake, random_prices


def test_a_possible_split_needs_attention_on_every_run_until_it_is_settled(tmp_path):
    true = random_prices()
    day = true.index[120]
    desk = Desk(tmp_path, models=["hs"]).add("A", true.where(true.index >= day, 2 * true))
    for _ in range(2):
        result = desk.run()
        assert not result.problems
        assert f"{day:%Y-%m-%d}" in result.record.states["A"].notices["split"]
    desk.tables = f"splits = {{ {day:%Y-%m-%d} = 2 }}"
    assert not desk.run().record.states["A"].notices
    desk.prices["A"] = true
    assert_same_lake(desk, desk.afresh())


def test_another_instruments_file_changes_no_forecast(tmp_path):
    desk = Desk(tmp_path, models=["hs"]).add("A", random_prices())
    desk.run()
    before = desk.files("prices", "returns", "forecasts", "revisions", "published")
    assert desk.add("A", random_prices(1, days=161)).run().problems["A"].state == "held"
    assert desk.files("prices", "returns", "forecasts", "revisions", "published") == before
