"""Hashes of the inputs to bond and derivative scenarios, to detect that an input changed."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from risk.arrays import Floats
from risk.books.market import Market
from risk.books.positions import Positions
from risk.instruments.factors import Factor

Hashes = NDArray[np.uint64]


def instrument_fingerprints(positions: Positions, window: int) -> NDArray[np.int64]:
    """Return a hash for each day of the inputs to the bonds' and derivatives' scenarios.

    It covers their terms, quantities and prices, and their risk factors' moves in the window.
    """
    market, days, net = positions.market, positions.days, positions.net
    result = np.zeros(days.size, dtype=np.uint64)
    tomorrow = _mix(market.calendar[days + 1].view(np.uint64))
    for batch in net.batches:
        if batch.members[0].linear:
            continue
        terms = [f"{each.name} {each.instrument} {each.links}" for each in batch.members]
        hashes = pd.util.hash_array(np.array(terms, dtype=object))[:, None]
        for numbers in (net.quantities[batch.lines], batch.unit_values, batch.marks.price):
            hashes = _mix(hashes ^ _bits(numbers))
        hashes = _mix(hashes ^ _bits(np.where(batch.alive, batch.marks.own, 0.0)) ^ tomorrow)
        windows: dict[Factor, Hashes] = {}
        for k, member in enumerate(batch.members):
            for factor in member.factors:
                if factor not in windows:
                    windows[factor] = _window(market, factor, days, window)
                counts = batch.alive[k] | (factor == member.factors[-1])
                hashes[k] += windows[factor] * counts
        result += (_mix(hashes) * net.held[batch.lines]).sum(axis=0, dtype=np.uint64)
    return result.view(np.int64)


def _window(market: Market, factor: Factor, days: NDArray[np.int64], window: int) -> Hashes:
    """Hash a factor's level on each day, and its dated moves in the window."""
    history, first = market.history(factor), max(int(days.min()) - window + 1, 0)
    span = slice(first, int(days.max()) + 1)
    level, moves = (np.atleast_2d(each[..., span]) for each in (history.level, history.moves))
    tenors = market.curves[factor.name].tenors if factor.source == "curve" else np.zeros(1)
    # A tenor counts only on the days that have it, so a new one changes no earlier fingerprint.
    counts = ~np.isnan(level) | (factor.source != "curve")
    levels, daily = (
        (_mix(_bits(each) ^ _bits(tenors)[:, None]) * counts).sum(axis=0, dtype=np.uint64)
        for each in (level, moves)
    )
    dated = _mix(daily ^ market.days[span].view(np.uint64)) + history.proxied[span]
    sums = np.append(np.uint64(0), np.cumsum(dated, dtype=np.uint64))
    places = days - first
    return _mix((sums[places + 1] - sums[np.maximum(places + 1 - window, 0)]) ^ levels[places])


def _bits(numbers: Floats) -> Hashes:
    """Hash floats, ignoring their last 12 bits, which may differ between processors."""
    bits = np.where(np.isnan(numbers), np.inf, numbers + 0.0).view(np.uint64)
    return _mix((bits + np.uint64(2**11)) >> np.uint64(12))


def _mix(hashes: Hashes) -> Hashes:
    return pd.util.hash_array(hashes.ravel()).reshape(hashes.shape)
