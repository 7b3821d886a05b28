"""Wrong terms and prices give a message or a notice that names the instrument."""

import numpy as np
import pandas as pd
import pytest

import risk
from tests.risk.instruments.markets import (
    DAYS,
    WINDOW,
    book,
    desk,
    forecast,
    option,
    prices,
    quotes,
)

BOND = risk.Bond("USD", "2029-02-15", 2.5)
IN_PENCE = {"quoted_in": {"INDEX": "GBX"}, "rates": None, "per": None, "currency": "GBP"}


def stopped(column):
    return prices().assign(**{column: lambda frame: frame[column][:-10]})


@pytest.mark.parametrize(
    ("position", "options", "reason", "words"),
    [
        ((BOND, 1e6, 0.985), {}, "terms", "per 100"),
        ((BOND, 1e6, 985), {}, "terms", "per 100"),
        ((risk.Bond("USD", "2020-03-02", 2), 1e6, 150), {}, "terms", "no spread"),
        ((BOND, 1e6), {"curves": {}}, "curve", "USD, which has no curve"),
        ((risk.Swap("USD", "2029-02-15", 2.5), 1e6, 1.0), {"curves": {}}, "curve", "no curve"),
        ((BOND, 1e6), {"curves": {"UST": risk.Curve(quotes()[:-10], "USD")}}, "curve", "UST"),
        ((option(strike=130), 1, 5.0), {"volatility": {}}, "terms", "intrinsic"),
        ((option("call"), 1, 120.0), {"volatility": {}}, "terms", "too high"),
        ((option(), 1), {"volatility": {}}, "terms", "no volatility"),
        ((option(volatility=0.2), 1), {}, "terms", "If you mean 20%"),
        ((option(), 1), {"closes": prices().eval("VOL = VOL / 100")}, "terms", "in points"),
        ((option(strike=1, currency="GBX"), 1), IN_PENCE, "terms", "strike of 1"),
        ((option(strike=100, currency="GBP"), 1), IN_PENCE, "terms", "strike in GBP"),
        ((option(), 1), {"closes": stopped("VOL")}, "price", "VOL, which has no value"),
    ],
)
def test_what_cannot_be_valued_stops_the_forecast(position, options, reason, words):
    fund = desk({"THING": position, "INDEX": 1}, **options)
    missing = fund.missing(None, WINDOW)
    assert missing.reason == reason and "THING" in missing.message and words in missing.message
    assert fund.lacks(WINDOW).iloc[-1]
    for figure in (risk.book_forecast, risk.contributions):
        with pytest.raises(risk.InputError, match="THING"):
            figure(fund, "hs", WINDOW, 0.95)


@pytest.mark.parametrize(
    ("position", "options", "kind"),
    [
        ((option(volatility=25), 1), {}, "volatility"),
        ((option(), 1, 5.0), {"volatility": {}}, "volatility"),
        ((option("call", 120), 1, 85.0), {}, "doubtful"),
        ((BOND, 1e6, 80), {}, "spread"),
        ((BOND, 1e6, 99), {"curves": {}}, "no_curve"),
        ((option(), 1), {"curves": {}}, "no_curve"),
        ((risk.Forward("USD", "2020-06-17", "EUR", 1.1), 1e6), {"curves": {}}, "no_curve"),
        ((risk.Bond("USD", "2029-02-15", 2.5, not_modelled="callable"), 1e6), {}, "not_modelled"),
        ((risk.Bond("USD", "2029-02-15", 0.045), 1e6), {}, "doubtful"),
        ((option(strike=130), 1, 5.0), {}, "doubtful"),
        ((risk.Forward("USD", "2020-06-17", "EUR", 110), 1e6), {}, "doubtful"),
    ],
)
def test_risk_that_is_left_out_is_in_the_status_with_its_share(position, options, kind):
    exposure = forecast(desk({"THING": position}, **options))["exposure"]
    fund = desk({"THING": position, "INDEX": 3 * exposure / 100}, **options)
    assert (
        "25.0% of the exposure" in forecast(fund)["status"] and "THING" in forecast(fund)["status"]
    )
    notices = fund.notices()
    assert set(notices["kind"]) == {kind} and notices["message"].str.contains("THING").all()


def test_a_bad_price_stops_only_the_days_of_its_holdings():
    rows = pd.DataFrame({"date": DAYS[[200, 250, 260]], "series": "B", "quantity": 1e6})
    lacks = book(rows.assign(price=[98, 0.98, 98]), {"B": BOND}).lacks(WINDOW)[200:]
    assert lacks.index[lacks].equals(DAYS[250:260])


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (option(underlying="INDX"), "Did you mean 'INDEX'"),
        (option(volatility="IG"), "kind"),
        (option(currency="EUR"), "across currencies"),
        (risk.Bond("USD", "2029-02-15", 2.5, curve="AAA"), "AAA is in EUR"),
        (risk.Bond("USD", "2029-02-15", 2.5, spread="INDEX"), "kind 'rate'"),
        (risk.Future("USD", "2020-06-19", "CTD", 1000), "conversion_factor"),
        (risk.Forward("USD", "2020-06-19", "USD", 1), "its own currency"),
    ],
)
def test_terms_that_name_the_wrong_thing_are_refused(terms, words):
    with pytest.raises(risk.InputError, match=f"THING cannot be valued.*{words}"):
        desk({"THING": (terms, 1)}, instruments={"CTD": BOND})


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: risk.Future("USD", "2020-06-19", "INDEX", None), "multiplier .* is missing"),
        (lambda: risk.Bond("USD", "2029-02-15", np.nan), "coupon"),
        (lambda: risk.Bond("USD", "2029-02-15", 2, frequency=5), "frequency"),
        (lambda: risk.Bond("dollars", "2029-02-15", 2), "currency"),
        (lambda: option(right="P"), "right"),
        (lambda: risk.Curve(quotes().assign(**{"12M": 1.0}), "USD"), "tenor twice"),
        (lambda: risk.Curve(quotes() * 100, "USD"), "percent"),
        (lambda: risk.Shock(shifts={"UST": {"long": 5}}), "not a tenor"),
    ],
)
def test_impossible_terms_are_refused_at_once(make, words):
    with pytest.raises(risk.InputError, match=words):
        make()


def test_a_curve_in_fractions_gives_a_warning():
    with pytest.warns(risk.DoubtfulInputWarning, match="percent"):
        risk.Curve(quotes() / 100, "USD")
