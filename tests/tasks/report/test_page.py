"""Building a page from tables alone, and reusing pages that did not change."""

import pickle
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import risk
from tasks.lake import Lake, RunSettings, SeriesState, StoredSeries
from tasks.report import PageSpec, SeriesTables, build_page, open_report, read_tables, summary
from tasks.report.attention import lasting_notices, status_kinds
from tasks.report.reading import subjects
from tests.tasks.report.lakes import ONE_SERIES, contents, fill, prices
from tests.tasks.report.screen import rows

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]

RETURNS = risk.log_returns(prices())


def page_of(origin, lead="hs", levels=(0.99,), **columns):
    made = risk.rolling_forecast(RETURNS, "hs", levels=levels, window=250).assign(
        window=250, settings="{}", version="1", run_id="run", **columns
    )
    models = {lead: risk.model(lead).settings()}
    settings = RunSettings(
        levels=levels, window=250, lead_model=lead, models=models, series={"A": origin}
    )
    returns = pd.DataFrame(
        {"date": RETURNS.index, "log_return": RETURNS.values, "spans_gap": False}
    )
    subject = PageSpec.of("A", settings, SeriesState(state="ok"), None, "1")
    return build_page(subject, SeriesTables(returns=returns, forecasts={lead: made}))


def test_frames_from_another_process_give_the_page_that_the_lake_gives(desk):
    subject = subjects(desk.last_run())[0]
    forecasts = {model: desk.read_file("forecasts", "SP500", model)[0] for model in subject.models}
    tables = replace(read_tables(desk, subject), forecasts=forecasts, backtests=None)

    page = pickle.loads(pickle.dumps(build_page(*pickle.loads(pickle.dumps((subject, tables))))))

    assert page.summary == summary(desk).series[0]
    tables_of_figures = [
        html.split(b'<script id="pack"')[0]
        for html in (page.html, (desk.reports / "series" / "SP500.html").read_bytes())
    ]
    assert tables_of_figures[0] == tables_of_figures[1]


def test_only_a_series_that_changed_is_read_again(tmp_path, monkeypatch):
    lake = fill(tmp_path, ONE_SERIES + '[series.OTHER]\nfile = "sp500.csv"')
    run, before, keys = lake.last_run(), contents(lake.reports), []
    lake.write("returns", lake.read("returns", "OTHER")[:-1], "OTHER")
    stored = lake.storage.read
    monkeypatch.setattr(lake.storage, "read", lambda key: keys.append(key) or stored(key))

    with open_report(lake) as report:
        unchanged, changed = subjects(run)
        assert (report.is_current(unchanged), report.is_current(changed)) == (True, False)
        assert not report.is_current(replace(unchanged, state=SeriesState(state="stale")))
        report.publish(run)

    after = contents(lake.reports)
    assert {key.split("/")[1] for key in keys if key.endswith(".parquet")} == {"series=OTHER"}
    assert after["series/SP500.html"] == before["series/SP500.html"]
    assert after["series/OTHER.html"] != before["series/OTHER.html"]


def test_a_series_that_is_not_forecast_has_prices_and_needs_no_attention(desk, tmp_path, visit):
    lake, run = Lake(shutil.copytree(desk.root, tmp_path / "lake")), desk.last_run()
    run.settings.series["SP500"] = run.settings.series["SP500"].model_copy(
        update={"forecast": False}
    )

    with open_report(lake) as report:
        series = report.publish(run).series[0]

    overview = visit(lake)
    assert (series.state, series.figures, series.is_forecast) == ("ok", (), False)
    assert "SP500" in overview.text_content("#prices-only")
    assert "SP500" not in overview.inner_text("#attention") + overview.inner_text("#figures")
    assert rows(visit(lake, "quality.html"), "#quality tbody tr")[0][:2] == ["SP500", "OK"]
    drawn = visit(lake, "series/SP500.html").eval_on_selector("[data-plot]", "c => c.data[0].y")
    assert drawn == pytest.approx(prices().tail(250).tolist())


@pytest.mark.parametrize(
    ("weights", "is_leveraged", "is_too_low"),
    [
        ({"A": 50, "B": -50}, True, True),
        ({"A": -1}, False, True),
        ({"A": 0.4, "B": 0.6}, False, False),
    ],
)
def test_leverage_goes_by_gross_weight_and_short_money_is_marked(weights, is_leveraged, is_too_low):
    page = page_of(StoredSeries(source="portfolio", weights=weights, position=1e6))

    assert [notice.kind for notice in lasting_notices(page.summary)] == ["leverage"] * is_leveraged
    assert (b"too low for short positions" in page.html) == is_too_low


def test_a_books_money_is_its_figure_times_its_exposure():
    series = page_of(StoredSeries(source="holdings"), exposure=3e6).summary

    (figure,) = series.figures
    assert series.money(figure.var, figure) == series.money(figure.var) == 3e6 * figure.var


@pytest.mark.parametrize(
    ("lead", "level", "said"),
    [
        ("hs", 0.999, b"too short for the level"),
        ("hs", 0.01, b"under 0.5"),
        ("semi-garch-t", 0.99, b"noisy end"),
    ],
)
@pytest.mark.filterwarnings("ignore::risk.DoubtfulInputWarning")
def test_settings_that_mislead_are_named(lead, level, said):
    origin = StoredSeries(source="a.csv")

    assert said in page_of(origin, lead, (level,)).html
    assert b'data-kind="settings"' not in page_of(origin).html


def test_a_suspension_is_no_fallback():
    frozen = RETURNS.copy()
    frozen.iloc[-100:-40] = 0.0
    status = risk.forecast(frozen, "blend")["status"].iloc[-1]

    assert status_kinds(status) == {"suspension": [status]}
    assert list(status_kinds(f"fallback: EWMA; {status}")) == ["fallback", "suspension"]
