import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tasks.report.rendering import page_of
from tests.tasks.report.lakes import HOSTILE, HOSTILE_MODEL, MODELS, forecasts, stored
from tests.tasks.report.screen import by_day, number, points, rows, traces

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]


def test_the_model_level_and_dates_change_the_chart_to_the_lakes_rows(desk, visit):
    page = visit(desk, page_of("SP500"))
    before = traces(page, "losses")["VaR 99%"]
    assert before.items() <= by_day(forecasts(desk, "SP500", "blend", 0.99), "var").items()

    page.select_option("#model", "hs")
    after = traces(page, "losses")["VaR 99%"]
    assert after.keys() == before.keys()
    assert after != before

    page.select_option("#level", "0.975")
    page.get_by_role("button", name="All").click()
    days = forecasts(desk, "SP500", "hs", 0.975).dropna(subset="date")
    breaches = days[days["loss"] > days["var"]]
    assert traces(page, "losses") == {
        "Loss": by_day(days, "loss"),
        "VaR 97.5%": by_day(days, "var"),
        "ES 97.5%": by_day(days, "es"),
        f"Breach ({len(breaches)})": by_day(breaches, "loss"),
    }

    page.fill("#from", "2018-02-01")
    assert list(traces(page, "losses")["Loss"]) == ["2018-02-01", "2018-02-02", "2018-02-05"]


def test_price_return_volatility_and_zone_charts_show_the_stored_rows(desk, visit):
    page = visit(desk, page_of("SP500") + "#from=2000-01-01&to=2030-01-01")
    zones = stored(desk, "zones", "SP500").query("model == 'blend' and level == 0.99")
    returns, days = stored(desk, "returns", "SP500"), forecasts(desk, "SP500", "blend", 0.99)
    realised, forecast = traces(page, "volatility").values()
    bands = page.eval_on_selector("#chart-zones", "c => c.layout.shapes.map(band => band.y0)")

    assert traces(page, "prices") == {"Close": by_day(stored(desk, "prices", "SP500"), "close")}
    assert traces(page, "returns") == {"Return": by_day(returns, "log_return")}
    assert forecast == by_day(days.dropna(subset="date"), "sigma")
    assert realised["2018-02-05"] == approx(np.sqrt((returns["log_return"][-21:] ** 2).mean()))
    counts = traces(page, "zones")["Breaches in 250 days"]
    assert counts == by_day(zones[zones["days"] == 250], "breaches")
    assert bands == [-0.5, 4.5, 9.5]


def test_a_link_opens_a_model_whose_figures_and_breaches_are_the_lakes(desk, visit):
    page = visit(desk, page_of(HOSTILE, HOSTILE_MODEL, 0.975))
    days = forecasts(desk, HOSTILE, HOSTILE_MODEL, 0.975)
    today, tomorrow = days.iloc[-2], days.iloc[-1]

    assert page.inner_text("h1") == HOSTILE
    assert page.title().startswith(HOSTILE)
    assert page.locator(".tiles:visible b").all_inner_texts() == [
        f"{figure:.2%}" for figure in (tomorrow["var"], tomorrow["es"], today["loss"])
    ]
    assert f"Beyond that day's VaR of {today['var']:.2%}" in page.inner_text(".tiles:visible")
    assert rows(page, "#breaches tbody tr") == [
        [
            f"{day.date:%Y-%m-%d}",
            *(f"{figure:.2%}" for figure in (day.loss, day.var, day.es)),
            points(day.loss - day.var).replace("+0.00", "0.00"),
            "Beyond ES" if day.loss > day.es else "",
        ]
        for day in days[days["loss"] > days["var"]][::-1].itertuples()
    ]
    by_model = {row[0].removesuffix(" lead"): row for row in rows(page, "#models tbody tr")}
    for model in MODELS:
        for level, column in ((0.99, 1), (0.975, 4)):
            last = forecasts(desk, HOSTILE, model, level).iloc[-1]
            assert by_model[model][column : column + 2] == [f"{last[x]:.2%}" for x in ("var", "es")]


@pytest.mark.parametrize("period", ["last_250", "all"])
def test_backtests_and_ranking_show_the_stored_rows(desk, visit, period):
    page = visit(desk, page_of("SP500", "hs", 0.99))
    page.select_option("#period", period)
    chosen = f"level == 0.99 and period == '{period}'"
    tests = stored(desk, "backtests", "SP500").query(f"{chosen} and model == 'hs'")
    ranking = stored(desk, "rankings", "SP500").query(chosen)

    for row, test in zip(rows(page, "[data-test]"), tests.itertuples(), strict=True):
        assert row[1:3] == [test.verdict.replace("info", "").capitalize(), test.detail]
        assert number(row[3]) == approx(test.statistic, rel=5e-4)
        assert row[4:] == [
            "" if np.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"
            for p in (test.p_value, test.exact_p_value)
        ]
    for row, model in zip(rows(page, "#ranking tbody tr"), ranking.itertuples(), strict=True):
        assert row[:2] == [model.model, str(model.rank)]
        assert number(row[2]) == approx(model.fz0_score, abs=5e-5)
        assert row[4:] == [
            "In" if model.in_confidence_set else "Out",
            f"{model.mcs_p_value:.3f}",
            f"{model.peak_to_trough:.1f}",
            *(f"{rise:,.0%}" for rise in (model.rise_1d, model.rise_5d, model.rise_30d)),
        ]


def test_each_download_equals_the_lakes_rows(desk, visit):
    page = visit(desk, page_of(HOSTILE))
    buttons = {b.get_attribute("data-download"): b for b in page.locator("[data-download]").all()}
    assert len(buttons) == 10

    for table, button in buttons.items():
        with page.expect_download() as download:
            button.click()
        found = pd.read_csv(download.value.path())
        expected = stored(desk, table.replace("breaches", "forecasts"), HOSTILE)
        if table == "breaches":
            expected = expected[expected["loss"] > expected["var"]].reset_index(drop=True)
        assert set(found.pop("series")) == {f"'{HOSTILE}"}
        expected = expected.drop(columns="series")
        pd.testing.assert_frame_equal(
            found.astype(expected.dtypes), expected, check_exact=True, check_like=True, obj=table
        )


def test_charts_are_redrawn_to_fit_paper(desk, visit):
    page = visit(desk, page_of("SP500"))
    page.evaluate(
        """addEventListener("beforeprint", () => {
            window.printed = document.getElementById("chart-losses").layout.width })"""
    )

    page.pdf(format="A4")

    assert page.evaluate("printed") <= (210 - 2 * 14) / 25.4 * 96
