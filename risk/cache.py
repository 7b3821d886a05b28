"""A cache that lets several risk models share one volatility fit."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

Result = TypeVar("Result")


class FitCache:
    """A cache of volatility fits, so that models that need the same fit compute it once.

    `vwhs-garch` and `fhs-garch` are such a pair, and so are `fhs-gjr` and `blend`. Entries are
    found by the data that they were made from, so a cache never changes a result. Threads may share
    one. It grows for as long as it lives, and is empty after pickling.

    Examples
    --------
    >>> import numpy as np
    >>> import risk
    >>> returns, cache = np.random.default_rng(0).normal(0, 0.01, 300), risk.FitCache()
    >>> for name in ("vwhs-garch", "fhs-garch"):  # The second makes no fit of its own.
    ...     print(len(risk.rolling_forecast(returns, name, window=250, cache=cache)))
    102
    102
    """

    def __init__(self) -> None:
        self._results: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.Lock] = {}

    def __reduce__(self) -> tuple[type["FitCache"], tuple[()]]:
        return FitCache, ()

    def _get(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._results:
                self._results[key] = compute()
            return cast(Result, self._results[key])
