"""Find the rows that fail each rule, asking Great Expectations about each value only once.

An expectation costs about 13 ms, whatever the number of rows, and its answer depends on the value
alone. So rows that an earlier run judged keep their answers, and so do the few counts and flags
that nearly all rows of all series share. `together` puts many series into one call.
"""

import gc
import hashlib
import json
import threading
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextvars import copy_context
from importlib import import_module
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt
from greenlet import getcurrent, greenlet  # type: ignore[import-untyped]

from tasks.validation.rules import Rule

Floats = npt.NDArray[np.float64]
Rows = npt.NDArray[np.intp]
Result = TypeVar("Result")

_COUNTS = np.arange(10.0)
_AT_ONCE = 100  # series, whose histories are all in memory meanwhile

# Great Expectations keeps its current context in a global, and holds the GIL in any case.
_one_at_a_time = threading.RLock()
_failing_counts: dict[tuple[float | None, float], Floats] = {}


class Checker:
    """Runs the validation rules on one series, and caches which values passed and failed.

    Pass an earlier checker's `judged` to reuse its results.
    """

    def __init__(self, judged: str = "") -> None:
        self._earlier = json.loads(judged or "{}")
        self._answers: dict[str, dict[str, tuple[int, list[int]]]] = defaultdict(dict)

    @property
    def judged(self) -> str:
        """The cached validation results as JSON, from which a later `Checker` can resume.

        For each rule they have a hash of the values, their number, and the failures.
        """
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
        """Look up a rule's cached result: how many leading values it covers, and which failed."""
        answers = {**self._earlier.get(rule.name, {}), **self._answers[rule.name]}
        same = [
            (rows, failed)
            for digest, (rows, failed) in answers.items()
            if digest == _digest(rule, column[:rows])
        ]
        return max(same, default=(0, []))


class _Paused(greenlet):  # type: ignore[misc]
    """A validation that runs as a greenlet, and pauses so that its checks can join a batch."""


def together(functions: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run several series' validations, batching their calls to Great Expectations.

    Each runs until it has values to be checked. These are checked together, and all go on. It is
    all one thread, so the results are those of calling the functions one after the other.
    """
    results: dict[int, Result] = {}
    for first in range(0, len(functions), _AT_ONCE):
        running = {first + i: _Paused(one) for i, one in enumerate(functions[first:][:_AT_ONCE])}
        for function in running.values():
            function.gr_context = copy_context()
        answer: tuple[Any, ...] = ()
        while running:
            questions = defaultdict(list)
            for place, function in list(running.items()):
                given = function.switch(*answer)
                if function.dead:
                    results[place] = given
                    del running[place]
                else:
                    for rule, values in given.items():
                        questions[rule].append(values)
            asked = {rule: np.unique(np.concatenate(parts)) for rule, parts in questions.items()}
            answer = (_ask(asked) if asked else {},)
    return [results[place] for place in range(len(functions))]


def _ask(values: Mapping[Rule, Floats]) -> Mapping[Rule, Floats]:
    """Run validation rules in Great Expectations, and return each rule's failing values.

    In a batch, the result may include other series' values.
    """
    current = getcurrent()
    if isinstance(current, _Paused) and current.parent is not None:
        answer: Mapping[Rule, Floats] = current.parent.switch(values)
        return answer
    with _one_at_a_time:
        warm_up()
        from tasks.validation.expectations import failing

        return failing(values)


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
    """Return the values that fail each validation rule, from a cache or Great Expectations.

    They may include values that were not given.
    """
    found = {}
    asked = {}
    for rule, column in values.items():
        counts = _failing_counts.get((rule.least, rule.most))
        if not len(column) or (counts is not None and np.isin(column, _COUNTS).all()):
            found[rule] = column if counts is None else counts
        else:
            asked[rule] = np.union1d(column, _COUNTS)
    answer = _ask(asked) if asked else {}
    for rule in asked:
        found[rule] = answer[rule]
        _failing_counts[rule.least, rule.most] = _COUNTS[np.isin(_COUNTS, answer[rule])]
    return found


def _digest(rule: Rule, column: Floats) -> str:
    bounds = f"{rule.least!r} {rule.most!r}".encode()
    return hashlib.sha256(bounds + column.tobytes()).hexdigest()[:24]
