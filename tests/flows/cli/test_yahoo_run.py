"""`tailwatch init && tailwatch run`, with the six indices served from loopback."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flows.cli.app import main
from tasks.calendars import exchange, trading_days
from tasks.settings import load_settings
from tasks.sources.bars import PRICES
from tasks.sources.yahoo import client as yahoo_client
from tests.price_samples import closes_of, walk
from tests.yahoo_server import HANG, HTML_ERROR, RATE_LIMITED, server

__all__ = ["server"]

pytestmark = pytest.mark.slow

# London is closed on the Monday, and Tokyo on the Friday too.
THURSDAY, FRIDAY, MONDAY = pd.to_datetime(["2024-05-02", "2024-05-03", "2024-05-06"])


def tailwatch(*arguments):
    with pytest.raises(SystemExit) as end:
        main(list(arguments))
    return end.value.code


def lake(table, series):
    return pd.read_parquet("data_lake/" + table, filters=[("series", "==", series)])


def test_two_evenings_with_a_feed_that_misbehaves(
    server, prefect_server, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(yahoo_client, "TIMEOUT", 3.0)
    assert tailwatch("init") == 0
    config = Path("tailwatch.toml")
    config.write_text('models = ["hs"]\n' + config.read_text())
    series = load_settings(config).series
    true = {
        name: walk(trading_days(one.calendar, date(2020, 1, 1), MONDAY.date()), seed)
        for seed, (name, one) in enumerate(series.items())
    }

    def serve(name, closes, **details):
        zone = exchange(series[name].calendar).timezone
        return server.add(series[name].yahoo, closes, timezone=zone, opens="08:00", **details)

    listings = {name: serve(name, true[name][:FRIDAY]) for name in series}
    server.faults["^GDAXI"] = [RATE_LIMITED] * 2
    server.faults["^DJI"] = [HTML_ERROR] * 2
    server.faults["^N225"] = [HANG]
    listings["SP500"].bars.loc[FRIDAY, PRICES] = np.nan
    del server.listings["^HSI"]
    assert tailwatch("run", "--as-of", "2024-05-03") == 1
    assert "does not know the ticker ^HSI" in " ".join("".join(capsys.readouterr()).split())
    for name in series.keys() - {"HSI"}:
        last = THURSDAY if name == "SP500" else FRIDAY
        assert closes_of(lake("prices", name)) == true[name][:last].to_dict()
        assert lake("forecasts", name)["as_of"].max() == true[name][:last].index[-1]
    published = lake("forecasts", "DJI")

    restated_day = true["DAX"].index[-6]
    before = true["DAX"][restated_day]
    true["DAX"][restated_day] = round(before * 0.97, 2)
    true["DJI"] /= 10
    for name in series:
        serve(name, true[name], splits={MONDAY: 10} if name == "DJI" else {})
    serve("FTSE100", true["FTSE100"] * np.nan)
    assert tailwatch("run", "--as-of", "2024-05-06") == 0
    for name, closes in true.items():
        assert closes_of(lake("prices", name)) == closes.to_dict()
        returns = np.log(closes).diff()[1:]
        np.testing.assert_allclose(lake("returns", name)["log_return"], returns, atol=1e-14)
        realised = lake("forecasts", name).dropna(subset="date")
        np.testing.assert_allclose(realised["loss"], -returns[realised["date"]], atol=1e-14)
    assert server.starts("^GSPC")[-1].year == 2024

    revised = lake("revisions", "DAX")
    assert closes_of(revised[revised["kind"] == "price"]) == {restated_day: before}
    assert (revised["kind"] == "forecast").any()
    assert (lake("revisions", "DJI")["kind"] == "price").sum() == len(true["DJI"]) - 1
    after_split = lake("forecasts", "DJI").merge(published, on=["as_of", "level"])
    assert len(after_split) == len(published)
    np.testing.assert_allclose(after_split["var_x"], after_split["var_y"], rtol=1e-10)
    assert set(lake("checks", "DAX")["outcome"]) == {"quarantine", "hold", "warn"}
