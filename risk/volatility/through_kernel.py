"""Fitting volatility models of order (1, 1) with our compiled optimiser. arch fits other orders."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from risk import arma
from risk.arrays import Flags, Floats
from risk.compiled import Callback
from risk.distributions import MAX_DF, MAX_SKEW, MIN_DF, Law
from risk.volatility.base import most_likely
from risk.volatility.likelihood import likelihood, sigmas
from risk.volatility.optimiser import Region, maximise
from risk.volatility.through_arch import ArchVolatility

#: Keeps a variance positive, for data with a mean square of 1.
MIN_OMEGA = 1e-8
MAX_PERSISTENCE = 1 - 1e-6

_SHAPE_BOUNDS, _SHAPE_START = [(1 / MAX_DF, 1 / MIN_DF), (-MAX_SKEW, MAX_SKEW)], [1 / 7, 0.0]
_LONG_WINDOW = 750
# How many observations near the mean are tried as cusps, and from how many of them to climb.
_CUSPS, _CUSPS_CLIMBED = 120, 4
# A cusp's very tip would leave the fit to the rounding of that one observation.
_OFF_THE_TIP = 1e-8


@dataclass(frozen=True)
class Search:
    """A variance recursion, with the starting values and constraints of its parameters."""

    recursion: Callback
    #: Points from which to climb, the most promising first.
    starts: Sequence[Sequence[float]]
    #: The least and the most of each. One whose bounds are equal is not the model's, and stays.
    bounds: Sequence[tuple[float, float]]
    #: A row (a, c) asks that a . theta >= c.
    constraints: Sequence[Sequence[float]] = ()
    #: Whether the recursion takes the size of a residual, and so has a kink where one is 0.
    has_kinks: bool = False
    #: Where this many first starts agree on a long window, the others add nothing.
    agreeing: int | None = None

    def quorum(self, windows: Floats) -> int | None:
        return self.agreeing if windows.shape[1] >= _LONG_WINDOW else None

    def region(self, orders: tuple[int, int] | None, shapes: int) -> Region:
        """Return the constraints on the volatility's, the mean's and the shape's parameters."""
        own, means = len(self.bounds), 0 if orders is None else 1 + sum(orders)
        low, high = np.transpose(
            [*self.bounds, *[(-np.inf, np.inf)] * means, *_SHAPE_BOUNDS[:shapes]]
        )
        size, free = low.size, low < high

        def placed(rows: Floats, first: int) -> Floats:
            spare = size - first - (rows.shape[1] - 1)
            return np.column_stack([np.pad(rows[:, :-1], [(0, 0), (first, spare)]), rows[:, -1]])

        floors = np.column_stack([np.eye(size), low])[free & np.isfinite(low)]
        limits = [
            floors,
            -np.column_stack([np.eye(size), high])[free & np.isfinite(high)],
            placed(np.reshape(self.constraints, (-1, own + 1)), 0),
            *([] if orders is None else [placed(arma.limits(*orders), own + 1)]),
        ]
        smooth = free.copy()
        smooth[own : own + means] = not self.has_kinks
        return Region(np.ascontiguousarray(np.vstack(limits)), len(floors), free, smooth)


@dataclass(frozen=True)
class KernelVolatility(ArchVolatility):
    """A volatility model whose order (1, 1) is fitted by our compiled optimiser, not arch.

    Its parameters and the start of its recursion are the same as arch's.
    """

    @abstractmethod
    def search(self) -> Search: ...

    def has_cusps(self, thetas: Floats) -> Flags:
        """Flag the fits whose likelihood has a sharp peak wherever the mean equals a return."""
        return np.zeros(len(thetas), dtype=bool)

    def fit_rows(self, rows: Floats, law: Law, with_mean: bool) -> Floats:
        if self.order != (1, 1):
            return super().fit_rows(rows, law, with_mean)
        search, shapes = self.search(), len(law.shape_names)
        own, lags = len(search.bounds), sum(self.arma)
        after = [0.0] * with_mean + _SHAPE_START[:shapes]
        starts = np.array([[*start, *after] for start in search.starts])
        orders = (0, 0) if with_mean else None
        fits, values = self._climb(rows, orders, shapes, starts, search.quorum(rows))
        # An unstable maximum may have hidden a stable one.
        if (again := np.isinf(values)).any():
            tries = [self._climb(rows[again], orders, shapes, start[None]) for start in starts]
            fits[again], values[again] = most_likely(tries)
        if with_mean and not lags and (rough := self.has_cusps(fits[:, :own])).any():
            fits[rough], values[rough] = self._among_cusps(rows[rough], fits[rough], values[rough])
        if lags:
            fits[np.isinf(values)] = starts[0]
            tries = []
            for terms in arma.starts(*self.arma):
                start = np.insert(fits, [own + 1] * lags, terms, axis=1)
                tries.append(self._climb(rows, self.arma, shapes, start[:, None]))
            fits, values = most_likely(tries, own + 1, self.arma)

        theta, mean, shape = np.split(fits, [own, fits.shape[1] - shapes], axis=1)
        shape[:, :1] = 1 / shape[:, :1]
        kept = [low < high for low, high in search.bounds]
        found = np.hstack([mean if with_mean else np.zeros((len(rows), 1)), theta[:, kept], shape])
        found[np.isinf(values)] = np.nan
        return found

    def _climb(
        self,
        rows: Floats,
        orders: tuple[int, int] | None,
        shapes: int,
        starts: Floats,
        enough: int | None = None,
    ) -> tuple[Floats, Floats]:
        """Maximise the likelihood of each window. An unstable fit counts as failed."""
        search = self.search()
        own = len(search.bounds)
        problem = likelihood(rows, search.recursion, own, orders)
        fits, values = maximise(problem, search.region(orders, shapes), starts, enough)
        if self.may_be_unstable:
            e = rows if orders is None else rows - fits[:, own : own + 1]
            if orders is not None and orders != (0, 0):
                _, ar, ma, _ = np.split(fits, np.cumsum([own + 1, *orders]), axis=1)
                e = e - arma.predictions(e, ar, ma)[:, :-1]
            z = e / sigmas(search.recursion, fits[:, :own], e)[:, :-1]
            values[[not self.is_stable(*each) for each in zip(fits[:, :own], z, strict=True)]] = (
                np.inf
            )
        return fits, values

    def _among_cusps(self, rows: Floats, fits: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Refit with the mean fixed at each nearby return, and keep each window's best fit.

        The likelihood has a sharp peak (a cusp) at each, which the optimiser cannot leave.
        """
        search = self.search()
        own = len(search.bounds)
        problem = likelihood(rows, search.recursion, own, (0, 0))
        region = search.region((0, 0), fits.shape[1] - own - 1)
        held, still = region.smooth, np.zeros_like(region.free)
        nearest = np.argsort(np.abs(rows), axis=1, kind="stable")[:, :_CUSPS]
        means = np.take_along_axis(rows, nearest, axis=1) + _OFF_THE_TIP
        for _ in range(2):
            tries = [(fits, values)]
            for some in np.array_split(np.sort(means), _CUSPS_CLIMBED, axis=1):
                starts = np.repeat(fits[:, None], some.shape[1], axis=1)
                starts[:, :, own] = some
                best, _ = maximise(problem, region._replace(free=still, smooth=still), starts)
                tries.append(maximise(problem, region._replace(free=held), best[:, None]))
            fits, values = most_likely(tries)
        return fits, values

    def sigma(self, parameters: Floats, residuals: Floats) -> Floats:
        if self.order != (1, 1):
            return super().sigma(parameters, residuals)
        unit = parameters[:, :1]
        return unit * sigmas(self.search().recursion, parameters[:, 1:], residuals / unit)
