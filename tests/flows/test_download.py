import numpy as np
import pandas as pd
import pytest

from flows.download import download_prices
from tests.desk import Desk, random_prices
from tests.yahoo_server import server  # noqa: F401

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("yahoo")]

PRICES = random_prices()
START, END = PRICES.index[[20, 60]].date


@pytest.fixture
def yahoo(server):  # noqa: F811
    server.add("^GDAXI", PRICES, timezone="Europe/Berlin")
    server.add("SPLIT", pd.concat([PRICES[:40], PRICES[40:] / 10]))


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path).add("A", PRICES)


def test_a_ticker_and_dates_give_a_chart_and_a_csv(desk, api, run_flow):
    run = run_flow(download_prices, "^GDAXI", START, END, config=desk.write())

    assert (run["name"], run["state_type"]) == ("download ^GDAXI", "COMPLETED")
    (path,) = (desk.lake.root / "downloads").glob("*.csv")
    saved = pd.read_csv(path)
    assert saved["date"].tolist() == [str(day) for day in PRICES.index[20:61].date]
    np.testing.assert_allclose(saved["close"], PRICES[20:61])
    np.testing.assert_allclose(saved["log_return"], np.log(PRICES).diff()[20:61])
    artifacts = api.artifacts(run)
    assert path.read_text() in artifacts["tailwatch-prices-csv"]
    assert artifacts["tailwatch-prices"].count("data:image/svg+xml") == 2


def test_a_held_ticker_gives_what_is_sound_and_is_not_green(desk, api, run_flow):
    run = run_flow(download_prices, "SPLIT", config=desk.write())
    assert run["state_type"] == "FAILED" and "ends early" in run["state"]["message"]
    assert "40 days, saved as" in api.artifacts(run)["tailwatch-prices"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("^GDAXI", END, START), "is before the start"),
        (("NOSUCH",), "does not know the ticker NOSUCH"),
        (("Deutsche Bank",), "is not a ticker"),
    ],
)
def test_bad_input_fails_the_run_with_its_cause(desk, run_flow, arguments, message):
    run = run_flow(download_prices, *arguments, config=desk.write())
    assert run["state_type"] == "FAILED" and message in run["state"]["message"]
