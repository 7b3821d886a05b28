"""The checks of a book's holdings, by themselves and in daily runs."""

import numpy as np
import pandas as pd
import pytest

from tasks.alerts.holdings import holdings_alerts
from tasks.books.checks import CheckTerms, check_holdings
from tasks.books.file_rows import Converter
from tasks.books.spec import BookSpec
from tasks.lake import StoredSeries
from tasks.report import publish_summary
from tasks.sources.holdings_file import read_holdings
from tasks.sources.holdings_file.matching import match
from tasks.sources.holdings_file.names import SeriesNames
from tests.desk import Desk, random_prices

NAMES = [f"S{letter}" for letter in "ABCDEFGH"]
PRICES = {name: random_prices(seed, days=150) for seed, name in enumerate(NAMES)}
DAYS = PRICES["SA"].index
LAST = f"{DAYS[-1]:%Y-%m-%d}"


class Fund(Desk):
    def __init__(self, folder):
        super().__init__(folder, models=["hs"])
        for name, prices in PRICES.items():
            self.add(name, prices, currency="USD", forecast=False)
        self.configure()

    def configure(self, keys=""):
        self.tables = f'[books.FUND]\nholdings = "holdings.csv"\ncurrency = "USD"\n{keys}\n'

    def check(self, rows, as_of=DAYS[-1]):
        """Run on these holdings, and return the rules of the findings that are open."""
        rows.to_csv(self.folder / "holdings.csv", index=False)
        self.run(as_of)
        found = self.lake.read("holdings_checks", "FUND")
        assert ("holdings_check" in self.state.notices) == (not found["accepted"].all())
        return set(found["rule"][~found["accepted"].astype(bool)])

    @property
    def state(self):
        return self.lake.states()["FUND"]


@pytest.fixture
def fund(tmp_path):
    return Fund(tmp_path)


def daily(days=DAYS[-30:]):
    rows = [(day, name, 1000.0) for day in days for name in NAMES]
    return pd.DataFrame(rows, columns=["date", "series", "quantity"])


def undated():
    return daily(DAYS[-1:]).drop(columns="date")


def checked(rows, **terms):
    """Return the results of the checks on these holdings, with no lake."""
    file = read_holdings("holdings.csv", data=rows.to_csv(index=False).encode())
    matched = match(file, SeriesNames(dict.fromkeys(NAMES, "USD"), {}, {}), "USD")
    dollars = StoredSeries(source="file", currency="USD")
    spec = BookSpec(dollars, dict.fromkeys(NAMES, dollars))
    bars = {name: pd.DataFrame({"date": DAYS, "close": own.values}) for name, own in PRICES.items()}
    book, converter = spec.build(rows[["date", "series", "quantity"]], bars), Converter(spec, bars)
    return check_holdings(matched, book, rows["date"], converter, {}, CheckTerms(**terms))


def rules(rows, **terms):
    return set(checked(rows, **terms).open["rule"])


def test_a_rebalancing_raises_nothing():
    rows = daily()
    rows["quantity"] *= np.random.default_rng(0).uniform(0.7, 1.3, len(rows))
    rows.loc[len(rows) - 8 :, "quantity"] = [3000, 0, 0, 2000, 50, 1000, 1000, 1000]
    rows["price"] = [PRICES[name][day] for day, name in rows[["date", "series"]].to_numpy()]
    results = checked(rows).results
    assert results["success"].all()
    assert {"old_holdings", "value_jump", "price_differs"} <= set(results["rule"])


def test_a_sale_of_half_the_positions_for_cash_raises_nothing():
    proceeds = 1000 * sum(PRICES[name].iloc[-1] for name in NAMES[4:])
    cash = pd.DataFrame({"date": DAYS[-1:], "series": "USD", "quantity": proceeds})
    assert rules(pd.concat([daily()[:-4], cash])) == set()


def test_lost_rows_are_found_alerted_and_shown_until_they_are_accepted(fund):
    rows = daily()[:-4]
    assert fund.check(rows) == {"number_of_positions", "value_jump"}
    assert fund.state.state == "ok"
    [alert] = holdings_alerts(fund.lake.last_run(), fund.lake)
    assert "from 8 to 4" in alert.text
    assert f"accept_holdings = [{LAST}]" in alert.text
    publish_summary(fund.lake)
    reports = fund.folder / "data_lake" / "reports"
    assert (
        "from 8 to 4" in pd.read_csv(reports / "exports" / "latest.csv")["message"].dropna().iloc[0]
    )
    for page in ("index.html", "quality.html"):
        assert "from 8 to 4" in (reports / page).read_text()

    fund.configure(f"accept_holdings = [{LAST}]")
    assert fund.check(rows) == set()
    assert holdings_alerts(fund.lake.last_run(), fund.lake) == []


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_slipped_quantity_is_named(factor):
    rows = daily()
    rows.loc[len(rows) - 1, "quantity"] *= factor
    assert f"SH becomes {factor:,g} times" in checked(rows).notice


def test_a_date_in_the_future_is_found():
    rows = pd.concat([daily(), daily(DAYS[-1:] + pd.DateOffset(years=10))])
    assert rules(rows, today=DAYS[-1].date()) == {"future_date"}


def test_a_misdated_row_is_found_and_wipes_out_no_stored_day(fund):
    assert fund.check(daily(DAYS[-30:-1]), DAYS[-2]) == set()
    today = daily(DAYS[-1:])
    wrong = today.assign(date=today["date"].mask(today["series"] == "SA", DAYS[-22]))
    assert "misdated_rows" in fund.check(wrong)
    assert fund.check(today) == set()
    assert len(fund.lake.read("holdings", "FUND")) == len(daily())


def test_a_misdated_row_among_monthly_holdings_is_found():
    rows = daily(DAYS[[-43, -1]])
    rows.loc[len(rows) - 1, "date"] = DAYS[-22]
    assert "number_of_positions" in rules(rows)


@pytest.mark.parametrize(
    ("days", "max_age", "is_old"),
    [
        (DAYS[-40:-10], None, True),
        (DAYS[-46:-10:7], None, False),
        (DAYS[[-45, -44, -35, -30]], None, False),
        (DAYS[[-30]], 20, True),
    ],
)
def test_age_goes_by_the_holdings_own_rhythm(days, max_age, is_old):
    assert rules(daily(days), max_age=max_age) == ({"old_holdings"} if is_old else set())


def test_undated_holdings_are_compared_with_the_last_that_passed(fund):
    assert fund.check(undated(), DAYS[-4]) == set()
    for day in DAYS[-3:-1]:
        assert "value_jump" in fund.check(undated()[:4], day)
        assert f"[{DAYS[-3]:%Y-%m-%d}]" in fund.state.notices["holdings_check"]
    assert fund.check(undated()) == set()


@pytest.mark.parametrize("rows", [daily(), undated()], ids=["dated", "undated"])
def test_a_finding_puts_the_book_on_hold_if_the_user_wants(fund, rows):
    fund.configure('on_failed_check = "hold"')
    fund.check(rows, DAYS[-2])
    before = fund.lake.read("valuations", "FUND")
    fund.check(rows[:-4])
    assert (fund.state.state, fund.state.last_date) == ("held", DAYS[-2].date())
    pd.testing.assert_frame_equal(fund.lake.read("valuations", "FUND"), before)
    assert fund.lake.read("published", "FUND")["as_of"].max() == DAYS[-2]

    fund.configure(f'on_failed_check = "hold"\naccept_holdings = [{LAST}]')
    fund.check(rows[:-4])
    assert (fund.state.state, fund.state.last_date) == ("ok", DAYS[-1].date())


@pytest.mark.parametrize(
    ("column", "factor", "rule", "hint"),
    [
        ("price", 100, "price_differs", "pence"),
        ("price", 4, "price_differs", "split"),
        ("market value", 0.37, "market_value_differs", "another company"),
    ],
)
def test_the_files_own_figures_are_held_against_ours(column, factor, rule, hint):
    rows = daily(DAYS[-1:])
    size = 1 if column == "price" else 1000
    rows[column] = [PRICES[name].iloc[-1] * size for name in NAMES]
    rows.loc[2, column] *= factor
    [finding] = checked(rows).open.to_dict("records")
    assert (finding["rule"], finding["position"]) == (rule, "SC")
    assert hint in finding["detail"]
