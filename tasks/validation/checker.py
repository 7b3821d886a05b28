"""Find the rows that fail each rule, asking Great Expectations about each value only once.

An expectation costs about 13 ms, whatever the number of rows, and its answer depends on the value
alone. So rows that an earlier run judged keep their answers, and so do the few counts and flags
that nearly all rows of all series share.
"""

import gc
import hashlib
import json
import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from importlib import import_module

import numpy as np
import numpy.typing as npt

from tasks.validation.rules import Rule

Floats = npt.NDArray[np.float64]
Rows = npt.NDArray[np.intp]

_COUNTS = np.arange(10.0)

# Great Expectations keeps its current context in a global, and holds the GIL in any case.
_one_at_a_time = threading.RLock()
_failing_counts: dict[tuple[float | None, float], Floats] = {}


class Checker:
    """Runs the rules for one series. Pass an earlier checker's `judged` to reuse its results."""

    def __init__(self, judged: str = "") -> None:
        self._earlier = json.loads(judged or "{}")
        self._answers: dict[str, dict[str, tuple[int, list[int]]]] = defaultdict(dict)

    @property
    def judged(self) -> str:
        """The results as JSON: by rule, a hash of the values, their number, and the failures."""
        return json.dumps(self._answers, separators=(",", ":"))

    def failures(self, suite: Sequence[Rule], measures: Mapping[str, Floats]) -> dict[Rule, Rows]:
        """Return the indices of the rows that fail each rule, in the suite's order."""
        columns = {rule: np.asarray(measures[rule.measure], dtype=float) for rule in suite}
        earlier = {rule: self._recall(rule, column) for rule, column in columns.items()}
        news = {rule: column[earlier[rule][0] :] for rule, column in columns.items()}
        failing = _failing({rule: np.unique(new[~np.isnan(new)]) for rule, new in news.items()})
        found = {}
        for rule, (known, failed) in earlier.items():
            failed = failed + (known + np.flatnonzero(np.isin(news[rule], failing[rule]))).tolist()
            self._answers[rule.name][_digest(rule, columns[rule])] = len(columns[rule]), failed
            found[rule] = np.array(failed, dtype=np.intp)
        return found

    def _recall(self, rule: Rule, column: Floats) -> tuple[int, list[int]]:
        """Return how many of the first values were checked before, and which of them failed."""
        answers = {**self._earlier.get(rule.name, {}), **self._answers[rule.name]}
        same = [
            (rows, failed)
            for digest, (rows, failed) in answers.items()
            if digest == _digest(rule, column[:rows])
        ]
        return max(same, default=(0, []))


def warm_up() -> None:
    """Import Great Expectations, which takes seconds."""
    with _one_at_a_time:
        was_collecting = gc.isenabled()
        gc.disable()  # It would go through the new modules again and again, and find nothing.
        try:
            import_module("tasks.validation.expectations")
        finally:
            if was_collecting:
                gc.enable()


def _failing(values: Mapping[Rule, Floats]) -> dict[Rule, Floats]:
    """Return for each rule a set of failing values that covers all those given."""
    found = {}
    asked = {}
    for rule, column in values.items():
        counts = _failing_counts.get((rule.least, rule.most))
        if not len(column) or (counts is not None and np.isin(column, _COUNTS).all()):
            found[rule] = column if counts is None else counts
        else:
            asked[rule] = np.union1d(column, _COUNTS)
    if asked:
        with _one_at_a_time:
            warm_up()
            from tasks.validation.expectations import failing

            for rule, failed in failing(asked).items():
                found[rule] = failed
                _failing_counts[rule.least, rule.most] = np.intersect1d(failed, _COUNTS)
    return found


def _digest(rule: Rule, column: Floats) -> str:
    bounds = f"{rule.least!r} {rule.most!r}".encode()
    return hashlib.sha256(bounds + column.tobytes()).hexdigest()[:24]
