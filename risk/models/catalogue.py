"""The catalogue of models: building one from its name and options."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeAlias

import pandas as pd

from risk import checks
from risk.errors import InputError
from risk.models.base import Model
from risk.models.blend import Blend
from risk.models.composed import Composed
from risk.models.filtering import Parts
from risk.models.timeline import REFITS
from risk.scale.estimators import DataDrivenScale, FixedScale, Scale
from risk.tails.base import Tail
from risk.tails.empirical import AgeWeighted, Empirical, Plain, VolatilityWeighted
from risk.tails.parametric import NormalTail, SkewedTail, StudentTail
from risk.tails.pareto import Pareto
from risk.volatility.aparch import Aparch
from risk.volatility.base import NoVolatility, Volatility
from risk.volatility.egarch import Egarch
from risk.volatility.ewma import Ewma
from risk.volatility.figarch import Figarch
from risk.volatility.garch import Garch, Gjr
from risk.volatility.loggarch import FiLogGarch, LogGarch

ModelLike: TypeAlias = Model | str

VOLATILITIES: dict[str, type[Volatility]] = {
    "ewma": Ewma,
    "garch": Garch,
    "gjr": Gjr,
    "egarch": Egarch,
    "aparch": Aparch,
    "figarch": Figarch,
    "loggarch": LogGarch,
    "filoggarch": FiLogGarch,
}
TAILS: dict[str, type[Tail]] = {
    "vwhs-{}": VolatilityWeighted,
    "fhs-{}": Empirical,
    "{}-normal": NormalTail,
    "{}-t": StudentTail,
    "{}-skewt": SkewedTail,
    "{}-evt": Pareto,
}
_COMPOSED: dict[str, tuple[type[Volatility], type[Tail]]] = {
    "hs": (NoVolatility, Plain),
    "age": (NoVolatility, AgeWeighted),
    **{
        pattern.format(name): (volatility, tail)
        for pattern, tail in TAILS.items()
        for name, volatility in VOLATILITIES.items()
    },
}
_DEEPEST_BLEND = 40
_SEMI, _BLEND, _BLEND_MEMBERS = "semi-", "blend", ("fhs-ewma", "fhs-gjr")
NAMES = tuple(prefix + name for prefix in ("", _SEMI) for name in (*_COMPOSED, _BLEND))

#: The models that a run forecasts with, unless its configuration names others.
DEFAULT_MODELS = (
    "hs",
    "age",
    "vwhs-ewma",
    "vwhs-garch",
    "fhs-ewma",
    "fhs-garch",
    "fhs-gjr",
    "garch-t",
    "blend",
)


def model(name: ModelLike, **options: Any) -> Model:
    """Build a model from its name in the catalogue, and its options.

    Parameters
    ----------
    name : str or Model
        Such as "hs", "fhs-gjr" or "semi-figarch-t". A model gives a copy with the options changed.
    **options
        Those that `catalogue()` lists for it, such as `decay`, `order` or `refit`. Any model takes
        `bandwidth`, which gives it a scale with that fixed bandwidth.

    Examples
    --------
    >>> model("age", decay=0.99)
    model('age', decay=0.99)
    >>> model("fhs-gjr").description
    'Filtered historical simulation, GJR volatility'
    """
    if isinstance(name, Model):
        return model(**_changed(name.settings(), options)) if options else name
    if name not in NAMES:
        raise InputError(
            f"Unknown model {name!r}.{checks.suggestion(str(name), NAMES)} "
            "`tailwatch models` and risk.catalogue() list them all."
        )
    bare = name.removeprefix(_SEMI)
    return _blend(name, options) if bare == _BLEND else _composed(name, *_COMPOSED[bare], options)


def _changed(settings: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Merge new options into a model's settings.

    A switch between a fixed and a data-driven bandwidth drops the old scale's options.
    """
    before, after = settings.get("bandwidth"), (settings | options).get("bandwidth")
    if (before is None) != (after is None):
        scale = {field.name for kind in (FixedScale, DataDrivenScale) for field in fields(kind)}
        settings = {key: value for key, value in settings.items() if key not in scale}
        if after is None and "refit" not in model(settings["name"]).settings():
            settings.pop("refit", None)
    return settings | options


def _composed(
    name: str, volatility: type[Volatility], tail: type[Tail], options: dict[str, Any]
) -> Model:
    scale: type[Scale] | None = DataDrivenScale if name.startswith(_SEMI) else None
    if options.get("bandwidth") is not None:
        scale = FixedScale
    fitted = scale is not None or volatility is not NoVolatility
    known = [field.name for part in (volatility, tail, scale) if part for field in fields(part)]
    _refuse_unknown(name, options, [*known, *["refit"] * fitted, "bandwidth"])

    def make(part: Any) -> Any:
        return part(**{f.name: options[f.name] for f in fields(part) if f.name in options})

    parts = Parts(make(scale) if scale else None, make(volatility), make(tail))
    cheap = scale is None and parts.volatility.is_compiled(parts.tail.law)
    refit = checks.one_of(options.get("refit", "daily" if cheap else "monthly"), "refit", REFITS)
    return Composed(name, parts, refit if fitted else None)


def _blend(name: str, options: dict[str, Any]) -> Model:
    """Build a blend, passing `refit` and `bandwidth` on to its members."""
    _refuse_unknown(name, options, ["members", "refit", "bandwidth"])
    checks.one_of(options.get("refit", "daily"), "refit", REFITS)
    given = options.get("members", _BLEND_MEMBERS)
    if not isinstance(given, list | tuple) or not given:
        raise InputError(f"members must be a list of models, such as {list(_BLEND_MEMBERS)}.")
    _refuse_deep_nesting(given)
    members = []
    for member in given:
        if isinstance(member, Mapping) and "name" in member:
            settings = dict(member)
        else:
            settings = member.settings() if isinstance(member, Model) else {"name": member}
        if name.startswith(_SEMI):
            settings["name"] = _SEMI + str(settings["name"]).removeprefix(_SEMI)
        if "bandwidth" in options:
            settings = _changed(settings, {"bandwidth": options["bandwidth"]})
        if "refit" in options and {"refit", "members"} & set(model(**settings).settings()):
            settings["refit"] = options["refit"]
        members.append(model(**settings))
    return Blend(name, tuple(members))


def _refuse_deep_nesting(members: Sequence[Any]) -> None:
    for _ in range(_DEEPEST_BLEND):
        inner = [
            one.get("members") if isinstance(one, Mapping) else getattr(one, "members", None)
            for one in members
        ]
        members = [one for some in inner if isinstance(some, list | tuple) for one in some]
        if not members:
            return
    raise InputError(
        f"Blends are nested more than {_DEEPEST_BLEND} deep. List their members in one blend."
    )


def _refuse_unknown(name: str, options: dict[str, Any], known: list[str]) -> None:
    for option in options:
        if option not in known:
            raise InputError(
                f"Model {name!r} has no option {option!r}.{checks.suggestion(option, known)} "
                f"It takes: {', '.join(dict.fromkeys(known))}."
            )


def catalogue() -> pd.DataFrame:
    """List the models, a row for each: `name`, `default`, `refit`, `description` and `options`.

    Examples
    --------
    >>> catalogue().set_index("name").loc["garch-t", ["default", "refit"]].to_dict()
    {'default': True, 'refit': 'daily'}
    """
    rows = []
    for each in map(model, NAMES):
        settings = each.settings()
        parts = vars(each.parts).values() if isinstance(each, Composed) else ()
        known = [*settings, *(field.name for part in parts if part for field in fields(part))]
        options = ", ".join(key for key in dict.fromkeys(known) if key != "name")
        default, refit = each.name in DEFAULT_MODELS, settings.get("refit", "")
        rows.append((each.name, default, refit, each.description, options))
    return pd.DataFrame(rows, columns=["name", "default", "refit", "description", "options"])
