"""The catalogue of backtests, in the order of a result's rows. A new test is one entry here."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

from risk.backtests import calibration, coverage, duration, regulatory, scores, severity, shortfall
from risk.backtests.results import Finding
from risk.backtests.sample import Sample
from risk.errors import InputError


class BacktestSpec(NamedTuple):
    """A backtest's function, the figure that it needs, and its meaning in plain words.

    `run` gets the days with a loss, a VaR and that figure; with None, all days. Over a longer
    horizon it gets the rows that lie `apart`, or `all` if overlap does no harm, or is not run.
    """

    run: Callable[[Sample], Finding]
    needs: Literal["var", "es", "pit"] | None
    meaning: str
    over_horizon: Literal["apart", "all", "none"] = "apart"


def _loss_functions(
    figure: Literal["var", "es"], suffix: str, name: str
) -> dict[str, BacktestSpec]:
    charges = {
        "regulatory": "",
        "firm": ", plus the cost of capital",
        "abad": ", plus the cost of unused capital",
        "feng": ", plus unused capital less gains",
    }
    return {
        f"loss_{kind}{suffix}": BacktestSpec(
            partial(scores.loss_function, idle, figure),
            figure,
            f"Squared losses beyond {name}{charges[kind]}. Lower is better.",
            "all",
        )
        for kind, idle in scores.IDLE_CAPITAL.items()
    }


TESTS: dict[str, BacktestSpec] = {
    "breaches": BacktestSpec(
        coverage.breaches, "var", "The days on which the loss was larger than VaR.", "all"
    ),
    "missing": BacktestSpec(
        coverage.missing,
        None,
        "Days without a loss or a VaR: breaches for the FRTB, otherwise left out.",
        "all",
    ),
    "traffic_light": BacktestSpec(
        regulatory.traffic_light,
        "var",
        "Too many breaches? Green: no. Yellow: possibly. Red: yes.",
        "all",
    ),
    "basel_plus_factor": BacktestSpec(
        regulatory.basel_plus_factor,
        None,
        "What the last year's breaches add to Basel's capital multiplier of 3.",
        "none",
    ),
    "frtb_multiplier": BacktestSpec(
        regulatory.frtb_multiplier,
        None,
        "The FRTB's capital multiplier for the last year's breaches, from 1.5 to 2.",
        "none",
    ),
    "frtb_desk": BacktestSpec(
        regulatory.frtb_desk,
        None,
        "May a desk keep its own model? Fail: too many breaches for the FRTB.",
        "none",
    ),
    "kupiec_pof": BacktestSpec(
        coverage.kupiec_pof,
        "var",
        "Is the number of breaches right? Reject: too many or too few to be chance.",
    ),
    "kupiec_tuff": BacktestSpec(
        coverage.kupiec_tuff,
        "var",
        "Did the first breach come when expected? Reject: too early or too late.",
    ),
    "independence": BacktestSpec(
        coverage.independence,
        "var",
        "Are breaches unrelated? Reject: one changes the next day's odds of another.",
    ),
    "conditional_coverage": BacktestSpec(
        coverage.conditional_coverage,
        "var",
        "Are breaches right in number and unrelated? Reject: one or both are not so.",
    ),
    "duration": BacktestSpec(
        duration.duration,
        "var",
        "Are breaches randomly spaced? Reject: they cluster, or are too regular.",
    ),
    "dynamic_quantile": BacktestSpec(
        calibration.dynamic_quantile,
        "var",
        "Are breaches unpredictable? Reject: past breaches or VaR foretell them.",
    ),
    "es_traffic_light": BacktestSpec(
        severity.es_traffic_light,
        "pit",
        "Breaches too many or too deep? Green: no. Yellow: possibly. Red: yes.",
    ),
    "acerbi_szekely_z2": BacktestSpec(
        shortfall.acerbi_szekely_z2,
        "es",
        "Does ES cover all losses at breaches? Reject, yellow or red: it is too low.",
    ),
    "mcneil_frey": BacktestSpec(
        shortfall.mcneil_frey,
        "es",
        "Does ES cover the average loss at a breach? Reject: it is too low.",
    ),
    "nolde_ziegel": BacktestSpec(
        calibration.nolde_ziegel,
        "es",
        "How far VaR and ES are from right on average. Too erratic for a verdict.",
    ),
    "du_escanciano_unconditional": BacktestSpec(
        severity.du_escanciano_unconditional,
        "pit",
        "Do losses reach into the tail as forecast? Reject: too much or too little.",
    ),
    "du_escanciano_conditional": BacktestSpec(
        severity.du_escanciano_conditional,
        "pit",
        "Are deep breaches unrelated? Reject: they follow each other within a week.",
    ),
    "wad": BacktestSpec(
        severity.wad,
        None,
        "How far breaches and their depth are from expected. Lower is better.",
        "all",
    ),
    "quantile_score": BacktestSpec(
        scores.quantile_score,
        "var",
        "The accuracy of VaR, to compare models. Lower is better.",
        "all",
    ),
    "fz0_score": BacktestSpec(
        scores.fz0_score,
        "es",
        "The accuracy of VaR and ES, to compare models. Lower is better.",
        "all",
    ),
    **_loss_functions("es", "", "ES"),
    **_loss_functions("var", "_var", "VaR"),
}


def explain(test: str) -> str:
    """Say in one line what a backtest asks and what its verdict means.

    Examples
    --------
    >>> import risk
    >>> risk.explain("traffic_light")
    'Too many breaches? Green: no. Yellow: possibly. Red: yes.'
    """
    if test not in TESTS:
        raise InputError(f"There is no test {test!r}. The tests are {', '.join(TESTS)}.")
    return TESTS[test].meaning
