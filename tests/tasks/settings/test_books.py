import pytest

from flows.deployments.schedules import plan_schedules
from tasks.errors import SettingsError
from tasks.settings import load_settings

SERIES = """
[series]
SAP = { yahoo = "SAP.DE", calendar = "XETR", currency = "EUR" }
IBM = { yahoo = "IBM", calendar = "XNYS", currency = "USD" }

[books.FUND]
holdings = "fund.csv"
currency = "eur"
"""


def load(folder, text):
    (folder / "tailwatch.toml").write_text(SERIES + text)
    return load_settings(folder / "tailwatch.toml")


def test_files_are_beside_the_configuration_and_a_book_waits_for_its_last_region(tmp_path):
    settings = load(tmp_path, '[fx]\nfile = "rates.csv"\nper = "usd"')
    assert (settings.books["FUND"].holdings, settings.books["FUND"].currency) == (
        tmp_path / "fund.csv",
        "EUR",
    )
    assert (settings.fx.file, settings.fx.base) == (tmp_path / "rates.csv", "USD")
    homes = {one.name: one.series for one in plan_schedules(settings)}
    assert homes == {"europe": ("SAP",), "us": ("IBM", "FUND")}


def test_a_books_own_horizon_serves_its_limits_alone(tmp_path):
    limit = 'horizons = [20]\n[limits.ucits]\nof = "{}"\nmeasure = "var"\nhorizon = 20\nshare = 0.2'
    assert load(tmp_path, limit.format("FUND")).books["FUND"].horizons == (1, 20)
    with pytest.raises(SettingsError, match="needs a horizon of 20 days"):
        load(tmp_path, limit.format("IBM"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('proxy = "IBN"', "did you mean 'IBM'"),
        ('calender = "XETR"', "did you mean 'calendar'"),
        ('[fx]\nfile = "rates.csv"', "which currency the rates are for"),
        ('[fx]\nsource = "ecb"\nper = "USD"', "are per EUR"),
        ('[fx]\nper = "EUR"', "give one source of rates"),
        ("[scenarios.a]\nshocks = { IBM = -1 }", "scenarios.a: .*must stay above zero"),
        ("[scenarios.a]\nshocks = { IBM = -20 }", "such as -0.20 for a fall of 20%"),
        ("[scenarios.a]\nshocks = { IBN = -0.2 }", "did you mean 'IBM'"),
        ("[scenarios.a]\nstart = 2020-03-23\nend = 2020-02-19", "must be before the end"),
        ("[scenarios.a]\nstart = 2020-03-23", "give either start and end"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(SettingsError, match=message):
        load(tmp_path, text)
