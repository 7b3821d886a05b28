"""Compiled Black-Scholes prices of European options, and an approximation for American ones.

A European option is worth  phi (S e^(-qT) N(phi d1) - K e^(-rT) N(phi d2)),  with phi = 1 for a
call and -1 for a put. The yield q is the dividends' (Black, Scholes and Merton), the foreign rate
(Garman and Kohlhagen), or r itself for a future (Black). An American option adds the premium for
early exercise of Ju and Zhong (1999), "An approximate formula for pricing American options".
"""

import math
from typing import NamedTuple

import numpy as np

from risk.arrays import Flags, Floats, Indices
from risk.compiled import inlined, kernel, subroutine
from risk.volatility.simd_math import exp, log

_LOWEST_VOLATILITY = 1e-5
#: Stands for a price of zero or less in d1, where an option is worth its discounted payoff.
_LOWEST_PRICE = 1e-200


class OptionTerms(NamedTuple):
    """The expiries, strikes, rights and exercise styles of a batch of options, as arrays."""

    #: Its place among the distinct expiries.
    expiries: Indices
    strikes: Floats
    #: 1 for a call, -1 for a put.
    signs: Floats
    american: Flags


class Scenarios(NamedTuple):
    """The spot prices, volatility moves and rates for pricing options on one underlying."""

    #: Days x scenarios: the underlying, and the factor by which volatilities have grown.
    spot: Floats
    growth: Floats
    #: What each scenario adds to the volatilities after that.
    added: Floats
    #: Expiries x days.
    years: Floats
    #: Expiries x days x scenarios.
    rates: Floats
    yields: Floats


@kernel
def option_prices(options: OptionTerms, volatilities: Floats, market: Scenarios) -> Floats:
    """Return option prices, as options x days x scenarios.

    `volatilities` is options x days, as fractions, before the scenarios' moves.
    """
    days, count = market.spot.shape
    prices, logs, sigma = (
        np.empty((len(volatilities), days, count)),
        np.empty(count),
        np.empty(count),
    )
    for day in range(days):
        spot, growth, added = market.spot[day], market.growth[day], market.added
        for s in range(count):
            logs[s] = log(_LOWEST_PRICE if spot[s] < _LOWEST_PRICE else spot[s])
        for k, expiry in enumerate(options.expiries):
            strike, phi, t = options.strikes[k], options.signs[k], market.years[expiry, day]
            r, q, out = market.rates[expiry, day], market.yields[expiry, day], prices[k, day]
            if t <= 0:
                for s in range(count):
                    out[s] = np.maximum(phi * (spot[s] - strike), 0.0)
                continue
            root, log_strike, own = math.sqrt(t), log(strike), volatilities[k, day]
            for s in range(count):
                moved = own * growth[s] + added[s]
                sigma[s] = _LOWEST_VOLATILITY if moved < _LOWEST_VOLATILITY else moved
            for s in range(count):
                width = sigma[s] * root
                d1 = (logs[s] - log_strike + (r[s] - q[s]) * t) / width + width / 2
                asset = spot[s] * exp(-q[s] * t) * _normal(phi * d1)
                out[s] = phi * (asset - strike * exp(-r[s] * t) * _normal(phi * (d1 - width)))
            if options.american[k]:
                _add_early_exercise(out, spot, strike, phi, t, sigma, r, q)
    return prices


@inlined
def _normal(x: float) -> float:
    """Return the normal distribution function, by Hart's (1968) ratio of polynomials.

    It is right to 1e-15, and unlike the C library's it runs in vector registers.
    """
    a = 34.0 if abs(x) > 34.0 else abs(x)
    p = ((0.0352624965998911 * a + 0.700383064443688) * a + 6.37396220353165) * a + 33.912866078383
    p = ((p * a + 112.079291497871) * a + 221.213596169931) * a + 220.206867912376
    q = ((0.0883883476483184 * a + 1.75566716318264) * a + 16.064177579207) * a + 86.7807322029461
    q = (((q * a + 296.564248779674) * a + 637.333633378831) * a + 793.826512519948) * a
    tail = exp(-0.5 * a * a) * p / (q + 440.413735824752)
    return float(1 - tail if x > 0 else tail)


@subroutine
def _add_early_exercise(
    prices: Floats,
    spot: Floats,
    strike: float,
    phi: float,
    t: float,
    sigma: Floats,
    r: Floats,
    q: Floats,
) -> None:
    """Turn one option's European prices into American ones, in each scenario.

    The names are Ju and Zhong's, for a strike of 1. `k` stands for their alpha / h, which has a
    limit where the rate is zero, and `x` is the log of the critical price. Each loop is free of
    branches, so that it runs in vector registers.
    """
    count, root_t = prices.size, math.sqrt(t)
    carry, discount, k, root = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    lam, x, near, far = np.empty(count), np.zeros(count), np.zeros(count), np.empty(count)
    early = np.empty(count, np.bool_)
    for s in range(count):
        carry[s], discount[s] = exp(-q[s] * t), exp(-r[s] * t)
    for s in range(count):
        k[s] = 2 / sigma[s] ** 2 * (r[s] / (1 - discount[s]) if abs(r[s] * t) > 1e-7 else 1 / t)
    for s in range(count):
        beta = 2 * (r[s] - q[s]) / sigma[s] ** 2
        root[s] = math.sqrt((beta - 1) ** 2 + 4 * k[s])
        lam[s] = (1 - beta + phi * root[s]) / 2
    for s in range(count):
        # Exercise earns the yield of a call's asset or a put's cash, and forgoes the other.
        earned, forgone = (q[s], r[s]) if phi > 0 else (r[s], q[s])
        early[s] = (spot[s] > 0) & ((earned > 0) | ((earned == 0) & (forgone < 0)))
        far[s] = phi * 30.0 * early[s]

    # Newton's method on the smooth-pasting condition, kept within a bracket that it narrows.
    # The first scenario is solved alone, and the others start from its answer.
    for size in (1, count):
        for s in range(1, size):
            x[s] = x[0] * early[s]
        for _ in range(100):
            unsettled = 0
            for s in range(size):
                now, width = x[s], sigma[s] * root_t
                critical, held, _paid, density, h_a = _at_boundary(
                    now, phi, (r[s] - q[s]) * t, width, carry[s], discount[s]
                )
                gap = h_a * lam[s] - phi * critical * (1 - held)
                slope = critical * (phi * (1 - held) * (lam[s] - 1) + density / width)
                low, high = (now, far[s]) if phi * gap < 0 else (near[s], now)
                trial = now - gap / slope
                inside = (trial - low) * (high - trial) >= 0
                x[s], near[s], far[s] = trial if inside else (low + high) / 2, low, high
                unsettled += abs(x[s] - now) > (1e-7 if inside else 1e-11)
            if not unsettled:
                break

    for s in range(count):
        width = sigma[s] * root_t
        critical, held, paid, density, h_a = _at_boundary(
            x[s], phi, (r[s] - q[s]) * t, width, carry[s], discount[s]
        )
        distance, share = log(spot[s] / strike) - x[s], k[s] / root[s] ** 2
        # The European price's derivative by time there; by h it is this over r e^(-rT).
        by_time = critical * (density * width / (2 * t) - phi * q[s] * held) + phi * r[s] * paid
        b = -discount[s] * k[s] * share / 2
        c = (
            -phi
            / root[s]
            * (2 * by_time / (sigma[s] ** 2 * h_a) + discount[s] * k[s] * (1 - share))
        )
        chi, premium = (b * distance + c) * distance, h_a * exp(lam[s] * distance)
        premium = min(premium / (1 - chi), h_a) if chi < 1 else premium
        near[s] = strike * premium if early[s] & (phi * distance < 0) & (h_a > 0) else 0.0
    for s in range(count):
        prices[s] = np.maximum(prices[s] + near[s], phi * (spot[s] - strike))


@inlined
def _at_boundary(
    x: float, phi: float, drift: float, width: float, carry: float, discount: float
) -> tuple[float, float, float, float, float]:
    """Return the Black-Scholes terms at an American option's early-exercise price e^x.

    For a strike of 1, they are that price, the discounted N(phi d1), N(phi d2) and normal density
    at d1, and the exercise value less the European price.
    """
    critical, d1 = exp(x), (x + drift) / width + width / 2
    held, paid = carry * _normal(phi * d1), discount * _normal(phi * (d1 - width))
    density = carry * exp(-0.5 * d1 * d1) / math.sqrt(2 * math.pi)
    return critical, held, paid, density, phi * (critical * (1 - held) - (1 - paid))
