"""Warnings reach a subject's state even when the run is about another day or series."""

from tests.desk import Desk, random_prices

MIX = "[portfolios.MIX]\nweights = { A = 0.5, B = 0.5 }\n"


def test_a_look_back_names_the_hole_that_its_day_had_in_the_window(tmp_path):
    prices = random_prices(days=520)
    desk = Desk(tmp_path, MIX, models=["hs"], levels=[0.99]).add("A", prices, forecast=False)
    desk.add("B", prices.drop(prices.index[110:130]), forecast=False)
    assert desk.run(prices.index[-1]).record.states["MIX"].state == "ok"
    state = desk.run(prices.index[150]).record.states["MIX"]
    assert state.state == "gaps" and "B has no price on the 20 weekdays" in state.message


def test_a_benchmark_with_gaps_makes_its_limit_unknown(desk, days):
    desk.keys["models"] = ["hs"]
    desk.add("B", random_prices(1).drop(days[110:130]), forecast=False)
    desk.tables = f'{MIX}[limits.relative]\nof = "A"\ntimes = 5\nbenchmark = "MIX"'
    desk.run(days[-1])
    last = desk.table("limits").iloc[-1]
    assert (last["state"], last["note"]) == ("unknown", "its benchmark MIX has gaps in a member")


def test_another_horizon_method_outdates_what_the_run_left_alone(desk, days):
    desk.keys |= {"models": ["hs"], "horizons": [5]}
    desk.add("B", random_prices(1), forecast=False).run(days[-1])
    assert not desk.run(days[-1], ["B"]).record.states["A"].is_outdated
    desk.keys["horizon_method"] = "sqrt"
    assert desk.run(days[-1], ["B"]).record.states["A"].is_outdated
