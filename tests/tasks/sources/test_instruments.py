"""Finding the instruments in a price file, which is parsed once for all its series."""

import pickle

import numpy as np
import pandas as pd
import pytest

from tasks.errors import SourceError
from tasks.settings.series import SeriesSettings
from tasks.sources.price_file import parse_key, parse_price_file
from tests.price_samples import A, B, walk

SHAPES = {
    "wide": f"Date,X,BRK-B\n{A},1,10.5\n{B},2,11.5",
    "wide, with row numbers and remarks": f",Date,X,BRK-B,Note\n0,2024-03-13,,,\n1,{A},1,10.5,ok\n"
    f"2,{B},2,11.5,",
    "long": f"Date,Ticker,Close\n{A},X,1\n{A},BRK-B,10.5\n{B},x,2\n{B},BRK-B,11.5",
    "long, named once": f"Ticker,Date,Close\nX,{A},1\n,{B},2\nBRK-B,{A},10.5\n,{B},11.5",
    "two header rows": f"Price,Close,Close,Low,Low\nTicker,X,BRK-B,X,BRK-B\nDate,,,,\n"
    f"{A},1,10.5,1,9\n{B},2,11.5,2,9",
    "ticker in the header": f"Date,X.Open,X.Close,BRK-B.Open,BRK-B.Close\n{A},1,1,9,10.5\n"
    f"{B},2,2,9,11.5",
    "side by side": f"X,,,BRK-B,\nDate,PX_LAST,,Date,PX_LAST\n2024-03-12,1,,{A},10.5\n"
    f"2024-03-13,2,,{B},11.5",
}


def parsed(text):
    return parse_price_file("us.csv", data=text.encode())


def delivery(file, ticker=None):
    return file.deliver(SeriesSettings(file="us.csv", ticker=ticker))


def closes(file, ticker):
    return delivery(file, ticker).bars["close"].dropna().tolist()


@pytest.mark.parametrize("text", SHAPES.values(), ids=SHAPES)
def test_each_instrument_is_listed_and_delivered_also_in_another_process(text):
    file = parsed(text)
    assert file.instruments() == ["X", "BRK-B"]
    file = pickle.loads(pickle.dumps(file))
    assert [closes(file, ticker) for ticker in file.instruments()] == [[1, 2], [10.5, 11.5]]


@pytest.mark.parametrize("text", SHAPES.values(), ids=SHAPES)
def test_a_spoilt_price_fails_its_own_series_only(text):
    file = parsed(text.replace("11.5", "1l.5"))
    assert file.instruments() == ["X", "BRK-B"]
    with pytest.raises(SourceError, match=r"^us\.csv: '1l\.5' on line \d"):
        delivery(file, "BRK-B")
    assert closes(file, "X") == [1, 2]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Open,High,Low,Close,Volume", []),
        ("PERMNO,PRC,VOL,RET,CFACPR", ["10"]),
        ("AAPL,LOW,DAY,NAV,MSFT", None),
        ("A,B,C,D,E,F,OPEN", None),
        ("Fund A,Fund B,Benchmark close", None),
    ],
)
def test_tickers_are_told_from_the_fields_of_a_bar(header, names):
    rest = ",1.5" * header.count(",")
    file = parsed(f"Date,{header}\n{A},10{rest}\n{B},10{rest}")
    assert file.instruments() == (header.split(",") if names is None else names)


def test_a_column_with_no_price_yet_is_listed_and_empty():
    file = parsed(f"Date,X,NEW\n{A},1,\n{B},2,N/A")
    assert file.instruments() == ["X", "NEW"]
    assert closes(file, "NEW") == []


def test_other_columns_prove_the_decimal_mark():
    assert closes(parsed(f"Date;X;Y\n{A};4.700;1,5\n{B};998;1,6"), "X") == [4700, 998]


def test_series_share_a_parse_unless_they_read_the_file_differently():
    def key(**options):
        return parse_key(SeriesSettings(**{"file": "us.csv"} | options))

    assert len({key(), key(ticker="X"), key(price="adj_close")}) == 1
    assert len({key(), key(sheet="A"), key(decimal=","), key(file="uk.csv")}) == 4


def split_four_for_one():
    """Prices as they were traded, and the true returns."""
    adjusted = walk(pd.bdate_range("2024-01-08", periods=12))
    return adjusted * np.where(np.arange(12) < 6, 4, 1), adjusted.pct_change()


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("RET", lambda r: r.round(6).astype(object).fillna("C")),
        ("RETX", lambda r: r.round(6).fillna(-66)),
        ("pct_chg", lambda r: (100 * r).round(4)),
        ("Change %", lambda r: r.map("{:.4%}".format, na_action="ignore")),
        ("log_return", np.log1p),
    ],
)
def test_a_files_own_returns_come_as_fractions(name, written):
    prices, returns = split_four_for_one()
    frame = pd.DataFrame({"Close": prices, "Change": prices.diff(), name: written(returns)})
    stated = delivery(parsed(frame[::-1].to_csv())).stated
    assert stated["date"].tolist() == prices.index.tolist()
    np.testing.assert_allclose(stated["return"], returns, atol=1e-6)


def test_the_return_of_something_else_is_not_the_files_own():
    prices, _ = split_four_for_one()
    frame = pd.DataFrame({"Close": prices, "Index return": walk(prices.index, 1).pct_change()})
    assert delivery(parsed(frame.to_csv())).stated is None


@pytest.mark.parametrize(
    ("name", "usual", "on_the_day"),
    [("Stock Splits", 0, 4), ("split_coefficient", 1, 4), ("Split", "", "4:1"), ("FACPR", "", 3)],
)
def test_a_files_columns_of_splits_and_adjustment_factors_are_read(name, usual, on_the_day):
    text = f"Date,Close,CFACPR,{name}\n{A},400,4,{usual}\n{B},100,1,{on_the_day}"
    stated = delivery(parsed(text)).stated
    np.testing.assert_array_equal(stated[["factor", "split"]], [[4, np.nan], [1, 4]])
