"""The names under which the pages show the backtests."""

from risk import InputError, explain
from tasks.report import formats

# Each group starts at the test that is named here, in the order of a backtest's rows.
_GROUPS = {
    "breaches": "Breaches and regulatory figures",
    "kupiec_pof": "Tests of VaR",
    "es_traffic_light": "Tests of ES",
    "wad": "Scores for comparing models",
}
_TITLES = {
    "missing": "Missing days",
    "traffic_light": "Basel traffic light",
    "frtb_multiplier": "FRTB multiplier",
    "frtb_desk": "FRTB desk test",
    "kupiec_pof": "Kupiec: proportion of failures",
    "kupiec_tuff": "Kupiec: time until first failure",
    "independence": "Christoffersen: independence",
    "conditional_coverage": "Christoffersen: conditional coverage",
    "es_traffic_light": "ES traffic light",
    "acerbi_szekely_z2": "Acerbi-Szekely Z2",
    "mcneil_frey": "McNeil-Frey",
    "nolde_ziegel": "Nolde-Ziegel",
    "du_escanciano_unconditional": "Du-Escanciano: unconditional",
    "du_escanciano_conditional": "Du-Escanciano: conditional",
    "wad": "Weighted absolute deviation",
    "fz0_score": "FZ0 score",
    **{
        f"loss_{kind}{suffix}": f"{kind.title()} loss on {measure}"
        for kind in ("regulatory", "firm", "abad", "feng")
        for suffix, measure in (("", "ES"), ("_var", "VaR"))
    },
}


def describe_test(test: str) -> dict[str, str | None]:
    """Return a test's title, what it asks, and the heading of the group that it opens, if any."""
    try:
        meaning = explain(test)
    except InputError:  # stored by another version
        meaning = ""
    title = _TITLES.get(test, formats.words(test))
    return {"title": title, "meaning": meaning, "group": _GROUPS.get(test)}
