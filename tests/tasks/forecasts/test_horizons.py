"""Which forecasts are redone for horizons and for stale prices, tested without a lake."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import risk
from tasks.forecasts import Recipe, Returns, Span, member_notes, merge, outdated, plan
from tasks.horizons.updating import update_horizons
from tasks.lake.disk import to_arrow
from tasks.lake.schemas import SCHEMAS
from tests.risk import simulate

X = simulate.garch(260).rename_axis("date")
X.index = X.index.as_unit("us")
LEVELS = (0.975, 0.99)
FIGURES = ["model", "horizon", "method", "as_of", "date", "level", "var", "es", "loss", "pit"]


def empty(table):
    return SCHEMAS[table].empty_table().to_pandas()


def recipes(horizons=(5, 10), paths=500):
    return {
        (name, days): Recipe(risk.model(name), 200, LEVELS, days, None, paths)
        for name in ("hs", "blend")
        for days in horizons
    }


def updated(returns, stored=None, chosen=None, span=Span(), recompute=False):  # noqa: B008
    stored = empty("horizon_forecasts") if stored is None else stored.forecasts
    stored = to_arrow(stored, SCHEMAS["horizon_forecasts"]).to_pandas()
    chosen = recipes() if chosen is None else chosen
    return update_horizons(
        Returns(returns), chosen, stored, span, recompute=recompute, run_id="run", version="1"
    )


@pytest.fixture(scope="module")
def whole():
    return updated(X)


def test_a_new_day_computes_its_own_rows_and_those_that_it_completes(whole):
    result = updated(X[:-12])
    for end in (-11, -10, None):
        result = updated(X[:end], result)
        assert result.replaced.empty
        if end:
            assert result.computed == 2 * len(LEVELS) * len(recipes())
    assert_frame_equal(result.forecasts[FIGURES], whole.forecasts[FIGURES], check_exact=True)
    assert updated(X, result).computed == 0
    assert set(whole.forecasts["method"][whole.forecasts["model"] == "hs"]) == {"overlap"}


def test_a_restated_return_corrects_the_losses_before_it_and_the_forecasts_after(whole):
    changed = X.where(X.index != X.index[-3], -0.04)
    result = updated(changed, whole)
    assert_frame_equal(result.forecasts[FIGURES], updated(changed).forecasts[FIGURES])
    reasons = result.replaced.query("model == 'blend' and horizon == 5 and level == 0.99")
    assert list(reasons["reason"]) == ["loss restated"] * 3 + ["returns changed"] * 3


def test_the_number_of_paths_redoes_only_what_is_simulated(whole):
    replaced = updated(X, whole, recipes(paths=600)).replaced
    assert set(zip(replaced["model"], replaced["reason"], strict=True)) == {
        ("blend", "settings changed")
    }


def test_a_daily_run_retires_a_horizon_that_is_gone_and_a_backfill_leaves_it(whole):
    daily = updated(X, whole, recipes([5]))
    assert set(daily.forecasts["horizon"]) == {5} and set(daily.replaced["horizon"]) == {10}
    span = Span(X.index[-5].date(), X.index[-4].date(), closed=True)
    backfill = updated(X, whole, recipes([5]), span, recompute=True)
    assert backfill.computed == 2 * 2 * len(LEVELS) and backfill.replaced.empty
    assert_frame_equal(backfill.forecasts[FIGURES], whole.forecasts[FIGURES])


def stored_forecasts(subject, recipe, stored):
    work = plan(subject.basis(recipe), recipe, stored, Span())
    fresh = subject.compute(recipe, work.as_of)
    return work, merge(stored, work, fresh, recipe, run_id="run", version="1")


@pytest.mark.parametrize("name", ["hs", "blend"])
def test_forecasts_that_took_a_suspension_for_calm_days_are_redone_and_no_others(name):
    x, recipe = X.copy(), Recipe(risk.model(name), 200, LEVELS)
    x.iloc[220:235] = 0.0
    right = stored_forecasts(Returns(x), recipe, empty("forecasts"))[1].forecasts
    assert plan(x, recipe, right, Span()).due.empty

    touched = right["as_of"] >= x.index[229]
    old = right.assign(status="ok", es=np.where(touched, 1.4, right["es"]))
    assert outdated(x, recipe, old)
    work, merged = stored_forecasts(Returns(x), recipe, old)
    assert list(work.as_of) == list(x.index[229:])
    assert set(merged.replaced["reason"]) == {"stale prices"}
    assert_frame_equal(merged.forecasts, right)


def test_a_portfolio_inherits_a_members_stale_prices_by_name():
    frozen, recipe = simulate.garch(260, seed=1), Recipe(risk.model("hs"), 200, (0.99,))
    frozen.iloc[220:235] = 0.0
    mix = (X + frozen.to_numpy()) / 2
    before = stored_forecasts(Returns(mix), recipe, empty("forecasts"))[1].forecasts
    subject = Returns(mix, member_notes(mix, {"A": X, "B": frozen}, 200))
    work, merged = stored_forecasts(subject, recipe, before)
    assert list(work.as_of) == list(X.index[229:])
    said = merged.forecasts.set_index("as_of")["status"].str.startswith("stale prices of B:")
    assert list(said) == list(pd.Series(X.index[199:]) >= X.index[229])
    assert plan(subject.basis(recipe), recipe, merged.forecasts, Span()).due.empty
