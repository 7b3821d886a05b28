"""The pipeline on real prices."""

import numpy as np
import pandas as pd
import pytest

import risk
from tests.desk import Desk
from tests.flows.cli.commands import tailwatch
from tests.reference import closes, shared_path

__all__ = ["tailwatch"]

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("prefect_server")]

HISTORIES = {
    "DAX": ("XETR", 6094),
    "DJI": ("XNYS", 6037),
    "ESTX": ("XEUR", 3697),
    "FTSE100": ("XLON", 6060),
    "HSI": ("XHKG", 5914),
    "NIK225": ("XTKS", 5881),
    "SP500": ("XNYS", 6037),
    "WMT": ("XNYS", 5535),
}


def test_all_years_of_the_eight_histories_are_whole_and_have_no_nan(tmp_path, tailwatch):
    desk = Desk(tmp_path, window=1000, models=None)
    for name, (calendar, _) in HISTORIES.items():
        desk.series[name] = {
            "file": str(shared_path("prices", f"{name}.csv")),
            "calendar": calendar,
        }
    desk.write()

    assert tailwatch("run").status == 0

    prices, forecasts = desk.table("prices"), desk.forecasts()
    counts = forecasts.groupby(["series", "model"]).size()
    for name, (_, rows) in HISTORIES.items():
        stored = prices[prices["series"] == name]
        assert list(stored["date"]) == list(closes(name).index)
        np.testing.assert_allclose(stored["close"], closes(name), rtol=1e-14)
        assert counts[name].to_dict() == dict.fromkeys(risk.DEFAULT_MODELS, 2 * (rows - 1000))
    assert desk.lake.read("quarantine").empty
    assert ((forecasts["es"] >= forecasts["var"]) & (forecasts["var"] > 0)).all()
    assert np.isfinite(forecasts["es"]).all()
    realised = forecasts.dropna(subset="date")
    assert len(forecasts) - len(realised) == 2 * len(counts)
    assert np.isfinite(realised[["loss", "pit"]]).all(axis=None)
    assert (forecasts["status"] != "ok").groupby(forecasts["model"]).mean().max() < 0.01
    assert len(desk.table("backtests").groupby(["series", "model"])) == len(counts)


def test_the_twelve_ufrisk_models_forecast_across_a_refit_in_october_2008(tmp_path, tailwatch):
    volatilities = ["garch", "egarch", "aparch", "figarch", "loggarch", "filoggarch"]
    models = [f"{scale}{name}-t" for scale in ("", "semi-") for name in volatilities]
    desk = Desk(tmp_path, window=1000, models=models)
    desk.series["SP500"] = {"embedded": "sp500"}
    desk.write()

    assert tailwatch("backfill", "--start", "2008-09-30", "--end", "2008-10-03").status == 0

    forecasts = desk.forecasts().dropna(subset="date")
    assert set(forecasts["date"]) == set(pd.bdate_range("2008-09-30", "2008-10-03"))
    assert forecasts["model"].value_counts().to_dict() == dict.fromkeys(models, 8)
    assert forecasts["var"].between(0.02, 0.2).all()
    assert set(forecasts["status"]) == {"ok"}
