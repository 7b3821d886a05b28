import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import risk
from tests.risk import simulate

ROWS = np.array([simulate.garch(300, seed) for seed in range(4)])
ROWS[1, 100:130], ROWS[2] = 0.0, 0.001
DAYS = pd.to_datetime(["2020-01-06", "2020-01-07", "2020-01-07", "2020-02-03"])
COLUMNS = ["as_of", "level", "var", "es", "sigma", "status"]
MODELS = ["hs", "age", "blend", "garch-t", risk.model("fhs-garch", refit="yearly", draws=300)]


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("ahead", [{}, {"horizon": 5, "paths": 500}])
def test_each_row_is_forecast_as_if_alone(model, ahead):
    alone = [
        risk.forecast(pd.Series(row, pd.date_range(end=day, periods=300)), model, **ahead)
        for row, day in zip(ROWS, DAYS, strict=True)
    ]
    together = risk.window_forecasts(ROWS, model, as_of=DAYS, **ahead)
    expected = pd.concat(alone, ignore_index=True)[COLUMNS]
    assert_frame_equal(together[COLUMNS], expected, rtol=1e-12, atol=0)


def test_a_loss_gives_its_pit():
    frame = risk.window_forecasts(ROWS[[0, 3]], "hs", 0.99, loss=[np.median(-ROWS[0]), np.nan])
    np.testing.assert_allclose(frame["pit"], [0.5, np.nan])


def test_paths_compound_exactly_for_a_long_and_for_a_short_position():
    moves = np.tile([0.1, -0.1], 50)
    frame = risk.window_forecasts(
        [moves] * 3, "hs", 0.99, horizon=3, horizon_method="paths", net=[1, 0, -1]
    )
    np.testing.assert_allclose(frame["var"], [1 - 0.9**3, 0.3, 1.1**3 - 1])


@pytest.mark.parametrize("row", [0, 1])
def test_a_lag_correlation_widens_paths_alone(row):
    def ratio(model, **options):
        var = risk.window_forecasts(
            ROWS[[row, row]], model, 0.99, horizon=10, lag_correlation=[0, 0.2], **options
        )["var"]
        return var[1] / var[0]

    assert ratio("blend", paths=500) == pytest.approx(np.sqrt(1 + 2 * 0.2 * 9 / 10))
    assert ratio("hs") == ratio("blend", horizon_method="sqrt") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [({"net": 2}, "between -1 and 1"), ({"loss": [0.1]}, "one number"), ({"as_of": DAYS[:2]}, "4")],
)
def test_what_does_not_match_the_rows_is_refused(options, message):
    with pytest.raises(risk.InputError, match=message):
        risk.window_forecasts(ROWS, "hs", **options)
