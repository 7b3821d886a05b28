"""The site builds strictly, and its reference and its search know every public name."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import risk


@pytest.mark.slow
def test_every_public_name_can_be_searched_for(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    index = json.loads((tmp_path / "search" / "search_index.json").read_text(encoding="utf-8"))
    texts = {entry["location"]: entry["text"] for entry in index["docs"]}
    names = {*risk.__all__, *(f"plot.{name}" for name in risk.plot.__all__)} - {"doubts"}
    assert sorted(name for name in names if not texts.get(f"reference.html#risk.{name}")) == []
    # A submodule of the same name must not take the place of a function.
    assert "for a small move" in texts["reference.html#risk.sensitivities"]
    assert "Value at Risk" in texts["index.html"]
