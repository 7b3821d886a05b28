"""Prices written in random layouts come back equal, or are refused with a cause."""

import csv
import io
import random
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks.errors import SourceError
from tasks.settings.series import SeriesSettings
from tasks.sources.price_file import read_price_file
from tests.workbooks import WORKBOOKS

ENGLISH_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
CRSP = "date,OPENPRC,ASKHI,BIDLO,PRC,VOL"
LANGUAGES = [
    ("cp1252", "Date,Open,High,Low,Close,Volume", ENGLISH_MONTHS),
    (
        "cp850",
        "Datum,Eröffnung,Hoch,Tief,Schlusskurs,Stück",
        "Jan. Feb. März Apr. Mai Juni Juli Aug. Sept. Okt. Nov. Dez.",
    ),
    (
        "mac-roman",
        "Date,Ouverture,Plus haut,Plus bas,Cours de clôture,Volume",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    ),
    (
        "latin-1",
        "Fecha,Apertura,Máximo,Mínimo,Último,Vol.",
        "ene feb mar abr may jun jul ago sep oct nov dic",
    ),
    (
        "cp1252",
        "Data,Apertura,Massimo,Minimo,Chiusura,Volumi",
        "gen feb mar apr mag giu lug ago set ott nov dic",
    ),
    (
        "cp1250",
        "Data,Otwarcie,Najwyższy,Najniższy,Zamknięcie,Wolumen",
        "sty lut mar kwi maj cze lip sie wrz paź lis gru",
    ),
    (
        "cp1251",
        "Дата,Открытие,Максимум,Минимум,Закрытие,Объём",
        "янв фев март апр мая июн июл авг сен окт ноя дек",
    ),
    ("koi8-r", "Дата,Открытие,Максимум,Минимум,Закрытие,Объём", ENGLISH_MONTHS),
    ("cp949", "일자,시가,고가,저가,종가,거래량", ENGLISH_MONTHS),
    ("cp932", "日付,始値,高値,安値,終値,出来高", ENGLISH_MONTHS),
    ("gbk", "日期,开盘价,最高价,最低价,收盘价,成交量", ENGLISH_MONTHS),
    ("big5", "日期,開盤價,最高價,最低價,收盤價,成交股數", ENGLISH_MONTHS),
    ("cp1252", "Trddt,Opnprc,Hiprc,Loprc,Clsprc,Volume", ENGLISH_MONTHS),
    ("cp1252", CRSP, ENGLISH_MONTHS),
]
SPELLINGS = {
    "ymd": [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%Y.%m.%d.",
        "%y-%m-%d",
        "%Y-%m-%dT00:00:00+09:00",
        "%y%m%d",
        "{unix}",
        "{unix}000",
    ],
    "dmy": [
        *("%d/%m/%Y", "%d.%m.%Y", "{d}.{m}.%y", "%d-%m-%y", "%d.%m.%Y 17:30", "{d} {name} %Y"),
        *("%d-{name}-%y", "%d%b%Y", "%a %d/%m/%Y", "{serial}"),
    ],
    "mdy": ["%m/%d/%Y", "{m}/{d}/%y", "{m}/{d}/%Y 4:00:00 PM", "%b {d}, %Y", "%A, %B {d}, %Y"],
}
TITLES = [["Price history"], ["Security", "ACME"], ["Start", "01/02/2020"], [], ["# exported"]]
FOOTERS = [["Source: the exchange; all rights reserved"], [], ["Total", "123"], ["", "", ""]]


@dataclass
class Sample:
    data: bytes
    closes: dict
    options: dict
    """Those that settle whatever is ambiguous."""
    ticker: str | None


def with_another_ticker(pick, ticker, header, rows, other_rows):
    """Two in one table: in rows, in columns, or side by side. The date comes first."""
    shape = "long" if ticker.isdigit() else pick.choice(["long", "wide", "side by side"])
    if shape == "long":
        other = "600222" if ticker.isdigit() else "OTHER"
        both = [[*row, ticker] for row in rows] + [[*row, other] for row in other_rows]
        pick.shuffle(both)
        return [[*header, pick.choice(["Ticker", "ISIN", "Papier", "Stkcd"])], *both]
    values = len(header) - 1
    if shape == "wide":
        tickers = ["Ticker", *["OTHER"] * values, *["ACME"] * values]
        top = [header + header[1:], tickers][:: pick.choice([1, -1])]
        return top + [other + row[1:] for other, row in zip(other_rows, rows, strict=True)]
    other_rows = [*other_rows[1:], [""] * len(header)]
    titles = ["OTHER", *[""] * values, "", "ACME", *[""] * values]
    pairs = zip([header, *other_rows], [header, *rows], strict=True)
    return [titles, *([*other, "", *row] for other, row in pairs)]


def with_side_notes(pick, rows):
    """Sums typed beyond an empty column, and all rows padded as a spreadsheet saves them."""
    rows = [[*row, "", "", ""] for row in rows]
    for row in pick.sample(rows[1:], 2):
        row[-2:] = pick.choice([["Average", "0.10%"], ["", "12.5"], ["checked", ""]])
    return rows


def random_sample(seed):
    pick = random.Random(seed)
    code_page, header, months = pick.choice(LANGUAGES)
    order = pick.choice(list(SPELLINGS))
    spelling = pick.choice(SPELLINGS[order])
    decimal = pick.choice(".,")
    thousands = pick.choice(["", "", ".,".replace(decimal, ""), " ", "\xa0", "'"])
    digits = pick.choice([0, 2, 2, 3, 4])
    money = pick.choice(["{}", "{}", "{}", "${}", "{} EUR"])
    trimmed = pick.random() < 0.3

    def number(value, places):
        text = f"{value:,.{places}f}"
        text = text.rstrip("0").rstrip(".") if trimmed and places else text
        return text.translate({ord(","): thousands, ord("."): decimal})

    # Seconds that all lie in the early 1970s have too few digits to be known as times.
    year = pick.choice([1939, 1995]) if "unix" in spelling else 1995
    first = date(year, 1, 1) + timedelta(pick.randrange(10_000))
    days = [first + timedelta(n) for n in range(pick.choice([4, 9, 30, 70]))]
    level = pick.choice([3, 120, 1000, 45_000, 2_000_000])
    closes = {d: round(level * pick.uniform(0.9, 1.1), digits) for d in days if d.weekday() < 5}
    rows = []
    for day, close in closes.items():
        name, serial = months.split()[day.month - 1], (day - date(1899, 12, 30)).days
        unix = (day - date(1970, 1, 1)).days * 86_400 + 9 * 3600
        parts = {"d": day.day, "m": day.month, "name": name, "serial": serial, "unix": unix}
        written = day.strftime(spelling).format(**parts)
        bar = [money.format(number(close * share, digits)) for share in (0.99, 1.02, 0.97, 1)]
        if header == CRSP and pick.random() < 0.4:
            bar[-1] = f"-{bar[-1]}"
        rows.append([written, *bar, number(pick.randrange(10**7), 0)])
    rows = rows[:: pick.choice([1, -1])]
    case = pick.choice([str, str.upper, str.lower])
    columns = [0, 4, *pick.sample([1, 2, 3, 5], pick.randrange(5))]
    ticker = pick.choice([None, None, None, None, "ACME", "ACME", "000111"])
    if not ticker and pick.random() < 0.5:
        pick.shuffle(columns)
    rows = [[row[c] for c in columns] for row in [case(header).split(","), *rows]]
    if ticker:
        others = [[row[0], *[number(level / 2, digits)] * (len(row) - 1)] for row in rows[1:]]
        rows = with_another_ticker(pick, ticker, rows[0], rows[1:], others)
    elif pick.random() < 0.2 and len(rows) > 6:
        rows = with_side_notes(pick, rows)
    if pick.random() < 0.3:
        rows.insert(pick.randrange(1, len(rows)), pick.choice([[], [""] * len(columns)]))
    rows = pick.sample(TITLES, pick.randrange(3)) + rows + pick.sample(FOOTERS, pick.randrange(3))

    options = {"date_order": order, "decimal": decimal}
    if pick.random() < 0.2:
        return Sample(pick.choice([*WORKBOOKS.values()])(Prices=rows), closes, options, ticker)
    text = io.StringIO()
    # Between bare commas, 48.478 is a decimal number by every convention.
    separators = ";\t|" if thousands == "." and (trimmed or not digits) else ",;\t|"
    csv.writer(
        text,
        delimiter=pick.choice(separators),
        quoting=pick.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=pick.choice(["\n", "\r\n", "\r"]),
    ).writerows(rows)
    encoding = pick.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", code_page, code_page])
    written = text.getvalue()
    if not "\xa0".encode(encoding, "ignore"):
        written = written.replace("\xa0", " ")
    return Sample(written.encode(encoding), closes, options, ticker)


def read(path, **options):
    bars = read_price_file(path, SeriesSettings(file=path, **options)).bars
    return dict(zip(bars["date"].dt.date, bars["close"], strict=True))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts") / "prices.csv"


@pytest.mark.slow
@settings(max_examples=500)
@given(st.integers(0, 2**32))
def test_prices_come_back_equal_or_are_refused_with_the_option_that_settles_it(path, seed):
    sample = random_sample(seed)
    path.write_bytes(sample.data)
    if sample.ticker:
        with pytest.raises(SourceError, match="--ticker"):
            read(path, **sample.options)
    try:
        assert read(path, ticker=sample.ticker) == sample.closes
    except SourceError as error:
        assert "ambiguous" in str(error)
        assert "--date-order" in str(error) or "--decimal" in str(error)
        assert read(path, ticker=sample.ticker, **sample.options) == sample.closes


@pytest.mark.slow
@settings(max_examples=300)
@given(st.integers(0, 2**32), st.floats(0, 1), st.integers(0, 40), st.binary(max_size=6))
def test_a_damaged_file_never_crashes_the_reader(path, seed, where, lost, noise):
    data = random_sample(seed).data
    place = int(where * len(data))
    path.write_bytes(data[:place] + noise + data[place + lost :])
    try:
        closes = read(path)
    except SourceError as error:
        assert str(error).startswith("prices.csv: ")
    else:
        assert np.array(list(closes.values())).dtype == float
