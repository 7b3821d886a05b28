import json
import shutil
import subprocess
import sys
from datetime import date

import pandas as pd
import pytest

from flows.cli.app import main
from tasks.lake import Lake
from tasks.report import publish_summary, summary
from tasks.report.exports import publications
from tests.tasks.report.lakes import (
    CRASH,
    HOSTILE,
    ONE_SERIES,
    contents,
    fill,
    forecasts,
    prices,
    write_prices,
)

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]

BEFORE = date(2018, 1, 31)


@pytest.fixture
def copied(desk, tmp_path):
    """The lake alone, without its configuration and price files."""
    return Lake(shutil.copytree(desk.root, tmp_path / "lake"))


def exported(lake, name="latest"):
    return pd.read_csv(lake.reports / "exports" / f"{name}.csv")


def test_the_exports_equal_the_stored_figures(desk):
    table = exported(desk)
    document = json.loads((desk.reports / "exports" / "latest.json").read_text())
    figures = pd.DataFrame(document["figures"])

    assert document["as_of"] == "2018-02-05"
    assert table["series"].equals(figures["series"].replace(HOSTILE, f"'{HOSTILE}"))
    pd.testing.assert_frame_equal(table.select_dtypes(float), figures.select_dtypes(float))
    assert table["var_change"].min() < 0
    with_figures = figures.dropna(subset="var")
    assert len(with_figures) == 5 * 3 * 2
    for row in with_figures.itertuples():
        today, tomorrow = forecasts(desk, row.series, row.model, row.level)[-2:].itertuples()
        assert (row.var, row.es, row.loss) == (tomorrow.var, tomorrow.es, today.loss)
        assert (row.var_change, row.breach) == (tomorrow.var - today.var, today.loss > today.var)
    held = figures[figures["series"] == "SP500"]
    assert held["es_money"].tolist() == (2e6 * held["es"]).tolist()
    without = figures[figures["var"].isna()]
    assert without[["series", "state"]].to_numpy().tolist() == [
        ["YOUNG", "short"],
        ["GONE", "failed"],
    ]


def test_what_was_published_stays_and_a_restatement_adds_a_version(tmp_path):
    fill(tmp_path, ONE_SERIES, BEFORE)
    lake = fill(tmp_path)
    first = contents(lake.reports / "exports")
    fill(tmp_path)
    assert contents(lake.reports / "exports") == first

    closes = prices()
    closes.iloc[-1] *= 0.99
    write_prices(tmp_path, "sp500", closes)
    fill(tmp_path)

    known, now = publications(lake.reports), contents(lake.reports / "exports")
    assert [(one.as_of, one.number) for one in known] == [(BEFORE, 1), (CRASH, 1), (CRASH, 2)]
    changed = {name.split(".")[0] for name in first if first[name] != now[name]}
    assert changed == {"latest", "2018-02-05/figures"}
    assert all(one.stem in (lake.reports / "exports.html").read_text() for one in known)


def test_a_look_back_shows_nothing_later_and_leaves_latest_alone(tmp_path):
    (tmp_path / "then").mkdir()
    then = fill(tmp_path / "then", ONE_SERIES, BEFORE)
    fill(tmp_path, ONE_SERIES)

    lake = fill(tmp_path, as_of=BEFORE)

    assert set(exported(lake)["as_of"]) == {"2018-02-05"}
    pd.testing.assert_frame_equal(
        exported(lake, "2018-01-31/figures").drop(columns="run_id"),
        exported(then).drop(columns="run_id"),
    )
    assert "2018-02-0" not in (lake.reports / "series" / "SP500.html").read_text()


def test_the_command_rebuilds_the_pages_from_the_lake_alone_without_prefect(desk, copied):
    for name in ("series", "assets", ".cache"):
        shutil.rmtree(copied.reports / name)
    (copied.reports / "index.html").unlink()
    command = ["-X", "importtime", "-m", "flows.cli", "report", "--lake", copied.root]

    ended = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=True)

    assert ended.stdout == f"{copied.reports / 'index.html'}\n"
    assert not any(line.endswith(" prefect") for line in ended.stderr.splitlines())
    assert contents(copied.reports) == contents(desk.reports)


def test_a_page_that_was_tampered_with_is_mended(desk, copied):
    (copied.reports / "series" / "SP500.html").write_text("VaR 0%")

    assert publish_summary(copied) == summary(desk)
    assert contents(copied.reports) == contents(desk.reports)


def test_a_damaged_file_costs_one_series_its_figures(copied, capsys):
    copied.path("forecasts", "SP500", "hs").write_bytes(b"rubbish")

    with pytest.raises(SystemExit) as end:
        main(["report", "--lake", str(copied.root)])

    table = exported(copied).set_index("series")
    assert end.value.code == 1
    assert "SP500 is reported without figures" in capsys.readouterr().err
    assert table.loc["SP500", "state"] == "failed"
    assert table.loc["MIX", "var"].count() == 6
    assert "is damaged" in (copied.reports / "series" / "SP500.html").read_text()


def test_backtests_of_other_forecasts_are_not_shown(desk, copied):
    rows, tags = copied.read_file("forecasts", "SP500", "blend")
    copied.write("forecasts", rows.assign(var=1.0, es=1.0), "SP500", "blend", tags)

    figure = publish_summary(copied).series[0].figure("blend", 0.99)

    assert (figure.var, figure.zone_breaches) == (1.0, 0)


def test_a_series_that_is_no_longer_configured_loses_its_page(tmp_path):
    fill(tmp_path, ONE_SERIES)

    lake = fill(tmp_path, ONE_SERIES.replace("SP500", "INDEX"))

    assert list(contents(lake.reports / "series")) == ["INDEX.html"]


def test_pages_say_that_there_is_no_backtest_before_the_first_outcome(tmp_path, visit):
    configuration = 'window = 699\nlevels = [0.95]\nmodels = ["hs"]\n[series.A]\nfile = "sp500.csv"'

    lake = fill(tmp_path, configuration)

    assert "No backtest yet" in visit(lake).inner_text("#figures")
    assert "nothing to test" in visit(lake, "series/A.html").inner_text("#backtests")
