"""A small desk, and a list of the jobs that its runs perform."""

from types import SimpleNamespace

import pytest

from tasks.pipeline import driver
from tests.desk import Desk, random_prices


@pytest.fixture
def desk(tmp_path):
    """One series of 160 prices, a window of 100 and two quick models."""
    return Desk(tmp_path).add("A", random_prices())


@pytest.fixture
def days(desk):
    return desk.prices["A"].index


@pytest.fixture
def jobs(monkeypatch):
    """`done` lists the function and series of each job performed. `before` is called with each."""
    seen, perform = SimpleNamespace(done=[], before=None), driver.perform

    def watched(call):
        if seen.before:
            seen.before(call)
        seen.done.append((call.function.__name__, call.name))
        return perform(call)

    monkeypatch.setattr(driver, "perform", watched)
    return seen
