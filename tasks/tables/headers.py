"""What column headers mean, in the main European languages."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_UNACCENTED = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "đ": "d", "\u0131": "i"})


def words(text: str) -> list[str]:
    """Split a text into words, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_UNACCENTED)
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(maxsize=16_384)
def fold(text: str) -> str:
    """Return a name without case, accents, spaces and punctuation."""
    return "".join(words(text))


def folded(names: str) -> frozenset[str]:
    return frozenset(fold(name) for name in names.split())


_DATES = folded(
    """date dates day datetime timestamp time tradedate tradingdate tradingday refdate pricedate
    observationdate valuedate valuationdate navdate businessdate cobdate closedate exchangedate
    datadate effectivedate asof asofdate timeperiod dt datum tag handelstag stichtag kursdatum zeit
    jour séance fecha día data giorno dato dag päivä päivämäärä pvm tarih ημερομηνία дата 日付 日期
    날짜 일자 거래일 기준일 기준일자 年月日 日時 交易日期 交易日 时间 時間 日付け
    trddt caldt dlycaldt תאריך التاريخ วันที่"""
)
_TICKERS = folded(
    """ticker tickers symbol symbols sym tic ric isin wkn cusip sedol permno secid security
    instrument code name stock asset fund symbole simbolo valeur titre titolo nome nom nombre naam
    nazwa wertpapier тикер permco gvkey stkcd tscode stockcode securitycode secucode fundcode
    schemecode scripcode stockid securityid instrumentid 代码 股票代码 证券代码 代號 證券代號
    股票代號 コード 銘柄コード 종목코드 종목명"""
)
_CURRENCIES = folded("currency ccy crncy curcdd währung devise divisa moneda moeda valuta waluta")

# "last" holds the names that mean the day's price only where no column is called close.
_FIELDS = {
    "close": """close closing closelast lastclose officialclose schluss schlusskurs schlußpreis
        clôture fermeture cierre chiusura fechamento fecho slot slotkoers zamknięcie zamknięcia
        stängning stängningskurs slutkurs sluttkurs lukkekurs päätös päätöskurssi závěr závěrečný
        zavírací záró záróár închidere kapanis κλείσιμο закрытие закрытия 終値 收盘 收盘价 종가
        unadjustedclose unadjclose rawclose prccd clot clsprc clsidx dlyclose
        收盤 收盤價 收市價 收市价 закриття סגירה שערסגירה שערנעילה إغلاق الإغلاق ราคาปิด""",
    "last": """last lasttrade lasttraded latest settle settlement nav navpershare netassetvalue
        letzter zuletzt dernier último laatste ostatnio ostatni senaste senast siste sidste seneste
        viimeisin şimdi vl valeurliquidative valorliquidativo anteilswert rücknahmepreis
        dlyprc 현재가 기준가 基準価額 单位净值 淨值 最新价""",
    "adj_close": """adjclose adjustedclose adjustedclosing adjclosing closeadj closeadjusted adj
        adjusted adjlast adjschluss adjschlusskurs bereinigt bereinigterschluss schlussbereinigt
        bereinigterschlusskurs schlusskursbereinigt clôtureajustée clôtureajusté cierreajustado
        chiusuraaggiustata chiusurarettificata chiusuraadj fechamentoajustado fechoajustado
        aangepastslot aangepasteslotkoers 수정종가 調整後終値 終値調整値 复权收盘价""",
    "open": """open opening first eröffnung eroeffnung eröffnungskurs erster ouverture ouv apertura
        abertura openingskoers otwarcie otwarcia öppning öppningskurs åpning åbning avaus nyitó
        acilis άνοιγμα открытие откр 始値 开盘 开盘价 開盤 開盤價 시가 opnprc openprc""",
    "high": """high highest max maximum hoch höchst höchstkurs tageshoch haut plushaut máximo máxima
        massimo hoog hoogste najwyższy maks maksymalny högsta høy høj ylin yüksek υψηλό максимум
        макс 高値 最高 最高价 最高價 고가 hiprc""",
    "low": """low lowest min minimum tief tiefst tiefstkurs tagestief bas plusbas mínimo mínima laag
        laagste najniższy minimalny lägsta lav alin düşük χαμηλό минимум мин 安値 最低
        最低价 最低價 저가 loprc""",
    "volume": """volume vol totalvolume volumen stück stücke stückzahl volumi wolumen volym volum
        objem hacim όγκος объём 出来高 成交量 成交股數 거래량""",
}
_FIELD_OF = {name: field for field, names in _FIELDS.items() for name in folded(names)}
_PRICE = folded(
    "price prices px prc kurs preis cours prix precio prezzo preço koers prijs cena pris hinta "
    "kurz cotización cotação quotazione fiyat цена"
)
CURRENCY_CODES = folded("usd eur gbp gbx chf jpy cad aud hkd cny sek nok dkk pln czk huf inr brl")
_SIGNS = str.maketrans({"€": " eur ", "£": " gbp "})
_FILLER = folded("de di du del in en la of daily euro") | CURRENCY_CODES
_NO_PRICE = folded(
    """change chg changes return returns ret cumret log pct percent perf performance yield diff
    dividend dividends splits split gains openint interest turnover trades shares prev previous
    prior vortag veille anterior precedente veränderung änderung rendite umsatz variation var
    variación variazione variação rendement zmiana obrót pnl loss volatility factor breach
    breaches violation violations exception exceptions exceedance exceedances 대비 전일대비
    등락률 前日比 涨跌 涨跌幅 漲跌 漲跌幅"""
)
# A column's number, as in "4. close", and the footnote that is copied with Yahoo's web table.
_REMARK = re.compile(r"^\d+\. |(?<=close).(adjusted )?close price adjusted for.*", re.IGNORECASE)
_LISTED_TICKER = re.compile(r"[A-Z0-9]{1,4}\.[A-Z]{1,2}")  # BAS.DE is no French low
VOCABULARY = _DATES | _TICKERS | _PRICE | _NO_PRICE | frozenset(_FIELD_OF)


@dataclass(frozen=True)
class Meaning:
    """What a header says that its column holds.

    ``field`` is a bar's column, "last", "other" for what is surely no price, or None if unknown.
    ``qualifier`` is what else the header says: "aapl" in "AAPL.Close".
    """

    field: str | None
    qualifier: str = ""


@lru_cache(maxsize=16_384)
def names_date(header: str) -> bool:
    plain = re.sub(r"\(.*\)|\[.*\]|\b(utc|gmt)\b", "", header, flags=re.IGNORECASE)
    return fold(plain) in _DATES


def names_origin(header: str) -> bool:
    """Return whether a header such as "As of" may mean the day on which a forecast was made."""
    return fold(header) in ("asof", "asofdate")


def currencies_in(header: str) -> frozenset[str]:
    return CURRENCY_CODES.intersection(words(header.translate(_SIGNS)))


def names_currency(header: str) -> bool:
    return fold(header) in _CURRENCIES


def names_ticker(header: str) -> bool:
    return fold(header) in _TICKERS


@lru_cache(maxsize=16_384)
def meaning(header: str) -> Meaning:
    if _LISTED_TICKER.fullmatch(header):
        return Meaning(None)
    every = words(_REMARK.sub("", header))
    if "%" in header or _NO_PRICE.intersection(every) or "marketcap" in "".join(every):
        return Meaning("other")
    telling = [word for word in every if word not in _FILLER and word not in _PRICE]
    if not telling:
        return Meaning("last" if _PRICE.intersection(every) else None)
    whole = "".join(telling)
    if field := _FIELD_OF.get(whole) or _FIELD_OF.get(whole.removesuffix("price")):
        return Meaning(field)
    for size in range(min(len(telling) - 1, 2), 0, -1):
        for name, rest in ((telling[-size:], telling[:-size]), (telling[:size], telling[size:])):
            if field := _FIELD_OF.get("".join(name)):
                # "Adj Open" is neither the adjusted close nor the open.
                adjusted = {"adj", "adjusted"}.intersection(rest)
                if field == "close" and adjusted:
                    return Meaning("adj_close", "".join(w for w in rest if w not in adjusted))
                return Meaning("other") if adjusted else Meaning(field, "".join(rest))
    return Meaning(None)
