"""Describe the public names and signatures, so that a release and today's code can be compared."""

import dataclasses
import inspect
import pkgutil
import re
from enum import EnumType
from importlib import import_module
from typing import get_args

from pydantic import BaseModel

# Earlier releases also pinned what the packages of `tasks` exported. Those pins still hold.
PACKAGES = ["risk", "risk.backtests", "risk.plot", "risk.scale"]
OTHER_NAMES = [
    *(f"risk.volatility.base:{name}" for name in ("Estimates", "Volatility")),
    "risk.tails.base:Tail",
    "risk.volatility.through_arch:ArchVolatility",
    "flows.cli.app:main",
]
FLOWS = [
    "flows.daily:daily",
    "flows.backfill:backfill",
    "flows.operations.download:download_prices",
    "flows.download:download_prices",
]
# Users get these classes from a function, so their constructors may change.
NEVER_CONSTRUCTED = {"risk:Book"}
# Members that only serve the package.
INTERNAL_MEMBERS = {
    "risk:Book": {"market", "holdings", "members", "place", "on_day", "on_days"},
    **{
        f"risk:{name}": {"completed", "factors", "links", "price_source", "pricer"}
        for name in ("Contract", "Bond", "Swap", "Future", "Forward", "Option")
    },
}
# Fields of the settings that the loader fills in.
INTERNAL_KEYS = {"limits.is_scenario"}


def parameters(function):
    """Each as `name`, `name=default`, or with `*` in front if it is given by keyword only."""
    described = []
    for one in inspect.signature(function).parameters.values():
        mark = {one.KEYWORD_ONLY: "*", one.VAR_POSITIONAL: "...", one.VAR_KEYWORD: "**"}
        default = "" if one.default is one.empty else f"={plain(one.default)}"
        described.append(f"{mark.get(one.kind, '')}{one.name}{default}")
    return described


def plain(value):
    """A default as text. That of an object, which may gain fields, is only its being there."""
    is_plain = value is None or type(value) in (bool, int, float, str, tuple)
    return repr(value) if is_plain and not re.search(r" at 0x", repr(value)) else "?"


def members(cls):
    """The public fields, properties and methods that Tailwatch gives a class."""
    names = (
        {field.name for field in dataclasses.fields(cls)}
        if dataclasses.is_dataclass(cls)
        else set()
    )
    for base in cls.__mro__:
        if base.__module__.split(".")[0] in ("risk", "tasks"):
            names |= {*vars(base), *getattr(base, "model_fields", ())}
    found = {name: getattr(cls, name, None) for name in sorted(names) if name[0] != "_"}
    return {name: parameters(one) if is_function(one) else None for name, one in found.items()}


def is_function(found):
    return inspect.isroutine(found) and callable(found)  # a cached property is only the first


def shape(path):
    """A name's parameters if it can be called, and its members if it is a class."""
    found = pkgutil.resolve_name(path)
    if inspect.isclass(found) and issubclass(found, BaseException):
        return {"bases": [base.__name__ for base in found.__mro__]}
    if inspect.isclass(found):
        public = {
            k: v for k, v in members(found).items() if k not in INTERNAL_MEMBERS.get(path, ())
        }
        made = {} if path in NEVER_CONSTRUCTED else {"parameters": parameters(found)}
        return {**made, "members": public}
    return {"parameters": parameters(found)} if inspect.isroutine(found) else {}


def commands():
    """For each command, its arguments in order and its flags, each with whether it is needed."""
    from typer.main import get_command

    from flows.cli.app import app

    group = get_command(app)
    described = {}
    for name, command in {"": group, **group.commands}.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        described[name] = {
            "arguments": [{"required": one.required, "count": one.nargs} for one in arguments],
            "flags": {
                flag: {
                    "required": one.required,
                    "takes_value": not one.is_flag,
                    "repeats": one.multiple,
                    "default": plain(getattr(one.default, "value", one.default)),
                    "choices": choices(one.type_descriptor.annotation),
                }
                for one in command.params
                if one not in arguments
                for flag in (*one.opts, *one.secondary_opts)
            },
        }
    return described


def choices(annotation):
    """The values that a flag is limited to, if it is."""
    if isinstance(annotation, EnumType):
        return [choice.value for choice in annotation]
    if isinstance(annotation, str):
        return [annotation]
    return [choice for inner in get_args(annotation) for choice in choices(inner)]


def configuration_keys(model=None, prefix=""):
    """Each key, as in `series.file`, with its default or the word `required`."""
    from tasks.settings import Settings

    keys = {}
    for name, field in (model or Settings).model_fields.items():
        keys[prefix + name] = "required" if field.is_required() else plain(field.default)
        for inner in (field.annotation, *get_args(field.annotation)):
            if inspect.isclass(inner) and issubclass(inner, BaseModel):
                keys |= configuration_keys(inner, f"{prefix}{name}.")
    return {key: default for key, default in keys.items() if key not in INTERNAL_KEYS}


def flow(path):
    found = pkgutil.resolve_name(path)
    return {"name": found.name, "parameters": parameters(found.fn)}


def describe():
    import risk
    from risk.backtests.catalogue import TESTS

    exported = [f"{one}:{name}" for one in PACKAGES for name in import_module(one).__all__]
    return {
        "names": {path: shape(path) for path in [*exported, *OTHER_NAMES]},
        "models": {name: risk.model(name).settings() for name in risk.catalogue()["name"]},
        "default_models": list(risk.DEFAULT_MODELS),
        "tests": list(TESTS),
        "commands": commands(),
        "configuration": configuration_keys(),
        "flows": {path: flow(path) for path in FLOWS},
    }
