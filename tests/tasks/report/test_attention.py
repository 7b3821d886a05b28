from dataclasses import replace
from datetime import timedelta

import pytest

from tasks.report import summary
from tasks.report.attention import notices

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]


def said_of(figures, series):
    """The notices on a series, by kind, when it is reported beside the desk's."""
    groups = notices(replace(figures, series=(*figures.series, series))).values()
    return {one.kind: one.text for group in groups for one in group if one.series is series}


def changed(series, **fields):
    return replace(series, figures=tuple(replace(one, **fields) for one in series.figures))


def test_a_breach_is_dated_when_others_have_moved_on_and_dropped_after_a_week(desk):
    figures = summary(desk)
    crashed = figures.series[0]

    def days_later(days):
        ahead = changed(figures.series[2], as_of=figures.as_of + timedelta(days))
        calm = replace(figures, series=(changed(ahead, breach=False),))
        return said_of(calm, crashed)

    assert "lost 4.18% on 2018-02-05" in days_later(1)["breach"]
    assert not days_later(8).keys() & {"breach", "recent"}


def test_a_red_es_light_is_named_even_when_var_is_green(desk):
    figures = summary(desk)
    series = changed(figures.series[0], zone="green", es_zone="red")

    assert said_of(figures, series)["red"] == "ES test at 97.5%"


def test_a_fallback_and_forecasts_that_lag_the_prices_are_named(desk):
    figures = summary(desk)
    series = changed(figures.series[0], status="fallback: EWMA")

    said = said_of(figures, replace(series, last_date=figures.as_of + timedelta(1)))

    assert said["fallback"] == "fallback: EWMA."
    assert said["behind"].startswith("Forecasts end on 2018-02-05, prices on 2018-02-06")
