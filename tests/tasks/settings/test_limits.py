"""A limit that could never be computed is refused when the configuration is read."""

import pytest

from tasks.errors import SettingsError
from tasks.settings import load_settings

CONFIGURATION = """
models = ["hs", "age"]
{top}
[series.DAX]
embedded = "sp500"
[series.MEMBER]
embedded = "sp500"
forecast = false
[books.FUND]
holdings = "holdings.csv"
currency = "USD"
[scenarios.crash]
shocks = {{ DAX = -0.2 }}
[scenarios.delta]
shocks = {{ DAX = -0.01 }}
[limits.desk]
{keys}
"""


@pytest.fixture
def load(tmp_path):
    def load(keys, top=""):
        path = tmp_path / "tailwatch.toml"
        path.write_text(CONFIGURATION.format(top=top, keys=keys.replace("; ", "\n")))
        return load_settings(path).limits["desk"]

    return load


@pytest.mark.parametrize(
    ("keys", "terms"),
    [
        ("share = 0.2; horizon = 20", "20-day 99% VaR, at most 20% of net value"),
        ('measure = "ES"; amount = 1_000_000', "1-day 97.5% ES, at most 1,000,000"),
        ('measure = "Lehman"; share = 0.3', "Loss in Lehman, at most 30% of net value"),
        ('measure = "Exposure"; share = 2', "Exposure, at most 200% of net value"),
        ('measure = "DV01"; amount = 900', "Net dv01, at most 900 either way"),
        ('measure = "delta"; amount = 900', "Loss in delta, at most 900"),
        ('group = "Banks"; amount = 5', "1-day 99% VaR of the group Banks, at most 5"),
        (
            'times = 2; benchmark = "DAX"; warn_at = 0.8',
            "1-day 99% VaR, at most 2 times that of DAX, with a warning at 80% of that",
        ),
    ],
)
def test_a_limit_is_put_into_words(load, keys, terms):
    assert load(f'of = "FUND"; {keys}', "horizons = [20]").terms == terms


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("share = 0.2", "limits.desk.of: this key is missing"),
        ('of = "FOND"; share = 0.2', "did you mean 'FUND'"),
        ('of = "MEMBER"; share = 0.2', "has forecast = false"),
        ('of = "DAX"; times = 2; benchmark = "MEMBER"', "has forecast = false"),
        ('of = "DAX"; share = 0.2; group = "Banks"', "only the holdings of a book"),
        ('of = "DAX"; share = 2; measure = "exposure"', "only for books"),
        ('of = "FUND"; share = 200; measure = "exposure"', "write 2 for 200%"),
        ('of = "FUND"; amount = 5; measure = "dv01"; horizon = 5', "no horizon"),
        ('of = "FUND"; amount = 5; measure = "Stressed VaR 99%"; group = "A"', "not computed for"),
        ('of = "FUND"', "give one of share"),
        ('of = "FUND"; share = 0.2; amount = 5', "give one of share"),
        ('of = "FUND"; share = 20', "write 0.2 for 20%"),
        ('of = "FUND"; share = 0', "greater than 0"),
        ('of = "FUND"; shares = 0.2', "did you mean 'share'"),
        ('of = "FUND"; times = 2', "go together"),
        ('of = "FUND"; times = 2; benchmark = "FUND"', "its own benchmark"),
        ('of = "FUND"; share = 0.2; warn_at = 80', "write 0.8 for 80%"),
        ('of = "FUND"; share = 0.2; warn_at = 1', "under 1"),
        ('of = "DAX"; amount = 5', "DAX has no position"),
        ('of = "FUND"; share = 0.2; level = 0.95', "level 0.95, which is not computed"),
        ('of = "FUND"; share = 0.2; horizon = 20', r"write horizons = \[1, 20\]"),
        ('of = "FUND"; share = 0.2; horizon = 2.5', "whole number"),
        ('of = "FUND"; share = 0.2; measure = "crush"', "did you mean 'crash'"),
        ('of = "DAX"; share = 0.2; measure = "crash"', "only for books"),
        ('of = "FUND"; share = 0.2; measure = "crash"; level = 0.99', "no level"),
    ],
)
def test_a_mistake_is_named(load, keys, message):
    with pytest.raises(SettingsError, match=message):
        load(keys)


def test_a_horizon_must_be_computed_for_the_lead(load):
    with pytest.raises(SettingsError, match="add 'hs' to horizon_models"):
        load('of = "DAX"; share = 0.2; horizon = 5', 'horizons = [5]\nhorizon_models = ["age"]')
