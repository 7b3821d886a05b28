from math import inf, nan

import pytest

from tasks.report import formats
from tasks.report.summaries import headline_levels


@pytest.mark.parametrize(
    ("spell", "value", "text"),
    [
        (formats.percent, 0.051449, "5.14%"),
        (formats.percent, -1e-9, "0.00%"),
        (formats.percent, nan, formats.MISSING),
        (formats.points, 0.0033, "+0.33 pp"),
        (formats.points, -0.0033, "\N{MINUS SIGN}0.33 pp"),
        (formats.points, 1e-9, "0.00 pp"),
        (formats.level, 0.975, "97.5%"),
        (formats.money, 563826.4, "563,826"),
        (formats.money, 0.456, "0.46"),
        (formats.statistic, 4.0, "4"),
        (formats.statistic, 0.00042041, "0.0004204"),
        (formats.statistic, -inf, "\N{MINUS SIGN}\N{INFINITY}"),
        (formats.p_value, 0.0009, "<0.001"),
        (formats.sentence, "lower `window`", "Lower “window”."),
        (formats.sentence, "data/a.csv is empty", "data/a.csv is empty."),
    ],
)
def test_numbers_and_dates_are_spelled_for_people(spell, value, text):
    assert spell(value) == text


def test_a_message_keeps_the_case_of_its_series():
    assert formats.sentence("gold is stale", "gold") == "gold is stale."


def test_each_name_gets_a_safe_file_of_its_own():
    names = ["DAX", "a/b", "a-b", "a b", "../index", "CON", "日経", "恒生", "x" * 200]
    slugs = [formats.slug(name) for name in names]

    assert slugs[0] == "DAX"
    assert len(set(slugs)) == len(names)
    assert "CON" not in slugs
    assert all(slug.isascii() and len(slug) <= 60 and not set(slug) & set("/. ") for slug in slugs)


@pytest.mark.parametrize(
    ("levels", "chosen"),
    [([0.95, 0.975, 0.99], (0.99, 0.975)), ([0.95], (0.95, 0.95)), ([0.9, 0.995], (0.995, 0.995))],
)
def test_the_headline_levels_are_the_nearest_to_the_regulators(levels, chosen):
    assert headline_levels(levels) == chosen
