"""One day's VaR of many bonds and options beside a QuantLib loop, and the memory of a history.

Markets are simulated. Our time includes building the book. QuantLib builds its instruments once,
outside the time, and only relinks a curve or sets quotes. Both must give the same VaR.
"""

import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import QuantLib as ql

import risk
from benchmarks.ratios import Ratio, best_time

WINDOW, LEVEL, TEN_YEARS = 1000, 0.99, 2520
#: QuantLib revalues only the latest so many scenarios, and its time is multiplied up.
SAMPLED = 100
TENORS = np.array([1, 2, 3, 5, 7, 10, 20, 30], dtype=float)
TODAY, TOMORROW = pd.Timestamp("2024-06-04"), pd.Timestamp("2024-06-05")
RATE, DIVIDEND_YIELD, BASIS = 0.04, 0.02, ql.Actual365Fixed()


def date(day: pd.Timestamp) -> ql.Date:
    return ql.Date(day.day, day.month, day.year)


def zero_rates(days: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    moves = 0.03 * random.standard_t(5, (days, 1)) + 0.01 * random.standard_normal((days, 8))
    return pd.DataFrame(4 + moves.cumsum(axis=0), pd.bdate_range(end=TODAY, periods=days), TENORS)


def bonds(count: int) -> dict[str, risk.Bond]:
    """Draw bonds that mature on any day of the next 30 years."""
    random = np.random.default_rng(1)
    lives, eighths = random.integers(30, 30 * 365, count), random.integers(8, 56, count)
    return {
        f"B{k}": risk.Bond("USD", TODAY + pd.Timedelta(days=int(life)), eighth / 8)
        for k, (life, eighth) in enumerate(zip(lives, eighths, strict=True))
    }


def bond_book(held: dict[str, risk.Bond], zeros: pd.DataFrame, since: pd.Timestamp) -> risk.Book:
    holdings = pd.DataFrame({"date": since, "series": list(held), "quantity": 1e6})
    curves = {"curve": risk.Curve(zeros, "USD", "zero")}
    return risk.book(holdings, {}, "USD", instruments=held, curves=curves)


def var(book: risk.Book, window: int = WINDOW) -> float:
    return risk.book_forecast(book, "hs", window, LEVEL)["var_money"].item()


def quantlib_bond(bond: risk.Bond) -> ql.FixedRateBond:
    """Build the same bond in QuantLib, with a face amount of a million and two past years."""
    dates = date(TODAY) - 730, date(pd.Timestamp(bond.maturity)), ql.Period(ql.Semiannual)
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True
    basis = ql.ActualActual(ql.ActualActual.Bond)
    return ql.FixedRateBond(0, 1e6, ql.Schedule(*dates, *rules), [bond.coupon / 100], basis)


def quantlib_bonds(held: dict[str, risk.Bond], zeros: pd.DataFrame) -> tuple[float, float]:
    """Return the seconds that a window takes, and the VaR of the sampled scenarios."""
    curve = ql.RelinkableYieldTermStructureHandle()
    engine, built, paid = ql.DiscountingBondEngine(curve), [], 0.0
    for bond in held.values():
        built.append(quantlib_bond(bond))
        built[-1].setPricingEngine(engine)
        paid += sum(one.amount() for one in built[-1].cashflows() if one.date() == date(TOMORROW))

    def value(day: ql.Date, rates: np.ndarray) -> float:
        nodes = [day + int(365 * years) for years in (0, *TENORS)]
        curve.linkTo(ql.ZeroCurve(nodes, [rates[0] / 100, *rates / 100], BASIS))
        return sum(bond.NPV() for bond in built)

    today = zeros.to_numpy()[-1]
    return loop(value, today, today + np.diff(zeros, axis=0), paid)


def loop(value: Callable, today: np.ndarray, moved: np.ndarray, paid: float = 0.0) -> tuple:
    ql.Settings.instance().evaluationDate = date(TODAY)
    before = value(date(TODAY), today)
    ql.Settings.instance().evaluationDate = date(TOMORROW)
    start = time.perf_counter()
    losses = [before - paid - value(date(TOMORROW), levels) for levels in moved[-SAMPLED:]]
    return (time.perf_counter() - start) * WINDOW / SAMPLED, float(np.quantile(losses, LEVEL))


def index_and_volatility() -> pd.DataFrame:
    shocks = np.random.default_rng(2).standard_t(5, (WINDOW + 1, 2)) @ [[0.008, -0.03], [0, 0.03]]
    levels = [100, 20] * np.exp(shocks.cumsum(axis=0) - shocks.sum(axis=0))
    return pd.DataFrame(levels, pd.bdate_range(end=TODAY, periods=WINDOW + 1), ["index", "vol"])


def options(count: int, exercise: str) -> dict[str, risk.Option]:
    """Draw puts and calls within 20% of the money, for up to two years."""
    random = np.random.default_rng(3)
    return {
        f"O{k}": risk.Option(
            "USD",
            TODAY + pd.Timedelta(days=int(random.integers(10, 730))),
            "index",
            ("put", "call")[k % 2],
            random.uniform(80, 120),
            exercise=exercise,
        )
        for k in range(count)
    }


def option_book(held: dict[str, risk.Option], prices: pd.DataFrame) -> risk.Book:
    return risk.book(
        pd.DataFrame({"date": TODAY, "series": list(held), "quantity": 1}),
        prices,
        "USD",
        instruments=held,
        curves={"flat": risk.Curve(pd.DataFrame(100 * RATE, prices.index, [1.0]), "USD", "zero")},
        kinds={"vol": "volatility"},
        volatility={"index": "vol"},
        dividend_yield={"index": DIVIDEND_YIELD},
    )


def quantlib_options(held: dict[str, risk.Option], prices: pd.DataFrame) -> tuple[float, float]:
    """Return the seconds that a window takes, and the VaR of the sampled scenarios."""
    spot, volatility, calendar = ql.SimpleQuote(), ql.SimpleQuote(), ql.NullCalendar()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(spot),
        ql.YieldTermStructureHandle(ql.FlatForward(0, calendar, DIVIDEND_YIELD, BASIS)),
        ql.YieldTermStructureHandle(ql.FlatForward(0, calendar, RATE, BASIS)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(0, calendar, ql.QuoteHandle(volatility), BASIS)
        ),
    )
    american, european = (
        ql.JuQuadraticApproximationEngine(process),
        ql.AnalyticEuropeanEngine(process),
    )
    built = []
    for option in held.values():
        right = ql.Option.Call if option.right == "call" else ql.Option.Put
        expiry, early = date(pd.Timestamp(option.maturity)), option.exercise == "american"
        exercise = (
            ql.AmericanExercise(date(TODAY), expiry) if early else ql.EuropeanExercise(expiry)
        )
        built.append(ql.VanillaOption(ql.PlainVanillaPayoff(right, option.strike), exercise))
        built[-1].setPricingEngine(american if early else european)

    def value(day: ql.Date, levels: np.ndarray) -> float:
        spot.setValue(levels[0])
        volatility.setValue(levels[1] / 100)
        return 100 * sum(option.NPV() for option in built)

    levels = prices.to_numpy()
    return loop(value, levels[-1], levels[-1] * levels[1:] / levels[:-1])


def history_memory() -> float:
    """Forecast ten years of 2,000 bonds, and return this process's peak memory in GB."""
    zeros = zero_rates(WINDOW + TEN_YEARS)
    rows = risk.rolling_book_forecast(bond_book(bonds(2000), zeros, zeros.index[WINDOW]), "blend")
    assert rows["as_of"].nunique() == TEN_YEARS
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def bond_speed() -> Iterator[Ratio]:
    zeros, many, few = zero_rates(WINDOW + 1), bonds(2000), bonds(200)
    theirs, their_var = quantlib_bonds(many, zeros)
    np.testing.assert_allclose(var(bond_book(many, zeros, TODAY), SAMPLED), their_var, rtol=1e-6)
    ours = best_time(lambda: var(bond_book(many, zeros, TODAY)), 5)
    work = "One day's VaR of 2,000 bonds"
    yield Ratio(work, "a QuantLib loop", ours, theirs, 1 / 100)
    yield Ratio(
        work, "200 bonds", ours, best_time(lambda: var(bond_book(few, zeros, TODAY)), 5), 10
    )


def option_speed(exercise: str, times: int) -> Ratio:
    prices, held = index_and_volatility(), options(1000, exercise)
    theirs, their_var = quantlib_options(held, prices)
    np.testing.assert_allclose(var(option_book(held, prices), SAMPLED), their_var, rtol=1e-3)
    ours = best_time(lambda: var(option_book(held, prices)), 5)
    work = f"One day's VaR of 1,000 {exercise.title()} options"
    return Ratio(work, "a QuantLib loop", ours, theirs, 1 / times)


def measure() -> Iterator[Ratio]:
    # First, as a new process starts with the peak memory of its parent.
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        peak = process.submit(history_memory).result()
    yield Ratio("Memory for ten years of 2,000 bonds", "the limit", peak, 2, 1, "GB")
    yield from bond_speed()
    yield option_speed("european", 50)
    yield option_speed("american", 10)
