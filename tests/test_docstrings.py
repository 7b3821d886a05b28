"""Every public function of `risk` has an example, and every example gives what it shows."""

import doctest
import inspect
from importlib import import_module
from pathlib import Path

import pytest

import risk

ROOT = Path(__file__).parent.parent
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in ("risk", "tasks", "flows")
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
PUBLIC = [
    *(getattr(risk, name) for name in risk.__all__),
    *(getattr(risk.plot, name) for name in risk.plot.__all__),
    *(getattr(risk.doubts, name) for name in risk.doubts.__all__),
]


def test_every_public_function_has_an_example():
    functions = [each for each in PUBLIC if inspect.isroutine(inspect.unwrap(each))]
    assert len(functions) > 30
    parse = doctest.DocTestParser().get_examples
    assert [each.__name__ for each in functions if not parse(each.__doc__ or "")] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", MODULES)
def test_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(import_module(name), verbose=False)
    assert attempted and not failed
