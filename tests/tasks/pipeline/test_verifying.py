"""`tailwatch verify` finds stored figures that no longer follow from the prices."""

import pytest

from tasks.verify import Verification
from tests.desk import random_prices


def faults(desk, **options):
    verification = Verification(desk.lake, **options)
    findings = [finding for name in verification.names for finding in verification.of(name)]
    assert findings
    return {(one.table, one.model): one for one in findings if one.result != "ok"}


def edit(desk, table, change, model=None):
    rows, tags = desk.lake.read_file(table, "A", model)
    desk.lake.write(table, change(rows), "A", model, tags)


def scaled(column, row, factor):
    return lambda rows: rows.assign(
        **{column: rows[column].mask(rows.index == row, rows[column] * factor)}
    )


def test_a_sound_lake_agrees_and_is_not_touched(desk, days):
    desk.add("YOUNG", random_prices(1, days=20))
    desk.keys["models"] = ["hs", "slow"]
    desk.tables = (
        '[portfolios.P]\nweights = { A = -1 }\n[custom_models.slow]\nbase = "age"\ndecay = 0.9'
    )
    desk.backfill(days[120], days[130])
    assert faults(desk) == {}
    desk.run()
    before = desk.files()
    assert faults(desk) == {}
    assert desk.files() == before


def test_one_forecast_that_is_off_by_a_millionth_is_found(desk, days):
    desk.run()
    edit(desk, "forecasts", scaled("es", 6, 1 + 1e-6), "hs")

    found = faults(desk)["forecasts", "hs"]

    assert found.differing == 1
    assert found.detail == f"1 with another es; first at as_of {days[103]:%Y-%m-%d}, level 0.975"
    assert ("forecasts", "hs") not in faults(desk, last=10)


@pytest.mark.parametrize(
    ("table", "model", "change", "detail"),
    [
        ("forecasts", "hs", lambda rows: rows.drop([0, 50, 119]), "3 missing"),
        ("forecasts", "hs", lambda rows: rows.iloc[[0, *range(120)]], "1 surplus"),
        ("returns", None, scaled("log_return", 5, 2), "1 with another log_return"),
        ("backtests", None, lambda rows: rows.assign(verdict="pass"), "with another verdict"),
        ("zones", None, lambda rows: rows[:-1], "1 missing"),
    ],
)
def test_other_faults_are_found_and_a_backfill_mends_them(desk, table, model, change, detail):
    desk.run()
    edit(desk, table, change, model)
    assert detail in faults(desk)[table, model].detail
    assert not desk.backfill().problems
    assert faults(desk) == {}


def test_a_damaged_file_is_named(desk):
    desk.run()
    path = desk.lake.path("forecasts", "A", "hs")
    path.write_bytes(b"")
    found = faults(desk)["forecasts", "hs"]
    assert found.result == "unreadable"
    assert "model=hs" in found.detail


def test_days_between_two_backfills_are_missing_only_after_a_daily_run(desk, days):
    desk.backfill(days[110], days[115])
    desk.backfill(days[140], days[145])
    assert faults(desk) == {}

    desk.run()
    desk.backfill(days[140], days[145])
    edit(desk, "forecasts", lambda rows: rows.drop(index=[50, 51]), "hs")
    assert "2 missing" in faults(desk)["forecasts", "hs"].detail
