"""Series of the kinds rate, level and volatility."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from tasks.errors import SourceError
from tasks.ingest import ingest
from tasks.settings.series import SeriesSettings
from tests.reference import shared_path

DAYS = pd.bdate_range(end="2024-03-28", periods=60)


def history(level, step=0.03, **changes):
    """Return 60 days around `level`, with `d30=5` setting the value of day 30."""
    values = (level + step * np.sin(np.arange(60.0))).round(6)
    for day, value in changes.items():
        values[int(day[1:])] = value
    return pd.DataFrame({"value": values}, DAYS)


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("rate", history(-0.4)),
        ("rate", history(0.02, 0.01, d30=0.0, d31=0.15, d32=0.01)),
        ("rate", history(2.4, d30=5.25)),
        ("level", history(18, 1, d30=-37.63, d31=10.01)),
        ("level", history(0.0, 0.5)),
        ("volatility", history(17, 1, d30=37.3)),
    ],
)
def test_real_moves_are_kept_whole(run, kind, values):
    result = run(values, kind=kind, unit="percent" if kind == "rate" else None)
    assert result.prices["close"].tolist() == values["value"].tolist()
    assert (result.held, result.notices, len(result.quarantined)) == (None, {}, 0)


@pytest.mark.parametrize(
    ("kind", "level", "tick"),
    [
        ("rate", 4.25, 425),
        ("rate", 4.25, 0.0425),
        ("rate", 4.25, 0),
        ("rate", 4.25, -4.25),
        ("rate", -0.5, -50),
        ("rate", 4.25, np.inf),
        ("level", 60, 6000),
        ("level", 60, 0),
        ("volatility", 20, 0.2),
        ("volatility", 20, -20),
    ],
)
def test_a_bad_tick_is_quarantined(run, kind, level, tick):
    result = run(history(level, d30=tick), kind=kind)
    assert result.quarantined["date"].tolist() == [DAYS[30]]
    assert (len(result.prices), result.held) == (59, None)


@pytest.mark.parametrize("kind", ["rate", "level", "volatility"])
def test_a_lasting_change_of_unit_puts_the_series_on_hold_until_accepted(run, kind):
    values = history(20.0)
    values.iloc[50:] *= 100
    result = run(values, kind=kind)
    assert result.held_at == DAYS[49].date()
    assert f"the {kind} jumps" in result.held
    assert "split" not in result.held
    assert len(run(values, kind=kind, accept_moves=[DAYS[50].date()]).prices) == 60


def test_a_correction_is_revised_and_rescales_no_other_day(run, lake):
    run(history(-0.4), kind="rate")
    result = run(history(-0.4, d55=-0.3)[40:], kind="rate")
    assert result.prices["close"].tolist() == history(-0.4, d55=-0.3)["value"].tolist()
    assert lake.read("revisions", "A")["date"].tolist() == [DAYS[55]]


@pytest.mark.parametrize(("kind", "factor"), [("rate", 0.01), ("volatility", 0.5), ("level", 2)])
def test_a_rescaled_history_is_no_split_but_another_series(run, lake, kind, factor):
    run(history(20.0), kind=kind)
    result = run(history(20.0) * factor, kind=kind)
    assert "60 of the 60 values" in result.held
    assert lake.read("prices", "A")["close"].tolist() == history(20.0)["value"].tolist()


@pytest.mark.parametrize(
    ("kind", "unit", "level", "factor"),
    [
        ("rate", "fraction", 4.25, 0.01),
        ("rate", "bp", 1.5, 100),
        ("volatility", "fraction", 20, 0.01),
    ],
)
def test_another_unit_is_asked_for_and_then_stored_as_percent(run, kind, unit, level, factor):
    with pytest.raises(SourceError, match=f'A: .* set unit = "{unit}"'):
        run(history(level) * factor, kind=kind)
    stored = run(history(level) * factor, kind=kind, unit=unit).prices["close"]
    assert stored.tolist() == history(level)["value"].tolist()


def test_a_column_of_yields_with_percent_signs_and_blank_holidays_is_read(run):
    values = pd.DataFrame({"Yield %": ["4.25%", ".", "4.3%"]}, DAYS[-3:])
    result = run(values, kind="rate")
    assert (result.prices["close"].tolist(), len(result.quarantined)) == ([4.25, 4.3], 0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "rate", "forecast": True}, "no returns, forecasts or splits"),
        ({"unit": "bp"}, "unit goes with"),
        ({"volatility": 0.2}, "write 20 for 20%"),
        ({"dividend_yield": 1.9}, "write 0.019"),
    ],
)
def test_keys_that_do_not_fit_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        SeriesSettings(file="a.csv", **keys)


@pytest.mark.parametrize(
    ("file", "keys", "count"),
    [
        ("rates/IG-spread.csv", {"kind": "rate"}, 7500),
        ("rates/HY-spread.csv", {"kind": "rate"}, 7500),
        ("rates/layouts/fred-DGS10.csv", {"kind": "rate"}, 2500),
        ("rates/layouts/fred-old-DGS20.csv", {"kind": "rate"}, 13900),
        ("rates/layouts/ecb-portal-10Y.csv", {"kind": "rate"}, 5388),
        ("rates/treasury-par.csv", {"kind": "rate", "ticker": "1M"}, 6200),
        ("rates/jgbcme_all.csv", {"kind": "rate", "ticker": "1Y"}, 12000),
        ("volatility/VIX.csv", {"kind": "volatility"}, 9234),
        ("volatility/VIX9D.csv", {"kind": "volatility"}, 3909),
        ("WTI-spot.csv", {"kind": "level"}, 10226),
        ("futures/wti-natgas-12-months.csv", {"kind": "level", "ticker": "CL01"}, 4570),
    ],
)
def test_real_histories_are_kept_whole(file, keys, count):
    result = ingest("A", SeriesSettings(file=shared_path("markets", file), **keys), None)
    assert (result.held, result.notices, len(result.quarantined)) == (None, {}, 0)
    assert len(result.prices) >= count
