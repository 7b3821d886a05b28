import pytest

from tests.desk import Desk, random_prices


@pytest.fixture
def desk(tmp_path):
    """One series of 160 prices, a window of 100 and two quick models."""
    return Desk(tmp_path).add("A", random_prices())


@pytest.fixture
def days(desk):
    return desk.prices["A"].index
