"""Running `tailwatch` in the test's process, or in one of its own."""

import os
import subprocess
from dataclasses import dataclass

import pytest

from flows.cli.app import main
from tests.flows.processes import PATIENCE


@dataclass(frozen=True)
class Ended:
    status: int
    out: str
    err: str


@pytest.fixture
def tailwatch(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return Ended(end.value.code, *capsys.readouterr())

    return run


def own_environment(**variables):
    """As a user's shell has it: nothing of Prefect's or Python's is set, apart from these."""
    ours = ("PREFECT", "PYTHONPATH", "DO_NOT_TRACK", "GX_")
    return {key: text for key, text in os.environ.items() if not key.startswith(ours)} | {
        key: str(value) for key, value in variables.items()
    }


def finished(arguments, folder, environment=None):
    ended = subprocess.run(
        arguments, cwd=folder, env=environment, capture_output=True, text=True, timeout=2 * PATIENCE
    )
    return Ended(ended.returncode, ended.stdout, ended.stderr)
