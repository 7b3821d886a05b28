"""pyproject.toml declares all that is imported, in ranges that agree with what is installed."""

import ast
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

CHECKOUT = Path(__file__).parents[1]
PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
PRODUCT, TOOLS = ("risk", "tasks", "flows"), ("tests", "benchmarks")


def requirements(*, with_tools):
    extras = [lines for name, lines in EXTRAS.items() if with_tools or name != "dev"]
    found = (Requirement(line) for lines in [PROJECT["dependencies"], *extras] for line in lines)
    return {canonicalize_name(one.name): one for one in found}


def imports(folders):
    """Each top-level module from outside, with one file that imports it."""
    found = {}
    for path in (path for folder in folders for path in (CHECKOUT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names = [node.module]
            else:
                continue
            for name in (name.partition(".")[0] for name in names):
                is_neighbour = folders is TOOLS and path.with_name(f"{name}.py").exists()
                if name not in (*PRODUCT, *folders) and not is_neighbour:
                    found[name] = str(path.relative_to(CHECKOUT))
    return {name: path for name, path in found.items() if name not in sys.stdlib_module_names}


@pytest.fixture(scope="module")
def providers():
    return metadata.packages_distributions()


@pytest.mark.parametrize("folders", [PRODUCT, TOOLS], ids=["product", "tests and benchmarks"])
def test_whatever_is_imported_is_declared(providers, folders):
    declared = requirements(with_tools=folders is TOOLS).keys()
    undeclared = {
        name: path
        for name, path in imports(folders).items()
        if declared.isdisjoint(map(canonicalize_name, providers.get(name, [name])))
    }
    assert undeclared == {}


def test_each_requirement_is_pinned_within_its_range():
    lines = (CHECKOUT / "constraints.txt").read_text().splitlines()
    pairs = (line.partition(";")[0].split("==") for line in lines if "==" in line)
    pins = {canonicalize_name(name): version.strip() for name, version, *_ in pairs}
    wanted = requirements(with_tools=True)
    assert [n for n, one in wanted.items() if n not in pins or pins[n] not in one.specifier] == []


def test_each_requirement_of_the_product_has_a_lowest_version():
    wanted = requirements(with_tools=False)
    assert [name for name, one in wanted.items() if ">=" not in str(one.specifier)] == []


def test_no_python_is_allowed_that_a_requirement_excludes():
    ours = list(SpecifierSet(PROJECT["requires-python"]).filter(f"3.{n}" for n in range(40)))
    for name in requirements(with_tools=False):
        theirs = SpecifierSet(metadata.metadata(name).get("Requires-Python", ""))
        assert list(theirs.filter(ours)) == ours, name
