"""Price, rate and holdings files in a bucket give what they give in a folder."""

import httpx
import numpy as np
import pandas as pd
import pytest

from flows.deployments.report_server import served_report
from tasks.lake import Lake
from tasks.pipeline import run_pipeline
from tasks.settings import load_settings
from tasks.storage import write_file
from tests.desk import random_prices
from tests.flows.cli.commands import tailwatch  # noqa: F401
from tests.flows.team.lakes import assert_same_figures, figures
from tests.s3_server import TOKEN, error

CONFIGURATION = """
lake = "{0}/lake"
window = 100
models = ["hs"]
universes.US = {{ file = "{0}/prices.csv", currency = "USD", forecast = false }}
fx = {{ file = "{0}/rates.csv", per = "EUR" }}
books.FUND = {{ holdings = "{0}/holdings.csv", currency = "EUR" }}
"""


@pytest.fixture
def places(s3, tmp_path):
    prices = pd.DataFrame({"ACME": random_prices(1), "BOLT": random_prices(2)})
    rates = (random_prices(3) / 90).round(4).to_frame("USD")
    losses = pd.DataFrame({"loss": -np.log(prices["ACME"]).diff().dropna(), "var": 0.025})
    files = {"prices": prices, "rates": rates, "losses": losses}
    texts = {name: table.to_csv(index_label="date") for name, table in files.items()}
    texts["holdings"] = "series,quantity\nACME,100\nBOLT,-40\n"
    places = [str(tmp_path), f"s3://{s3.new_bucket()}"]
    for place in places:
        for name, text in texts.items():
            write_file(f"{place}/{name}.csv", text.encode())
    return places


@pytest.mark.slow
def test_a_book_is_the_same_in_a_bucket_and_a_folder(places, tailwatch, tmp_path):  # noqa: F811
    shown = []
    for place in places:
        (tmp_path / "tailwatch.toml").write_text(CONFIGURATION.format(place))
        assert not run_pipeline(load_settings("tailwatch.toml")).problems
        shown.append(tailwatch("book", "FUND", "--format", "csv"))
        assert tailwatch("verify").status == 0
    assert shown[1].out == shown[0].out and "BOLT" in shown[1].out
    assert len(Lake(f"{places[1]}/lake").read("published", "FUND"))
    assert_same_figures(*(figures(f"{place}/lake") for place in places))


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "prices {0}/prices.csv --ticker ACME",
        "forecast {0}/prices.csv --ticker ACME --model hs --window 100",
        "backtest {0}/losses.csv --level 0.99",
        "book {0}/holdings.csv {0}/prices.csv --model hs --window 100 --currency EUR "
        "--quote ACME=USD --quote BOLT=USD --rates {0}/rates.csv --per EUR",
    ],
    ids=lambda command: command.split()[0],
)
def test_a_command_reads_a_bucket_as_it_does_a_folder(places, tailwatch, command):  # noqa: F811
    here, there = (tailwatch(*command.format(one).split(), "--format", "csv") for one in places)
    assert (here.status, there.status) == (0, 0), there.err
    assert there.out == here.out != ""


def test_the_report_is_served_from_the_bucket(places, s3):
    write_file(f"{places[1]}/lake/reports/index.html", b"Figures")
    with served_report(Lake(f"{places[1]}/lake"), 0, or_any=True) as address:
        assert httpx.get(address, trust_env=False).text == "Figures"
        s3.front = lambda request: error(403, "AccessDenied")
        refused = httpx.get(address, trust_env=False)
    assert refused.status_code == 503 and TOKEN not in refused.text


def test_a_file_that_is_not_there_is_named_by_its_address(places, tailwatch):  # noqa: F811
    ended = tailwatch("prices", f"{places[1]}/other.csv")
    assert ended.status == 2 and f"{places[1]}/other.csv: there is no such file" in ended.err
    assert "no bucket named nowhere" in tailwatch("prices", "s3://nowhere/prices.csv").err
    assert "gs:// addresses are not supported" in tailwatch("prices", "gs://desk/prices.csv").err
