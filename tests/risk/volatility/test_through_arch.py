import numpy as np
import pytest
from arch import arch_model
from pytest import approx

import risk
from tests.reference import real_returns

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "order", "theirs"),
    [
        ("garch-normal", (2, 2), {"p": 2, "q": 2}),
        ("garch-t", (3, 0), {"p": 3, "q": 0, "dist": "t"}),
        ("garch-skewt", (1, 1), {"dist": "skewt"}),
        ("gjr-t", (2, 1), {"p": 2, "o": 2, "dist": "t"}),
        ("egarch-t", (1, 1), {"vol": "EGARCH", "o": 1, "dist": "t"}),
        ("egarch-normal", (2, 1), {"vol": "EGARCH", "p": 2, "o": 2}),
        ("aparch-t", (1, 2), {"vol": "APARCH", "o": 1, "q": 2, "dist": "t"}),
        ("figarch-t", (1, 1), {"vol": "FIGARCH", "dist": "t"}),
        ("figarch-normal", (0, 1), {"vol": "FIGARCH", "p": 0}),
    ],
)
def test_any_order_forecasts_as_arch_itself(name, order, theirs):
    x = real_returns("arch-sp500")[-3000:]
    percent, model = 100 * (x - x[:-50].mean()), risk.model(name, order=order)
    result = arch_model(percent, mean="Zero", **theirs).fit(
        disp="off", last_obs=2950, backcast=percent[:-50].var()
    )
    variance = result.forecast(start=2949).variance["h.1"]
    ours = risk.holdout_forecast(x, model, last=50, levels=0.99)
    assert list(ours["as_of"]) == list(variance.index)
    assert list(100 * ours["sigma"]) == approx(list(np.sqrt(variance)), rel=0.005)
    in_percent = risk.fit(percent[:-50], model)
    assert in_percent.log_likelihood == approx(result.loglikelihood, abs=0.3)
    assert in_percent.parameters["omega"] == approx(result.params["omega"], rel=0.03, abs=1e-4)


def test_egarch_keeps_away_from_a_recursion_that_explodes():
    x = real_returns("arch-sp500")[:"2006-06-30"]
    frame = risk.rolling_forecast(x, "egarch-t", last=120, levels=0.99)
    assert (frame["status"] == "ok").all()
    assert frame["sigma"].between(0.003, 0.02).all()
