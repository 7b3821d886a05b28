"""A program written against a released version keeps working. Additions are welcome."""

import json
from pathlib import Path

import pytest

import risk
from tests.released import surface

RELEASES = {
    file.stem: json.loads(file.read_text())
    for file in sorted(Path(__file__).with_name("surfaces").glob("*.json"))
}
# These were internal, and went with the design that needed them.
WITHDRAWN = ("tasks.pipeline:Stages", "tasks.pipeline:process")


def each_pinned(part):
    """Run a test for each entry of a part of the surface, in each form that was released."""
    cases = {
        json.dumps([name, old]): pytest.param(name, old, id=f"{version}-{name}")
        for version, release in reversed(RELEASES.items())
        for name, old in release[part].items()
        if name not in WITHDRAWN
    }
    return pytest.mark.parametrize(("name", "old"), list(cases.values()))


def breaks(old, new):
    """Why some call that fitted the old parameters would fail, or mean something else."""
    now = {name.lstrip("*"): default for name, _, default in (p.partition("=") for p in new)}
    positions = [one.partition("=")[0] for one in new if one[0] != "*"]
    found, known = [], set()
    for position, one in enumerate(old):
        marked, _, default = one.partition("=")
        name = marked.lstrip("*")
        known.add(name)
        if marked.startswith(("**", "...")):
            if not any(other.startswith(marked[:2]) for other in new):
                found.append(f"{marked} is gone")
        elif name not in now:
            found.append(f"{name} is gone")
        elif marked == name and positions[position : position + 1] != [name]:
            found.append(f"{name} has moved")
        elif default and now[name] != default and not (default == "?" and now[name]):
            found.append(f"the default of {name} is no longer {default}")
    needed = [one.lstrip("*") for one in new if "=" not in one and one[:2] not in ("**", "..")]
    return found + [f"{name} is newly required" for name in needed if name not in known]


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (["a", "b=1", "c=2", "*k=3", "*m=4"], []),
        (["a=0", "b=1", "k=3"], []),
        (["a", "*b=1", "*k=3"], ["b has moved"]),
        (["a", "b=2", "*k=3"], ["the default of b is no longer 1"]),
        (["a", "b=1"], ["k is gone"]),
        (["a", "b=1", "*k=3", "*m"], ["m is newly required"]),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(new, expected):
    assert breaks(["a", "b=1", "*k=3"], new) == expected


@each_pinned("names")
def test_a_name_takes_the_same_calls(name, old):
    new = surface.shape(name)
    assert set(old.get("bases", ())) <= set(new.get("bases", ()))
    if "parameters" in old:
        assert breaks(old["parameters"], new["parameters"]) == []
    for member, parameters in old.get("members", {}).items():
        assert member in new["members"]
        if parameters is not None:
            assert breaks(parameters, new["members"][member]) == [], member


@each_pinned("models")
def test_a_model_keeps_its_name_and_options(name, old):
    assert name in set(risk.catalogue()["name"])
    settings = json.loads(json.dumps(risk.model(name).settings()))
    assert {key: settings.get(key) for key in old} == old


@pytest.mark.parametrize("version", RELEASES)
def test_the_default_models_and_the_tests_keep_their_names(version):
    assert set(RELEASES[version]["default_models"]) <= set(risk.DEFAULT_MODELS)
    assert all(risk.explain(test) for test in RELEASES[version]["tests"])


@each_pinned("commands")
def test_a_command_takes_the_same_arguments_and_flags(name, old):
    new = surface.commands()[name]
    assert len(new["arguments"]) >= len(old["arguments"])
    for position, argument in enumerate(new["arguments"]):
        was = old["arguments"][position : position + 1] or [{"required": False, "count": 1}]
        assert argument["required"] <= was[0]["required"]
        assert argument["count"] in (was[0]["count"], -1)
    for flag, was in old["flags"].items():
        now = new["flags"][flag]
        assert (now["takes_value"], now["default"]) == (was["takes_value"], was["default"]), flag
        assert now["repeats"] >= was["repeats"] and now["required"] <= was["required"], flag
        assert not now["choices"] or set() < set(was["choices"]) <= set(now["choices"]), flag
    assert not [f for f, now in new["flags"].items() if now["required"] and f not in old["flags"]]


@pytest.mark.parametrize("version", RELEASES)
def test_the_configuration_keeps_its_keys_and_defaults(version):
    old, new = RELEASES[version]["configuration"], surface.configuration_keys()
    assert set(old) <= set(new)
    stated = {key: default for key, default in old.items() if default not in ("?", "required")}
    stated["compute.runner"] = "'auto'"  # threads as before, but for a large desk: same figures
    assert {key: new[key] for key in stated} == stated
    tables = {key.rpartition(".")[0] for key in old}
    needed = {key for key in new if new[key] == "required" and key.rpartition(".")[0] in tables}
    assert needed <= {key for key in old if old[key] == "required"}


@pytest.mark.slow
@each_pinned("flows")
def test_prefect_finds_a_flow_by_its_entry_point_in_both_forms(name, old, monkeypatch):
    from prefect.flows import load_flow_from_entrypoint

    module, function = name.split(":")
    monkeypatch.chdir(Path(risk.__file__).parent.parent)
    for entry_point in (f"{module}.{function}", f"{module.replace('.', '/')}.py:{function}"):
        flow = load_flow_from_entrypoint(entry_point, use_placeholder_flow=False)
        assert flow.name == old["name"]
        assert breaks(old["parameters"], surface.parameters(flow.fn)) == []
