"""What vendors' files really hold: each sample in tests/data/cases, and others of its kind."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tasks.errors import SourceError
from tasks.settings.series import ReadOptions, SeriesSettings
from tasks.sources.forecast_file import Reading, read_forecasts
from tasks.sources.price_file import read_price_file
from tests.price_samples import TWO_DAYS, A, B, read, walk

CASES = Path(__file__).parents[2] / "data" / "cases"
WEEKS = pd.bdate_range("2024-01-08", periods=40)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("unix-before-1970", {}),
        ("side-notes", {}),
        ("korean-cp949", {}),
        ("negative-midquote", {}),
        ("stock-code-column", {"price_column": "Clsprc", "ticker": "000111"}),
        (
            "yymmdd-no-header",
            {"date_column": "column 3", "price_column": "column 8", "date_order": "ymd"},
        ),
    ],
)
def test_each_sample_gives_its_expected_closes(name, options):
    expected = pd.read_csv(CASES / f"{name}.expected.csv", index_col="date", parse_dates=True)
    assert read(CASES / f"{name}.csv", **options) == expected["close"].to_dict()


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize(
    ("start", "end"),
    [("1927-12-30", "1928-03-01"), ("1969-11-03", "1970-03-02"), ("1970-01-02", "1974-01-02")],
)
def test_unix_times_around_1970_are_read_as_dates(file, unit, start, end):
    days = pd.bdate_range(start, end)
    counts = (days + pd.Timedelta("14:30:00")).as_unit(unit).astype("int64")
    assert list(read(file("time,close\n" + "".join(f"{n},1.5\n" for n in counts)))) == list(days)


def test_a_count_of_rows_below_unix_times_is_no_day_in_1970(file):
    assert read(file("time,close\n1710426600,4700.05\n1710513000,4712.5\n2,")) == TWO_DAYS


@pytest.mark.parametrize(
    ("spelling", "order", "start"),
    [("%y%m%d", "ymd", "1999-12-01"), ("%y%m%d", "ymd", "2009-12-01"), ("%d%m%y", "dmy", "2024")],
)
def test_six_digit_dates_are_read_without_their_leading_zeros(file, spelling, order, start):
    days = pd.bdate_range(start, periods=40)
    path = file("".join(f"ACME {int(day.strftime(spelling))} 1.5\n" for day in days))
    assert list(read(path, date_column="column 2", date_order=order)) == list(days)


def test_an_option_that_was_given_is_not_advised(file):
    with pytest.raises(SourceError, match="'column 1' holds no dates") as refusal:
        read(file("ACME;240108;1.5\nACME;240109;1.6"), date_column="column 1")
    assert "--date-column" not in str(refusal.value)


NOTES = {
    "beyond a gap": f"Date,ACME,,,\n{A},4700.05,,Mean,4706.3\n{B},4712.5,,,",
    "a bare sum": f"Date,Close,,\n{A},4700.05,,\n{B},4712.5,,0.26",
    "next to the table": f"Date,Close,,\n{A},4700.05,Mean,4706.3\n{B},4712.5,,",
    "without padding": f"Date,Close\n{A},4700.05,,Mean,4706.3\n{B},4712.5",
    "from the header on": f"Date,Close,,Mean,4706.3,\n{A},4700.05,,Days,2,all\n{B},4712.5,,,,",
    "with a date": f"Date,Close,,,\n{A},4700.05,,As of,2024-05-01\n{B},4712.5,,,",
}


@pytest.mark.parametrize("text", NOTES.values(), ids=NOTES)
def test_notes_beside_the_table_are_passed_over(file, text):
    assert read(file(text)) == TWO_DAYS


@pytest.mark.parametrize(
    "text",
    [
        f"Date,Close,,,\n{A},998.5,,,\n{B},1,002.5,,",
        f"Date,Close,,,\n{A},998.5,,Mean,1\n{B},1,002.5,,",
        f"Date,Close,Note,\n{A},998.5,ok,\n{B},1,002.5,ok",
        f"Date,Close,,Note\n{A},998.5,,\n{B},1,002.5,,ok",
    ],
)
def test_a_number_split_over_two_cells_is_refused(file, text):
    with pytest.raises(SourceError, match=r"line \d has \d cells"):
        read(file(text))


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("euc-kr", "날짜,시가,종가"),
        ("cp949", "일자,시가,현재가"),
        ("big5", "日期,開盤價,收盤價"),
        ("gbk", "交易日期,开盘价,收盘价"),
        ("euc-jp", "日付,始値,終値"),
        ("koi8-r", "Дата,Открытие,Закрытие"),
        ("cp866", "Дата,Открытие,Закрытие"),
        ("cp1255", "תאריך,פתיחה,שער נעילה"),
    ],
)
def test_files_in_legacy_encodings_are_read(file, encoding, header):
    assert read(file(f"{header}\n{A},1,4700.05\n{B},2,4712.5", encoding)) == TWO_DAYS


def test_a_guessed_encoding_is_named_where_it_may_be_the_cause(file):
    path = file(f"Date,가나,다라\n{A},1,4700.05\n{B},2,4712.5", "johab")
    with pytest.raises(SourceError, match=r"It was read as .* --encoding NAME"):
        read(path, price_column="다라")
    assert read(path, price_column="다라", encoding="johab") == TWO_DAYS


@pytest.mark.parametrize(("name", "every"), [("PRC", 1), ("prc", 40), ("DlyPrc", 2), ("Price", 3)])
def test_a_minus_sign_that_marks_a_midpoint_is_dropped_with_a_note(file, name, every):
    prices = walk(WEEKS)
    path = file((prices * np.where(np.arange(40) % every, 1, -1)).rename(name).to_csv())
    delivery = read_price_file(path, SeriesSettings(file=path))
    assert delivery.bars["close"].tolist() == prices.tolist()
    assert "The sign was dropped" in delivery.notes[0]


def test_a_price_that_is_really_negative_keeps_its_sign(file):
    prices = walk(WEEKS)
    prices.iloc[20] *= -1
    assert read(file(prices.to_csv())) == prices.to_dict()


@pytest.mark.parametrize(
    "text",
    [
        f"Wert,Date,Close\n005930,{A},4700.05\n005930,{B},4712.5\n660,{A},1\n660,{B},2",
        f"Wert,Date,Close\n005930,{A},4700.05\n005930,{B},4712.5",
        f"Wert,Date,Close\n5930,{A},4700.05\n5930,{B},4712.5\n6600,{A},1\n6600,{B},2",
    ],
    ids=["two", "one", "zeros lost"],
)
def test_a_code_of_digits_is_a_ticker_under_any_header(file, text):
    assert read(file(text), ticker="005930") == TWO_DAYS


@pytest.mark.parametrize(
    "extra",
    [{}, {"Hit": [0, 0, 0, 1] * 10}, {"So far": np.arange(40) // 9}, {"ES": np.linspace(3, 4, 40)}],
    ids=["none", "flags", "count", "ES"],
)
def test_forecasts_are_no_prices(file, extra):
    frame = pd.DataFrame({"PnL": walk(WEEKS).diff(), "VaR": 2.5, **extra})
    for path in (file(frame.to_csv()), CASES / "breach-flag-as-price.csv"):
        with pytest.raises(SourceError, match="use `tailwatch backtest`"):
            read(path)


def test_flags_are_no_prices_even_when_named(file):
    with pytest.raises(SourceError, match="'Violations' holds flags"):
        read(CASES / "breach-flag-as-price.csv", price_column="Violations")


def forecasts(path, **columns):
    return read_forecasts(path, Reading([0.95], columns), ReadOptions())


def test_var_and_es_are_found_in_the_sample_with_prefixed_headers():
    found = forecasts(CASES / "prefixed-var-es.csv").forecasts
    assert found.loc[0, ["loss", "var", "es"]].tolist() == [0.00643, 0.016, 0.021]


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("strategy_return,hist_var,hist_es,var_breach", {}),
        ("DeskPnL,GarchVaR95,GarchES95,GarchVaR99", {}),
        ("ret,VaR (historical),CVaR (historical),VaR limit", {}),
        ("pnl,VaR,rolling_expected_shortfall,stressed_var", {}),
        ("return,garch_var,garch_es,hs_es", {}),
        ("return,garch_var,garch_es,hs_var", {"var": "garch_var"}),
        ("return,risk,rolling_es,expected_return", {"var": "risk"}),
    ],
)
def test_var_and_es_are_found_under_longer_headers(file, header, columns):
    found = forecasts(file(f"date,{header}\n{A},-1,2,3,4\n{B},-1,2,3,4"), **columns).forecasts
    assert found.loc[0, ["loss", "var", "es"]].tolist() == [1, 2, 3]


@pytest.mark.parametrize("other", ["hs_es", "stressed_es", "es_10d"])
def test_an_es_that_is_not_used_is_named(file, other):
    found = forecasts(file(f"date,pnl,garch_var,{other}\n{A},-1,2,3\n{B},-1,2,3"))
    assert "es" not in found.forecasts
    assert f"'{other}' was not read as ES. If it is, name it with --es-column" in found.notes


@pytest.mark.parametrize("name", ["var_breach", "stressed_var", "hist_var_30", "pnl/var"])
def test_other_figures_are_not_taken_for_the_var(file, name):
    with pytest.raises(SourceError, match="no column is called var"):
        forecasts(file(f"date,pnl,{name}\n{A},-1,2\n{B},-1,2"))


def test_a_var_without_its_outcome_is_no_price_either(file):
    frame = pd.DataFrame({"VaR": walk(WEEKS), "Violations": 0})
    with pytest.raises(SourceError, match="use `tailwatch backtest`"):
        read(file(frame.to_csv()))


def test_prices_beside_forecasts_are_still_prices(file):
    closes = pd.Series([7, 8, 9, 8] * 10, WEEKS)
    frame = pd.DataFrame({"Close": closes, "Return": closes.pct_change(), "VaR": 0.2})
    assert read(file(frame.to_csv())) == closes.to_dict()


def test_tickers_that_look_like_forecasts_leave_the_choice_open(file):
    with pytest.raises(SourceError, match="ambiguous: it may be any of 'AAPL', 'PL', 'ES'"):
        read(file(f"Date,AAPL,PL,ES,VAR\n{A},1,2,3,4\n{B},1,2,3,4"))


def test_one_permno_is_one_share_under_any_ticker(file):
    assert read(file(f"PERMNO,date,TICKER,PRC\n1,{A},FB,4700.05\n1,{B},META,4712.5")) == TWO_DAYS


def test_a_stray_byte_does_not_garble_a_file_in_utf_8(tmp_path):
    text = "일자,시가,종가\n2024년 03월 14일,1,4700.05\n2024년 03월 15일,2,4712.5\n".encode()
    (tmp_path / "a.csv").write_bytes(text + b"\xa9 KRX")
    assert read(tmp_path / "a.csv") == TWO_DAYS


def test_a_tickers_control_characters_stay_out_of_the_message(file):
    with pytest.raises(SourceError, match="--ticker NAME") as refusal:
        read(file(f"Date,Ticker,Close\n{A},\x1b[32mX,1\n{A},Y,2"))
    assert str(refusal.value).isprintable()


def test_the_pit_of_another_model_is_not_used(file):
    path = file(f"date,pnl,hs_var,garch_var,garch_pit\n{A},-1,2,3,0.5\n{B},-1,2,3,0.5")
    assert "pit" not in forecasts(path, var="hs_var").forecasts
    assert "pit" in forecasts(path, var="garch_var").forecasts
