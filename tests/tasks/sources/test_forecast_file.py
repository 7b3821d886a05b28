import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tasks.errors import SourceError
from tasks.settings.series import ReadOptions
from tasks.sources.forecast_file import Reading, read_forecasts

DATES = ["2024-03-13", "2024-03-14", "2024-03-15"]
LOSS, VAR, ES = np.array(
    [[0.0125, -0.0075, 0.0325], [0.0225, 0.0215, 0.0205], [0.03, 0.029, 0.028]]
)


@pytest.fixture
def read(tmp_path):
    def read(content, levels=(0.99,), **reading):
        path = tmp_path / "desk.csv"
        if isinstance(content, dict):
            content = pd.DataFrame({"date": DATES, **content}).to_csv(index=False)
        path.write_text(content, encoding="utf-8")
        return read_forecasts(path, Reading(levels, **reading), ReadOptions())

    return read


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("outcome", "direction", "var", "es"),
    [
        ("loss", 1, "var", "es"),
        ("P&L", -1, "VaR", "CVaR"),
        ("Hypothetical PnL (EUR)", -1, "1-day VaR 99% (EUR)", "Expected Shortfall 99%"),
        ("log_return", -1, "var_0.99", "es_99"),
        ("(Gain)/Loss", 1, "VaR_99_1d", "ES_1_99"),
        ("Loss/(Gain)", 1, "VaR_99_1", "ES 1 pct"),
        ("Gain(-)/Loss(+)", 1, "VaR_01", "es"),
        ("Profit/(Loss)", -1, "VaR (EUR '000)", "es"),
        ("(Loss)/Profit", -1, "var", "es"),
        ("Rendite", -1, "Value-at-Risk 1%", "ES99"),
    ],
)
def test_forecasts_are_read_under_the_usual_headers_and_either_sign(
    read, outcome, direction, var, es, sign
):
    found = read({outcome: direction * LOSS, var: sign * VAR, es: sign * ES})
    np.testing.assert_allclose(found.forecasts[["loss", "var", "es"]].T, [LOSS, VAR, ES])
    assert f"{var!r} was read as VaR at 99%" in found.notes[1]
    assert ("negative" in found.notes[1]) == (sign < 0)


def test_amounts_with_brackets_and_decimal_commas_are_read(read):
    text = (
        "Desk report\n\nDatum;P&L;VaR\n15.03.2024;(32.500,00);20.500,00\n"
        "14.03.2024;7.500,00;#N/A\n13.03.2024;-12.500,00;22.500,00\n"
    )
    found = read(text).forecasts
    assert found["date"].tolist() == pd.to_datetime(DATES).tolist()
    assert found["loss"].tolist() == [12_500, -7_500, 32_500]
    assert found["var"].tolist() == approx([22_500, np.nan, 20_500], nan_ok=True)


def test_each_level_that_the_headers_name_gets_its_own_columns(read):
    found = read({"loss": LOSS, "var_975": VAR / 2, "var_99": VAR, "ES 97,5%": ES}, levels=())
    low, high = (rows for _, rows in found.forecasts.groupby("level"))
    assert set(found.forecasts["level"]) == {0.975, 0.99}
    assert (low["var"].tolist(), low["es"].tolist()) == (approx(VAR / 2), approx(ES))
    assert high["var"].tolist() == approx(VAR)
    assert high["es"].isna().all()
    assert "'ES 97,5%' is not at 99%, and was not used there" in found.notes


def test_an_es_that_could_go_with_either_var_is_not_used(read):
    found = read({"loss": LOSS, "var_975": VAR / 2, "var_99": VAR, "es": ES})
    assert "es" not in found.forecasts
    assert "does not say which VaR" in found.notes[1]


def test_rows_are_chosen_by_level_and_by_desk(read):
    rows = [
        f"{date},{desk},{level},0.5,{var}"
        for date in DATES
        for desk, level, var in [("FX", "99%", 1), ("Rates", "97.5%", 2), ("Rates", "99%", 3)]
    ]
    text = "\n".join(["date,desk,level,loss,var", *rows])
    assert read(text, where={"Desk": "Rates"}).forecasts["var"].tolist() == [3, 3, 3]
    with pytest.raises(SourceError, match=r"lines 2 and 4 .* --where"):
        read(text)
    with pytest.raises(SourceError, match=r"no row at --level 0\.95"):
        read(text, levels=[0.95])


def test_a_desk_is_chosen_in_any_letter_case(read):
    found = read(
        {"desk": ["Rates", "RATES", "FX"], "loss": LOSS, "var": VAR}, where={"desk": "rates"}
    )
    assert found.forecasts["loss"].tolist() == approx(LOSS[:2])


def test_a_level_may_stand_in_a_second_header_row(read):
    found = read("Date,PnL,VaR,ES\n,EUR,99%,97.5%\n2024-03-13,1,2,3\n2024-03-14,1,2,3", levels=())
    assert set(found.forecasts["level"]) == {0.99} and "es" not in found.forecasts


def test_last_days_without_figures_are_missing_and_no_footer(read):
    rows = ["2024-03-13,Rates EUR,$ -,2,", "2024-03-14,Rates EUR,,,system outage"]
    found = read("\n".join(["Date,Desk,PnL,VaR,Comment", *rows])).forecasts
    assert found["loss"].tolist() == approx([0, np.nan], nan_ok=True)


def test_our_own_forecasts_go_by_their_date_however_few(read):
    header, tomorrow = "as_of,date,level,var,loss\n", "2024-03-14,,0.975,1,\n2024-03-14,,0.99,2,\n"
    days = "2024-03-13,2024-03-14,0.975,1,3\n2024-03-13,2024-03-14,0.99,2,3\n"
    assert read(header + days + tomorrow).forecasts["date"].tolist() == [pd.Timestamp(DATES[1])]
    with pytest.raises(SourceError, match="only tomorrow's forecast"):
        read(header + tomorrow)


def test_columns_and_sign_can_be_named(read):
    found = read(
        {"loss": LOSS + 1, "result": -LOSS, "limit": [-1, 0.5, -2]},
        columns={"pnl": "Result", "var": "limit"},
        var_sign="negative",
    )
    assert found.forecasts["loss"].tolist() == approx(LOSS)
    assert found.forecasts["var"].tolist() == [1, -0.5, 2]


def test_a_repeated_row_counts_once(read):
    found = read("date,loss,var\n2024-03-13,3,2\n2024-03-14,1,2\n2024-03-13,3,2\n")
    assert found.forecasts["loss"].tolist() == [3, 1]
    assert "1 repeated row left out" in found.notes


@pytest.mark.parametrize(
    ("columns", "reading", "message"),
    [
        ({"close": LOSS, "var": VAR}, {}, "--loss-column"),
        ({"loss": LOSS, "10-day VaR": VAR}, {}, "--var-column"),
        ({"Actual P&L": LOSS, "Hypothetical P&L": 2 * LOSS, "var": VAR}, {}, "several columns"),
        ({"loss": LOSS, "VaR": VAR, "Value at Risk": ES}, {}, "could each be var"),
        ({"loss": LOSS, "var": [1, -1, 1]}, {}, "--var-sign"),
        ({"loss": LOSS, "VaR 95%": VAR}, {}, "no VaR at --level 0.99"),
        ({"loss": LOSS, "VaR_1_95": VAR}, {}, "only 'VaR_1_95' at 0.95"),
        ({"loss": LOSS, "VaR 2.5": VAR}, {}, "only 'VaR 2.5' at 0.975"),
        ({"loss": LOSS, "VaR(10)": VAR}, {}, "--var-column"),
        ({"-P&L": LOSS, "var": VAR}, {}, "--loss-column"),
        ({"Loss (-)": LOSS, "var": VAR}, {}, "--loss-column"),
        ({"P&L (USD)": LOSS, "VaR (€)": VAR}, {}, "different currencies"),
        ({"loss": LOSS, "made": ["2024-03-12", *DATES[:2]], "var": VAR}, {}, "follows the dates"),
        (
            {"loss": LOSS, "var": VAR, "desk": ["FX", "", ""]},
            {"where": {"desk": "FX"}},
            "line 3 has no 'desk'",
        ),
        ({"loss": LOSS, "var": VAR}, {"levels": ()}, "does not say the level"),
        ({"loss": LOSS, "var": VAR}, {"levels": (0.975, 0.99)}, "one level only"),
        ({"loss": LOSS, "var": VAR}, {"levels": (0.01,)}, "confidence level"),
        ({"loss": LOSS, "var": VAR}, {"levels": (99,)}, "confidence level"),
        ({"loss": LOSS, "var": VAR, "desk": "FX"}, {"where": {"desk": "Rates"}}, "only 'FX'"),
    ],
)
def test_an_ambiguity_is_refused_with_its_mend(read, columns, reading, message):
    with pytest.raises(SourceError, match=message):
        read(columns, **reading)
