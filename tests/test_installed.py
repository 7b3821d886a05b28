"""The demo as a new user meets it: installed outside the checkout, with nothing configured.

Each environment borrows this one's dependencies, so nothing is downloaded.
"""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

import risk
from tests.flows.cli.commands import finished, own_environment

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[1]
PACKAGES = ("risk", "tasks", "flows")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")


def call(*arguments, folder=None):
    ended = finished([str(argument) for argument in arguments], folder, own_environment())
    assert ended.status == 0, ended.err
    return ended.out


def install(requirement, folder):
    """The command of a new environment that holds Tailwatch, and its folder of packages."""
    venv.create(folder, symlinks=True)
    paths = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
    site, python = Path(paths["purelib"]), Path(paths["scripts"], "python")
    # Python follows no .pth file in a folder added this way, so the checkout stays out of reach.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    call(python, "-m", "pip", "install", *OFFLINE, "--ignore-installed", requirement)
    assert call(python, "-c", "import risk; print(risk.__file__)", folder=folder).startswith(
        str(site)
    )
    return python.with_name("tailwatch"), site


def sources(site):
    files = [path for package in PACKAGES for path in (site / package).rglob("*") if path.is_file()]
    return {
        path.relative_to(site): path.read_bytes()
        for path in files
        if "__pycache__" not in path.parts
    }


def committed_copy(folder):
    """The checkout as it stands, in a repository of its own, under its rules for ignoring."""
    for package in PACKAGES:
        shutil.copytree(
            CHECKOUT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    for path in CHECKOUT.iterdir():
        if path.is_file() and path.name != ".git":
            shutil.copy(path, folder)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
        subprocess.run([*git, *arguments], cwd=folder, check=True, capture_output=True)
    return folder


def test_the_demo_works_from_a_wheel_and_from_a_git_url(tmp_path):
    source, home = committed_copy(tmp_path / "source"), tmp_path / "home"
    call(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", tmp_path, source)
    from_wheel, wheel_site = install(next(tmp_path.glob("*.whl")), tmp_path / "wheel")
    from_git, git_site = install(f"git+{source.as_uri()}", tmp_path / "git")
    shutil.rmtree(source)
    home.mkdir()
    environment = own_environment(HOME=home)

    first = finished([from_wheel, "demo"], home, environment)

    assert first.status == 0, first.err
    assert "100%" in first.err
    assert "4 series x 9 models (and 5 with prices only)" in first.err
    assert len(first.err.splitlines()) <= 9, first.err
    assert not any(word in first.err for word in ("Traceback", "Warning", "Error"))
    lake = home / "demo_lake"
    forecasts = pd.read_parquet(lake / "forecasts")
    counts = forecasts.groupby(["series", "model"], observed=True)["var"].count()
    assert counts.to_dict() == {
        (name, model): 2 * (781 if name == "FUND" else 4031)
        for name in ("SP500", "NASDAQ", "MIX", "FUND")
        for model in risk.DEFAULT_MODELS
    }
    tomorrow = forecasts[forecasts["date"].isna()].query("model == 'blend' and level == 0.99")
    shown = [line.split()[:3] for line in first.out.splitlines()]
    for row in tomorrow.itertuples():
        assert [row.series, "2018-12-31", f"{row.var:.2%}"] in shown
    assert "Traffic lights" in first.out
    assert first.out.endswith(f"Report: {lake / 'reports' / 'index.html'}\n")
    assert "dv01 by tenor" in (lake / "reports" / "series" / "FUND.html").read_text()
    assert (lake / "reports" / "exports" / "latest.xlsx").exists()

    # The files are the same, so the second demo may borrow the compiled kernels and the forecasts.
    assert sources(git_site) == sources(wheel_site)
    for package in PACKAGES:
        shutil.copytree(wheel_site / package, git_site / package, dirs_exist_ok=True)
    for table in ("reports", "backtests", "forecasts/series=MIX"):
        shutil.rmtree(lake / table)

    second = finished([from_git, "demo"], home, environment)

    assert (second.status, second.out) == (0, first.out)
    assert (lake / "reports" / "index.html").exists()
