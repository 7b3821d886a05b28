import numpy as np
import pandas as pd
import pytest

from tasks.errors import SourceError
from tasks.settings.series import SeriesSettings
from tasks.sources.price_file import read_price_file
from tests.price_samples import SAMPLES, TWO_DAYS, A, B, expected_closes, read


@pytest.mark.parametrize("path", sorted((SAMPLES / "same").iterdir()), ids=lambda path: path.name)
def test_each_sample_layout_gives_the_expected_closes(path):
    assert read(path) == expected_closes().to_dict()


READABLE = {
    "no header": f"{A},4700.05\n{B},4712.5",
    "title but no header": f"ACME prices\n{A},4700.05\n{B},4712.5",
    "unnamed index": f",Close\n{A},4700.05\n{B},4712.5",
    "row numbers": f",Date,ACME\n0,{A},4700.05\n1,{B},4712.5\n2,2024-03-18,",
    "R row names": f'"Open","Close"\n"{A}",1,4700.05\n"{B}",2,4712.5',
    "R row numbers": f'"date" "close"\n"1" {A} 4700.05\n"2" {B} 4712.5',
    "quantmod": f"Index,GSPC.Open,GSPC.Close,GSPC.Adjusted\n{A},1,4700.05,3\n{B},2,4712.5,3",
    "aligned": f"Date        Adj Close  Close\n{A}  1.5        4700.05\n{B}  2.5        4712.5",
    "declared separator": f"sep=;\nDate;Close\n{A};4700,05\n{B};4712,5",
    "each line in quotes": f'"Date,Close"\n"{A},""4,700.05"""\n"{B},""4,712.5"""\n',
    "shielded cells": f'Date,Close\n="{A}",="4700.05"\n="{B}",="4712.5"',
    "units row": f"Date;Open;Close\n;EUR;EUR\n{A};1;4700,05\n{B};2;4712,5",
    "unit in header": f"Date (UTC),Open (USD),Close (USD)\n{A},1,4700.05\n{B},2,4712.5",
    "previous close": f"Date,Prev Close,Last Price,Close Price\n{A},1,2,4700.05\n{B},1,2,4712.5",
    "benchmark": f"Date,Benchmark close,Close\n{A},1,4700.05\n{B},2,4712.5",
    "price and change": f"Date,ACME,Change\n{A},4700.05,1\n{B},4712.5,12.45",
    "only adjusted": f"Date,Adj Close\n{A},4700.05\n{B},4712.5",
    "unknown word": f"Date,High,Low,Lokaverð\n{A},4800,4600,4700.05\n{B},4800,4600,4712.5",
    "dated title": f"2024-05-01,2 rows\n\nDate,Close\n{A},4700.05\n{B},4712.5",
    "date in title": f"Date:,2024-05-01\n\nDate,Close\n{A},4700.05\n{B},4712.5",
    "dated footer": f"Date,Close\n{A},4700.05\n{B},4712.5\n2024-05-01,Downloaded from the web",
    "average": f"Date,Close\n{A},4700.05\n{B},4712.5\nAverage,4706.3",
    "repeated header": f"Date,Close\n{A},4700.05\nDate,Close\n{B},4712.5",
    "comments": f"# Date,Close\n{A},4700.05\n#2024-03-13,1\n{B},4712.5",
    "separator at the end": f"Date,Close,\n{A},4700.05,\n{B},4712.5,",
    "note on one row": f'Date,Close,Note\n{A},4700.05\n{B},4712.5,"two\nlines"\n2024-03-18',
    "cut off": f"Date,Close,Volume\n{A},4700.05,1\n{B},4712.5,1\n2024-03-18,47",
    "second date": f"Maturity,Date,Close\n2030-01-01,{A},4700.05\n2030-01-01,{B},4712.5",
    "date and time": f"Date,Time,Close\n{A},17:30,4700.05\n{B},17:30,4712.5",
    "unix seconds": "time,close\n1710426600,4700.05\n1710513000,4712.5",
    "unix milliseconds": "timestamp,close\n1710374400000,4700.05\n1710460800000,4712.5",
    "serials": "Date,Close\n45365,4700.05\n45366.0,4712.5",
    "compact day first": "Date,Close\n14032024,4700.05\n15032024,4712.5",
    "two-digit year first": "Date,Close\n240314,4700.05\n240315,4712.5",
    "long Spanish": "Fecha;Cierre\nmar, 14 de marzo de 2024;4700,05\n15 de marzo de 2024;4712,5",
    "ordinals": "Date;Close\n14th March 2024;4700.05\nMarch 15th, 2024;4712.5",
    "Japanese": "日付,始値,終値\n2024年3月14日,1,4700.05\n2024年3月15日,2,4712.5",
    "Swiss": f"Datum;Kurs\n{A};CHF 4\u2019700.05\n{B};CHF 4'712.50",
    "French": f"Date;Clôture\n{A};4\u202f700,05\xa0€\n{B};4\u202f712,50\xa0€",
    "exponent": f"Date;Close\n{A};4,70005E+03\n{B};4,7125E+03",
    "web table": "Date\tOpen\tClose Close price adjusted for splits.\tAdj Close\n"
    "Mar 15, 2024\t1\t4,712.50\t2\nMar 15, 2024\t0.21 Dividend\nMar 14, 2024\t1\t4,700.05\t2",
    "numbered headers": f"date,4. close,5. adjusted close\n{A},4700.05,1\n{B},4712.5,2",
    "unadjusted": f"date,unadjustedClose,adjClose\n{A},4700.05,1\n{B},4712.5,2",
    "prices under Fund": f"Date,Fund\n{A},4700.05\n{B},4712.5",
    "mid caps": f"Date,World (Large+Mid Cap)\n{A},4700.05\n{B},4712.5",
    "dates in the title": "Start,01/01/2024\nEnd,15/03/2024\nCode,DAXINDX\nCURRENCY,E\n"
    "14/03/2024,4700.05\n15/03/2024,4712.5",
    "yfinance, index reset": f"Price,Date,Close\nTicker,,X\n0,{A},4700.05\n1,{B},4712.5",
    "remarks beside a ticker": f"Security,X,Note\nDate,PX_LAST,Note\n{A},4700.05,ok\n{B},4712.5,ok",
    "unnamed remarks": f"Date,Close,\n{A},4700.05,\n{B},4712.5,estimate",
    "ticker in two spellings": f"Date,Name,Close\n{A},Nestl\xe9,4700.05\n{B},NESTLE\u0301,4712.5",
    "a row for each field": f"date,field,value\n{A},open,1\n{A},close,4700.05\n{B},open,2\n"
    f"{B},close,4712.5",
    "a kind of price": f"Date,Type,Price\n{A},Close,4700.05\n{B},Estimate,4712.5",
    "footer with a time": f"Date,Close\n{A},4700.05\n{B},4712.5\n2024-05-01,Downloaded at 10:15",
    "SAS": "date,close\n14MAR2024:00:00:00,4700.05\n15MAR2024:00:00:00,4712.5",
    "year last": "Date;Close\nThu Mar 14 00:00:00 CET 2024;4700.05\nMar 15 00:00:00 2024;4712.5",
    "named zone": "Date;Close\nThu Mar 14 2024 00:00:00 GMT+0100 (Central European Standard Time);"
    "4700.05\n20240315T000000Z;4712.5",
    "one day in two spellings": f"DATE,TIME PERIOD,USD\n{A},14 Mar 2024,4700.05\n"
    f"{B},15 Mar 2024,4712.5",
    "a ticker like a French low": f"Date,BAS.DE\n{A},4700.05\n{B},4712.5",
    "times with points": "Data;Chiusura\n14/03/2024 17.30.00;4.700,05\n15/03/2024 0.00;4.712,5",
    "Swedish": "Datum;Kurs\ntorsdag 14 mars 2024;4700,05 kr\nfredag 15 mars 2024;4712,5 kr",
    "francs": f"Datum;Kurs\n{A};SFr. 4'700.05\n{B};SFr. 4'712.50",
    "unnamed series": f",0\n{A},4700.05\n{B},4712.5",
    "a sum of volumes": f"Date,Close,Volume\n{A},4700.05,1\n{B},4712.5,2\n,,3",
    "market cap": f"date,price_usd,market_cap_usd\n{A},4700.05,1\n{B},4712.5,2",
    "odd volume": f"Date,Close,Volume\n{A},4700.05,lots\n{B},4712.5,12",
}


@pytest.mark.parametrize("text", READABLE.values(), ids=READABLE)
def test_layout_is_read(file, text):
    assert read(file(text)) == TWO_DAYS


SETTLED = {
    "ticker column": (
        f"Date,Symbol,Close\n{A},X,1\n{A},Y,4700.05\n{B},X,2\n{B},Y,4712.5",
        {"ticker": "y"},
    ),
    "tickers one after another": (
        f"Date,Ticker,Close\n2024-03-13,X,1\n{A},Y,4700.05\n{B},Y,4712.5",
        {"ticker": "Y"},
    ),
    "tickers under any header": (
        f"Date,Papier,Close\n{A},X,1\n{A},Y,4700.05\n{B},X,2\n{B},Y,4712.5",
        {"ticker": "Y"},
    ),
    "numbers as tickers": (
        f"Date,Code,Close\n{A},0700,4700.05\n{A},0005,1\n{B},0700,4712.5\n{B},0005,2",
        {"ticker": "0700"},
    ),
    "yfinance by price": (
        f"Price,Close,Close,Low,Low\nTicker,X,LOW,X,LOW\nDate,,,,\n{A},1,4700.05,1,9\n"
        f"{B},2,4712.5,2,9",
        {"ticker": "LOW"},
    ),
    "yfinance by ticker": (
        f"Ticker,X,X,Y,Y\nPrice,Open,Close,Open,Close\nDate,,,,\n{A},1,1,9,4700.05\n"
        f"{B},2,2,9,4712.5",
        {"ticker": "Y"},
    ),
    "merged cells": (
        f",X,,Y,\nDates,PX_OPEN,PX_LAST,PX_OPEN,PX_LAST\n{A},1,1,9,4700.05\n{B},2,2,9,4712.5",
        {"ticker": "Y"},
    ),
    "ticker in header": (
        f"Date,Close_X,Close_^Y\n{A},1,4700.05\n{B},2,4712.5",
        {"ticker": "^Y"},
    ),
    "side by side": (
        f"X,,,Y,\nDate,PX_LAST,,Date,PX_LAST\n2024-03-12,1,,{A},4700.05\n"
        f"2024-03-13,2,,{B},4712.5\n{A},3,,,",
        {"ticker": "Y"},
    ),
    "side by side, one late": (
        f"Date,X,Date of Y,Y\n2024-03-11,1,,\n2024-03-12,1,{A},4700.05\n2024-03-13,2,{B},4712.5",
        {"ticker": "Y"},
    ),
    "side by side, with other fields": (
        f"Date,X,Volume,Date.1,Y\n2024-03-12,1,9,{A},4700.05\n2024-03-13,2,9,{B},4712.5",
        {"ticker": "Y"},
    ),
    "side by side, a first value missing": (
        f"X,,,Y,,\nDate,Last,Open,Date,Last,Open\n2024-03-12,1,1,{A},4700.05,#N/A N/A\n"
        f"2024-03-13,2,1,{B},4712.5,9",
        {"ticker": "Y"},
    ),
    "a price after other dates": (
        f"Date,Volume,Fixed on,Close\n2024-03-12,1,{A},4700.05\n2024-03-13,2,{B},4712.5",
        {"date_column": "Fixed on"},
    ),
    "as of another day": (
        f"As of,Priced for,Close\n2024-03-13,{A},4700.05\n{A},{B},4712.5",
        {"date_column": "Priced for"},
    ),
    "a close beside a mere price": (
        f"Date,Close (Xetra),Last\n{A},4700.05,1\n{B},4712.5,2",
        {"price_column": "Close (Xetra)"},
    ),
    "an exchange rate": (
        f"Datum;DAX;USD Kurs\n{A};4700,05;1,09\n{B};4712,5;1,08",
        {"price_column": "DAX"},
    ),
    "R row names and tickers": (
        f'"DAX"\t"SMI"\n"{A}"\t1\t4700.05\n"{B}"\t2\t4712.5',
        {"price_column": "SMI"},
    ),
    "renamed": (f"Date,Ticker,Close\n{A},FB,4700.05\n{B},META,4712.5", {"ticker": "FB,META"}),
    "tickers and fields in rows": (
        f"date,ticker,field,value\n{A},X,close,1\n{A},Y,open,2\n{A},Y,close,4700.05\n"
        f"{B},X,close,1\n{B},Y,open,2\n{B},Y,close,4712.5",
        {"ticker": "Y"},
    ),
    "NAV as a ticker": (
        f"Date,X,Y,NAV\n{A},4700.05,1,2\n{B},4712.5,1,2",
        {"price_column": "X"},
    ),
    "a fund named like a rate": (
        f"Date,Equity,Global Yield\n{A},1,4700.05\n{B},2,4712.5",
        {"price_column": "Global Yield"},
    ),
    "unix times under any name": (
        "c,t\n4700.05,1710388800000\n4712.5,1710475200000",
        {"date_column": "t"},
    ),
    "a column each": (f"Date,X,Y\n{A},1,4700.05\n{B},2,4712.5", {"price_column": "y"}),
    "two closes": (
        f"Date,Close (USD),Close (EUR)\n{A},1,4700.05\n{B},2,4712.5",
        {"price_column": "Close (EUR)"},
    ),
    "same header twice": (
        f"Date,Close,Close\n{A},1,4700.05\n{B},2,4712.5",
        {"price_column": "Close 2"},
    ),
    "bid and ask": (f"Date,Bid,Ask\n{A},4700.05,1\n{B},4712.5,2", {"price_column": "Bid"}),
    "fund and benchmark": (
        f"Date,Fund A,Benchmark close\n{A},4700.05,1\n{B},4712.5,2",
        {"price_column": "Fund A"},
    ),
    "no close": (f"Date,Open,Volume\n{A},4700.05,1\n{B},4712.5,2", {"price_column": "Open"}),
    "no header": (f"{A},1,4700.05\n{B},2,4712.5", {"price_column": "column 3"}),
    "two dates": (
        f"Settled,Traded,Close\n2024-03-18,{A},4700.05\n2024-03-19,{B},4712.5",
        {"date_column": "Traded"},
    ),
}


@pytest.mark.parametrize(("text", "options"), SETTLED.values(), ids=SETTLED)
def test_an_ambiguity_is_refused_and_the_named_option_settles_it(file, text, options):
    (key,) = options
    with pytest.raises(SourceError, match=rf"--{key.replace('_', '-')} .*configuration: {key} ="):
        read(file(text))
    assert read(file(text), **options) == TWO_DAYS


def test_a_column_headed_open_can_be_chosen_as_a_ticker(file):
    assert read(file(f"Date,X,OPEN\n{A},1,4700.05\n{B},2,4712.5"), ticker="OPEN") == TWO_DAYS


@pytest.mark.parametrize("mark", "/.-")
def test_day_is_never_guessed_against_month_even_where_only_one_order_is_daily(file, mark):
    path = file("Date,Close\n" + "".join(f"0{d}{mark}03{mark}2024,1\n" for d in range(4, 9)))
    with pytest.raises(SourceError, match="4 March 2024 or 3 April 2024"):
        read(path)
    assert min(read(path, date_order="dmy")) == pd.Timestamp("2024-03-04")
    assert min(read(path, date_order="mdy")) == pd.Timestamp("2024-04-03")


@pytest.mark.parametrize(
    "text",
    [
        f"Date;Close\n{A};4.700\n{B};4.712",
        f'Date,Close\n{A},"4.700"\n{B},"4.712"',
        f"Date,Close\n{A},4.700\n{B},998",
    ],
)
def test_a_decimal_mark_is_never_guessed_against_a_thousands_mark(file, text):
    with pytest.raises(SourceError, match=r"may be 4\.7 or 4700.*--decimal"):
        read(file(text))
    assert read(file(text), decimal=",")[pd.Timestamp(A)] == 4700
    assert read(file(text), decimal=".")[pd.Timestamp(A)] == 4.7


@pytest.mark.parametrize(
    ("text", "close"),
    [
        (f"Date;Close;Volume\n{A};4.700;1.200.300", 4700),
        (f"Date;Close;Open\n{A};4.700;4.69", 4.7),
        (f"Date,Close\n{A},4.700", 4.7),
        (f"Date;Close\n{A};4.700,-", 4700),
        (f'Date,Close\n{A},"1,23,456.50"', 123456.5),
    ],
)
def test_the_rest_of_the_file_settles_the_decimal_mark(file, text, close):
    assert read(file(text)) == {pd.Timestamp(A): close}


def test_local_midnights_in_utc_need_the_time_zone(file):
    path = file("Date,Close\n2024-03-13T15:00:00Z,4700.05\n2024-03-14T15:00:00Z,4712.5")
    with pytest.raises(SourceError, match="--timezone"):
        read(path)
    assert read(path, timezone="Asia/Tokyo") == TWO_DAYS


REFUSED = {
    "": "empty",
    "Date,Close\n": "a header, but no rows",
    "<!DOCTYPE html><html></html>": "web page",
    "%PDF-1.7": "PDF",
    "\x00\x01\x02binary\x00\x03": "neither text",
    f"Date,Close\n{A},4,700.05\n{B},4,712.50": "line 2 has 3 cells for 2 columns",
    f"Date,Close\n{A},4700,05\n{B},4712,50": "line 2 has 3 cells for 2 columns",
    f"Date,ACME\n{A},4700,05\n{B},4712,50": "line 2 has 3 cells for 2 columns",
    f"Date,Open,Close,Volume\n{A},1,9\n{B},1,2,9\n2024-03-18,1,2,9": "line 2 has 3 cells",
    f'Date,Close,Note\n2024-03-13,1,"open\n{A},2,\n{B},3,': "line 2 opens a quotation mark",
    f"Date,Close\n{A},1\n2024-02-30,2\n{B},3": "'2024-02-30' on line 3 is not a date",
    f"Date,Close\n{A},1\nsoon,2\n{B},3": "line 3 has 'soon' where a date should be",
    f"Date,Close\n{A},1\n,2\n{B},3": "line 3 has '' where a date should be",
    f"Date,Close\n{A},1\n{B},2\n2024-03-1B,3": "line 4 has '2024-03-1B'",
    f"Date,Close\n2024-03-1B,3\n{A},1\n{B},2": "line 2 has '2024-03-1B'",
    f"Date,Close\n{A},1\n2024-03-13;2\n{B},3": "line 3",
    f"Date,Close\n{A},1\n{B},2\n2024-03-18;3": "line 4",
    f"Date,Close\n{A},1\n{B},2\n#REF!,3": "line 4 has '#REF!'",
    f"Date,Close\n{A},1\n{B},2\n########,3": "line 4 has '########'",
    f"Date,Close\n{A},1\n{B},2\n,3": "line 4 has ''",
    f"Date,Close\n,3\n{A},1\n{B},2": "line 2 has ''",
    f"Date,Close\n#NAME?,3\n{A},1\n{B},2": "line 2 has '#NAME",
    f"Date,Close\n{A},1\n#N/A N/A,3\n{B},2": "line 3 has '#N/A N/A'",
    f"Date,Close\n{A},1\n2024-03-13 2.5\n{B},3": "line 3 has '2024-03-13 2.5'",
    f"Date,Close\n{A},1\n{B},2\n2024-03-18 (provisional),3": "line 4 has '2024-03-18 .prov",
    "date,close\n" + "".join(f"{19724 + d},1\n" for d in (0, 1, 2, 3, 6, 7)): "counts of days",
    "Date,Close\n13/03/2024,1\n03/14/2024,2": "mix two orders",
    f"Date;Close\n{A};47,05\n{B};47.12": "decimal marks are mixed",
    f"Date,Close\n{A},47.O5\n{B},47.12": "'47.O5' on line 2, in column 'Close', is not a number",
    f"Date,Close\n{A},47²\n{B},47.12": "is not a number",
    f"Date,Close\n{A},$47\n{B},€47": "mixes currencies",
    f"Date,Close,Currency\n{A},47,EUR\n{B},51,USD": "mixes currencies: 'EUR', 'USD'",
    f"Date,Close,Currency\n{A},47,GBP\n{B},4700,GBp": "mixes currencies: 'GBP', 'GBp'",
    f"Date,Close,\n{A},4700,05\n{B},4712,50": "3 cells for 2 columns",
    f"Date;Kurs\n{A} 17 Uhr;4700\n{B} 17 Uhr;4712": "no column of dates",
    f"Ticker,2024-03-12,2024-03-13,{A},{B}\nX,1,2,3,4": "dates run along a row",
    "Date,DAX\n" + "".join(f"2024-03-1{d},{(-1) ** d / 100}\n" for d in range(10)): "like returns",
    f"Date,Return\n{A},0.01\n{B},0.02": "no column is a closing price",
    f"Date,Close\n{A},1\n\nDate,Dividend\n{B},2": "second table",
    "Date,Close\n"
    + "".join(f"2024-03-1{d} 1{h}:00,{h + 1}\n" for d in range(4) for h in range(3)): "one close a",
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.items(), ids=REFUSED.values())
def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(file, text, cause):
    with pytest.raises(SourceError, match=f"^prices.csv: .*{cause}"):
        read(file(text))


def test_the_adjusted_close_is_never_stood_in_for(file):
    assert read(SAMPLES / "same" / "r-write-csv.csv", price="adj_close")[
        pd.Timestamp("2024-03-04")
    ] == pytest.approx(4606.05)
    with pytest.raises(SourceError, match="no column is an adjusted close"):
        read(file(READABLE["unnamed index"]), price="adj_close")


def test_an_adjusted_close_gets_no_unadjusted_range(file):
    path = file(f"Date,High,Low,Close,Adj Close\n{A},11,9,10,5")
    bars = read_price_file(path, SeriesSettings(file=path, price_column="Adj Close")).bars
    assert bars["close"].tolist() == [5] and bars[["high", "low"]].isna().all(axis=None)


WEEKS = pd.bdate_range("2024-03-04", periods=15)


@pytest.mark.parametrize(
    ("days", "notes"),
    [
        (WEEKS, []),
        (WEEKS[::-1], []),
        (WEEKS.insert(5, pd.Timestamp("2023-03-09")), ["lines 6 and 7 are out of order"]),
        (WEEKS - pd.Timedelta(days=1), ["the weeks run from Sunday to Thursday"]),
    ],
    ids=["oldest first", "newest first", "wrong year", "a day early"],
)
def test_dates_that_look_wrong_get_a_note(file, days, notes):
    path = file("Date,Close\n" + "".join(f"{day:%Y-%m-%d},1\n" for day in days))
    found = read_price_file(path, SeriesSettings(file=path)).notes
    assert [note[: len(start)] for note, start in zip(found, notes, strict=True)] == notes


@pytest.mark.parametrize(
    ("footer", "notes"), [("Today,3", ["line 4 has no date, and was left out"]), ("Total,3", [])]
)
def test_a_footer_that_may_be_a_day_gets_a_note(file, footer, notes):
    path = file(f"Date,Close\n{A},1\n{B},2\n{footer}")
    assert read_price_file(path, SeriesSettings(file=path)).notes == notes


def test_remarks_on_weekends_are_found_in_a_file_of_any_length(file):
    days = pd.date_range("2019-01-02", periods=140)
    rows = [f"{d:%Y-%m-%d};{'.;Kein Wert' if d.weekday() > 4 else '1,1;'}" for d in days]
    found = read(file("\n".join(['"";USD;USD_FLAGS', "Dezimalstellen;4;", *rows])))
    assert pd.Series(found).dropna().tolist() == [1.1] * 100


def test_every_column_of_a_bar_is_read():
    path = SAMPLES / "same" / "investing.csv"
    bar = read_price_file(path, SeriesSettings(file=path)).bars.iloc[0, 1:].to_numpy(float)
    np.testing.assert_array_equal(bar, [4701.61, 4720.42, 4681.25, 4700.05, np.nan, 7e6])


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(SourceError, match=r"none\.csv: there is no such file"):
        read(tmp_path / "none.csv")
    with pytest.raises(SourceError, match="folder"):
        read(tmp_path)
