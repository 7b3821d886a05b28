import pytest

from tests.tasks.report.lakes import HOSTILE, ONE_SERIES, fill, prices, stored, write_prices
from tests.tasks.report.screen import rows

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]


def test_the_quality_page_shows_the_stored_checks_and_quarantine(desk, visit):
    page = visit(desk, "quality.html")
    counts = {row[0]: row for row in rows(page, "#quality tbody tr")}
    section = page.locator("details", has=page.get_by_role("heading", name=HOSTILE)).inner_text()
    (rejected,) = stored(desk, "quarantine", HOSTILE).itertuples()
    passed = stored(desk, "checks", HOSTILE)["success"].sum()

    assert counts[HOSTILE][1:4] == ["OK", "2018-02-05", str(len(stored(desk, "returns", HOSTILE)))]
    assert counts[HOSTILE][4].startswith(f"{passed} pass")
    assert counts[HOSTILE][5:7] == ["1", str(len(stored(desk, "warnings", HOSTILE)))]
    assert f"2017-06-01\t0\t{rejected.reason}" in section
    assert desk.last_run().run_id in page.inner_text("#settings")
    assert "decay = 0.97" in page.inner_text("#settings")


def test_revisions_and_fallbacks_are_counted(tmp_path, visit):
    closes = prices()
    closes.iloc[:270] = closes.iloc[270]
    write_prices(tmp_path, "sp500", closes)
    fill(tmp_path, ONE_SERIES)
    closes.iloc[-10] *= 1.01
    write_prices(tmp_path, "sp500", closes)
    lake = fill(tmp_path)
    revised = stored(lake, "revisions", "SP500")["model"].count()
    fallbacks = stored(lake, "forecasts", "SP500")["status"][lambda status: status != "ok"]
    share = len(fallbacks) / len(stored(lake, "forecasts", "SP500"))

    page = visit(lake, "quality.html")

    assert revised > 0
    assert rows(page, "#quality tbody tr")[0][7:] == ["1", str(revised), f"{share:.2%}"]
    assert fallbacks.iloc[0] in page.inner_text("details")
