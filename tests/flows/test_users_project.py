"""Tailwatch beside a user's own `flows/` and `tasks/`. test_deployments.py runs a worker there."""

import sys

import pytest

from tests.desk import Desk, random_prices
from tests.flows.cli.commands import finished, tailwatch  # noqa: F401

FOREIGN = "raise SystemExit('a file of the user was imported')"


def python(folder, files, code):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return finished([sys.executable, "-c", code], folder)


@pytest.mark.parametrize("init", [{}, {"tasks/__init__.py": ""}], ids=["folder", "package"])
def test_a_users_flows_and_tasks_are_imported(tmp_path, init):
    files = {"flows/etl.py": "from tasks.load import ROWS", "tasks/load.py": "ROWS = 7", **init}
    ended = python(tmp_path, files, "import flows.etl; print(flows.etl.ROWS)")
    assert (ended.out, ended.err) == ("7\n", "")


def test_the_command_ignores_a_users_modules(tmp_path):
    files = {"tasks.py": FOREIGN, "risk/__init__.py": FOREIGN, "flows/cli.py": FOREIGN}
    code = "import runpy; runpy.run_module('flows.cli', run_name='__main__')"
    assert "Usage: tailwatch" in python(tmp_path, files, code).err


@pytest.mark.slow
def test_a_program_that_has_imported_its_own_tasks_is_told_the_cause(tmp_path):
    code = """import tasks
for name in ("daily", "backfill", "download"):
    try: __import__(f"flows.{name}")
    except ImportError as error: print(error)"""
    said = python(tmp_path, {"tasks.py": ""}, code).out
    assert said.count(f"has imported {tmp_path / 'tasks.py'} under that name. Rename yours") == 3


def test_deployments_beside_a_package_named_flows_give_the_cause_and_the_mend(tmp_path, tailwatch):  # noqa: F811
    config = Desk(tmp_path).add("A", random_prices()).write()
    (tmp_path / "flows").mkdir()
    assert tailwatch("deployments").status == 0
    (tmp_path / "flows/__init__.py").touch()
    refused, warned = tailwatch("deployments"), tailwatch("deployments", "--config", config)
    assert (refused.status, refused.out) == (2, "")
    assert warned.status == 0 and "flows.daily.daily" in warned.out
    for ended in (refused, warned):
        assert "flows/__init__.py hides" in ended.err and "a folder of its own" in ended.err
