"""The commands that need no Prefect: `init`, `status`, `verify` and the demo's safety checks."""

import io
import json
import subprocess
import sys
from datetime import date

import pandas as pd
import pytest

from tasks.settings import load_settings
from tests.desk import Desk, random_prices
from tests.flows.cli.commands import tailwatch

__all__ = ["tailwatch"]


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path).add("A", random_prices())
    desk.restate("A", 50, factor=0)
    desk.run(desk.prices["A"].index[-1])
    return desk


def test_init_writes_the_six_indices_and_overwrites_nothing(tailwatch, tmp_path):
    path = tmp_path / "tailwatch.toml"
    assert tailwatch("init").status == 0
    assert load_settings(path).names == ("DAX", "DJI", "FTSE100", "HSI", "NIK225", "SP500")

    path.write_text("mine")
    ended = tailwatch("init")
    assert (ended.status, path.read_text()) == (2, "mine")
    assert "exists already" in ended.err


def test_the_examples_that_init_comments_out_are_valid(tailwatch, tmp_path):
    tailwatch("init", "--config", "desk/risk.toml")
    path = tmp_path / "desk" / "risk.toml"
    lines = path.read_text().splitlines()
    examples = [line[2:] if line[:3] == "# [" or " = " in line[:16] else line for line in lines]
    path.write_text(
        "\n".join(new if old[:1] == "#" else old for old, new in zip(lines, examples, strict=True))
    )

    settings = load_settings(path)

    assert settings.names[-2:] == ("FUND", "MIX")
    assert settings.model("slow-vwhs").settings()["decay"] == 0.97


def test_status_counts_what_the_lake_holds(desk, tailwatch):
    first, last = desk.prices["A"].index.date[[0, -1]]

    ended = tailwatch("status", "--format", "json")

    assert ended.status == 0
    assert json.loads(ended.out) == [
        {
            "series": "A",
            "state": "ok",
            "first_date": str(first),
            "last_date": str(last),
            "days_old": pytest.approx((date.today() - last).days, abs=1),
            "forecast_as_of": str(last),
            "prices": 159,
            "models": 2,
            "forecasts": 2 * 2 * 59,
            "fallbacks": 0,
            "quarantined": 1,
            "revisions": 0,
            "message": None,
        }
    ]
    assert desk.lake.last_run().run_id in ended.err


def test_status_needs_no_configuration_and_no_finished_run(desk, tailwatch):
    desk.config.unlink()
    (desk.lake.root / "last_run.json").unlink()

    ended = tailwatch("status", "--lake", desk.lake.root)

    assert ended.out.splitlines()[-1].split()[:2] == ["A", "unlisted"]
    assert "No run has finished" in ended.err


def test_verify_passes_a_sound_lake_and_names_a_wrong_forecast(desk, tailwatch):
    assert tailwatch("verify").status == 0
    rows, _ = desk.lake.read_file("forecasts", "A", "hs")
    rows.loc[7, "es"] *= 1.000001
    desk.lake.write("forecasts", rows, "A", "hs")
    before = desk.files()

    ended = tailwatch("verify", "--format", "csv")

    assert ended.status == 1
    wrong = pd.read_csv(io.StringIO(ended.out)).query("result != 'ok' and table == 'forecasts'")
    assert wrong[["model", "differing"]].to_numpy().tolist() == [["hs", 1]]
    assert f"first at as_of {rows['as_of'][7]:%Y-%m-%d}, level 0.99" in wrong["detail"].item()
    assert desk.files() == before


@pytest.mark.parametrize("command", ["status", "verify"])
def test_a_lake_that_does_not_exist_is_not_made(tailwatch, tmp_path, command):
    ended = tailwatch(command, "--lake", "absent")
    assert ended.status == 2
    assert "no lake at absent" in ended.err
    assert not list(tmp_path.iterdir())


def test_every_command_refuses_a_newer_format(desk, tailwatch, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", "http://127.0.0.1:9/api")  # refused before it is asked
    lake = desk.lake.root
    (lake / "lake.json").write_text('{"format": 3}')
    before = {path: path.stat().st_mtime_ns for path in lake.rglob("*")}

    for command in ("run", "backfill", "status", "verify", "report"):
        ended = tailwatch(command)
        assert ended.status == 2
        assert "Upgrade Tailwatch" in ended.err
    assert {path: path.stat().st_mtime_ns for path in lake.rglob("*")} == before


@pytest.mark.parametrize("folder", [".", "data_lake"])
def test_the_demo_leaves_a_users_configuration_and_lake_alone(desk, tailwatch, folder):
    before = desk.config.read_text(), desk.files()
    ended = tailwatch("demo", "--lake", folder)
    assert ended.status == 2
    assert "not the demo's" in ended.err
    assert (desk.config.read_text(), desk.files()) == before


@pytest.mark.slow
def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "flows.cli", "--help"]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "prefect", "pydantic"}


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path, tailwatch, monkeypatch):
    Desk(tmp_path, models=["hs"]).add("Zürich", random_prices()).run()
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", terminal)
    assert tailwatch("status").status == 0
    assert b"Z\\xfcrich" in terminal.buffer.getvalue()
