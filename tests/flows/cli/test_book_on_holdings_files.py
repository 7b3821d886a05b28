"""`tailwatch book` on holdings in the layouts of brokers, funds and people's own sheets.

The last closes are AAA 100, BBB 50, CCC 20 and DDD-B 300.
"""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

from tasks.settings import load_settings
from tests.flows.cli.commands import tailwatch as tailwatch

FILES = Path(__file__).parents[2] / "data" / "holdings-files"
IN_EUROS = f"--currency EUR --per EUR --rates {FILES}/rates"


@pytest.fixture
def book(tailwatch):
    def run(name, options="", prices=FILES / "prices.csv"):
        usual = "--model hs --window 250 --table figures --format json"
        level = "" if "--level" in options else "--level 0.99"
        words = f"{usual} {level} {options}".split()
        return tailwatch("book", FILES / f"{name}.csv", prices, *words)

    return run


def figure(ended, name="value"):
    assert ended.status == 0, ended.err
    return json.loads(ended.out)[0][name]


@pytest.mark.parametrize(
    ("name", "options", "value"),
    [
        ("trades", "--trades", 200_800),
        ("positions-then-trades", "", 210_000),
        ("quote-date", "", 210_000),
        ("lots-by-purchase-date", "", 200_000),
        ("two-funds", "--account ONE", 200_000),
        ("two-funds", "--account all", 200_600),
        ("report-date-digits", "", 200_000),
        ("short-in-signal", "", 75_000),
        ("fund-currency", f"--currency USD --per EUR --rates {FILES}/rates.csv", 100_666.67),
        ("empty-date-column", "", 210_000),
        ("ex-dividend-date", "", 210_000),
        ("title-with-date", "", 215_000),
        ("blank-header", "", 2_000),
        ("summary-then-lots", "", 200_500),
        ("sections", "", 200_500),
        ("name-for-ticker", "", 200_000),
        ("shares-held", "", 200_000),
        ("qty-cash-total", "", 202_500),
        ("money-fund", "", 202_400),
        ("isin-amount", "--series-column ISIN --quantity-column Amount", 12_500_000),
        ("weights-only", "--value 1000000", 1_000_000),
        ("ticker-spellings", "--unpriced omit", 231_000),
        ("ticker-spellings", "--alias NOPE=CCC --alias XS0000000001=CCC", 241_100),
    ],
)
def test_the_value_is_right_and_nothing_is_doubted(book, name, options, value):
    ended = book(name, options)
    assert figure(ended) == pytest.approx(value, abs=0.01)
    assert ("Warning" in ended.err) == (options == "--account all")


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("trades", "list of trades.*--trades"),
        ("two-funds", "'ONE', 'TWO'.*--account"),
        ("same-ticker-two-companies", "BETA INC.*BRAVO AG"),
        ("fund-currency", "exchange rates.*--rates"),
        ("put-as-shares", "put option.*terms are missing"),
        ("option-symbols", "option BBB +250117P00055000 has no volatility"),
        ("ticker-like-currency", "no prices.*'NOK'.*quoted in USD"),
        ("isin-amount", "--quantity-column Amount"),
        ("weights-only", "--value"),
        ("ticker-spellings", "no prices of 2 .*'XS0000000001', 'NOPE'"),
    ],
)
def test_a_doubt_is_refused_with_its_cause_and_flags_that_exist(book, tailwatch, name, said):
    ended = book(name)
    assert (ended.status, ended.out) == (2, "")
    assert re.search(said, ended.err)
    assert "did you mean" not in ended.err
    flags = set(re.findall(r"--[a-z-]+", tailwatch("book", "--help").out))
    assert set(re.findall(r"--[a-z-]+", ended.err)) <= flags


def test_a_multiplier_is_applied_only_when_asked_for(book):
    ended = book("multiplier")
    assert figure(ended, "exposure") == 102_000
    advice = re.search(r"Warning: 'BBB' has a multiplier of 50.*?(--\S+ \S+)", ended.err)
    assert figure(book("multiplier", advice[1]), "exposure") == 200_000


def test_what_was_taken_for_cash_is_said(book):
    assert "Taken for cash: 'MMMXX**', 'Pending Activity'" in book("money-fund").err


def test_a_titles_day_is_the_first_day_held(book):
    assert figure(book("title-with-date"), "as_of") == "2024-03-28"
    assert book("title-with-date", "--as-of 2024-03-27").status == 2


@pytest.mark.parametrize(
    ("options", "said"), [("--level 0.01", "give 0.99"), ("--shock AAA=20", "rise of 2,000%")]
)
def test_an_option_in_the_wrong_unit_is_warned_of(book, options, said):
    assert re.search(f"Warning: .*{said}", book("plain", options).err)


def test_a_price_that_disagrees_with_ours_is_warned_of(book):
    assert "price of BBB, 5,000, is 100 times ours" in book("price-disagrees").err


def test_a_placeholder_rate_is_quarantined(book):
    sound, spoilt = (book("plain", f"{IN_EUROS}{end}.csv") for end in ("", "-placeholder"))
    assert figure(spoilt, "var") == pytest.approx(figure(sound, "var"), rel=0.05)
    assert "2024-03-26" in spoilt.err


def test_a_split_that_only_the_price_file_states_is_named(book):
    ended = book("split-column/holdings", prices=FILES / "split-column" / "AAA.csv")
    assert figure(ended) == 10_000
    assert re.search("split of 4 for 1 on 2024-02-15.*write 400", ended.err)


def test_the_split_option_that_a_hold_advises_finds_its_series(book):
    prices = pd.read_csv(FILES / "prices.csv")
    prices.loc[prices["date"] < "2024-02-15", "AAA"] *= 10
    prices.to_csv("unadjusted.csv", index=False)
    held = book("plain", prices="unadjusted.csv")
    advice = re.search(r"--split [\d=-]+", held.err)[0]
    adjusted = book("plain", advice, prices="unadjusted.csv")
    assert figure(adjusted, "var") == pytest.approx(figure(book("plain"), "var"))


def test_what_is_proxied_or_left_out_stands_beside_the_figures(book):
    options = "--unpriced proxy --proxy CCC"
    Path("fund.csv").write_text("Ticker,Shares,Market Value\nAAA,600,60000.00\nXXX,5,40000.00")
    ended = book(Path("fund").resolve(), options)
    assert figure(ended) == pytest.approx(100_000)
    assert figure(ended, "status").startswith("40.0% of the holdings' value has no prices")


def test_weights_are_parts_of_a_total_in_the_books_currency(book):
    Path("fund.csv").write_text("Ticker,Weight,Currency\nAAA,50,USD\nBBB,50,JPY")
    assert figure(book(Path("fund").resolve(), f"--value 1000 {IN_EUROS}.csv")) == pytest.approx(
        1000
    )


def test_holdings_shows_what_was_taken_and_what_was_left_out(tailwatch):
    ended = tailwatch(
        "holdings", FILES / "summary-then-lots.csv", FILES / "prices.csv", "--format=json"
    )
    rows = [(row["matched"], row["quantity"], row["value"]) for row in json.loads(ended.out)]
    assert rows == [("AAA", 1000, None), ("BBB", 2000, None), ("cash", None, 500)]
    for said in ("quantity from 'Quantity'", "line 8, a lot", "line 13, a total"):
        assert said in ended.err


def test_holdings_writes_a_configuration_that_loads(tailwatch):
    Path("fund.csv").write_text("Account No,Symbol,Qty\n1,BRK.B,1\n1,7203 JP,5\n1,USD,9\n2,X,1")
    Path("tailwatch.toml").write_text(
        tailwatch("holdings", "fund.csv", "--account=1", "--toml").out
    )
    settings = load_settings(Path("tailwatch.toml"))
    assert [one.yahoo for one in settings.series.values()] == ["BRK-B", "7203.T"]
    shown = tailwatch("holdings", "fund.csv", "--account=1", "-c", "tailwatch.toml").out
    assert "no prices" not in shown


def test_the_configuration_takes_prices_from_the_given_files_and_the_rest_from_yahoo(tailwatch):
    Path("fund.csv").write_text("Symbol,Qty\nAAA,1\nBBB 06/21/2024 50.00 P,2\nZZZ,3\n")
    written = tailwatch("holdings", "fund.csv", FILES / "prices.csv", "--toml").out
    Path("tailwatch.toml").write_text(written)
    series = load_settings(Path("tailwatch.toml")).series
    assert {name: (one.ticker, one.yahoo) for name, one in series.items()} == {
        "AAA": ("AAA", None),
        "BBB": ("BBB", None),
        "ZZZ": (None, "ZZZ"),
    }


def test_a_priced_bond_without_a_curve_is_valued_and_its_risk_is_said_to_be_left_out(book):
    ended = book("bond-rows")
    assert "The bond XS0000000001 is valued at its own yield" in ended.err
    assert "risk left out" in ended.out


def test_holdings_that_are_newer_than_the_prices_can_be_valued_without_their_date(book):
    Path("fund.csv").write_text("Date,Ticker,Shares\n2024-06-28,AAA,5")
    assert "--date-column none" in book(Path("fund").resolve()).err
    assert figure(book(Path("fund").resolve(), "--date-column none")) == 500
