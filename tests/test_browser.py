"""A machine without Chromium gets one, or skips its tests with one line, but never in CI."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.browser import NO_BROWSER, find_chromium, provide_chromium

COPY, FAIL = shutil.which("cp"), shutil.which("false")


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """The only folder on the PATH. Playwright looks there too."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PLAYWRIGHT_BROWSERS_PATH", str(tmp_path))
    monkeypatch.delenv("CI", raising=False)
    return tmp_path


def test_the_ways_are_tried_until_one_gives_a_browser_that_starts(bare):
    own = str(bare / "own")
    broken, sound = [[COPY, FAIL, own]], [[FAIL], [COPY, COPY, bare / "chromium"]]

    assert provide_chromium(own, [[[FAIL]], broken, sound, [[COPY, COPY, bare / "more"]]]) == 0

    assert find_chromium(own) == str(bare / "chromium")
    assert not (bare / "more").exists()


def test_without_a_way_the_test_command_goes_on_except_in_ci(bare, monkeypatch):
    assert provide_chromium("none", [[[FAIL]]]) == 0
    monkeypatch.setenv("CI", "true")
    assert provide_chromium("none", [[[FAIL]]]) == 1


@pytest.mark.slow
@pytest.mark.parametrize(("ci", "summary"), [("", "2 skipped"), ("true", "2 errors")])
def test_browser_tests_are_skipped_in_one_line_and_fail_in_ci(bare, ci, summary):
    (bare / "test_pages.py").write_text(
        "import pytest, types, tests.browser\n"
        "@pytest.fixture\n"
        "def browser():\n"
        "    chromium = types.SimpleNamespace(executable_path='none')\n"
        "    tests.browser.launch_chromium(types.SimpleNamespace(chromium=chromium))\n"
        "def test_one(browser): pass\n"
        "def test_two(browser): pass\n"
    )
    ended = subprocess.run(
        [sys.executable, "-m", "pytest", "-ra", "-p", "tests.conftest", "--rootdir", bare, bare],
        cwd=Path(__file__).parent.parent,
        env={**os.environ, "CI": ci, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert summary in ended.stdout
    assert ci or ended.stdout.count(NO_BROWSER) == 1
