"""Currency codes, and quotes in a fraction of a currency."""

from datetime import date

#: ISO 4217, with the withdrawn codes that the European Central Bank's history has, and CNH.
_ISO = """AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN
BWP BYN BZD CAD CDF CHF CLP CNH CNY COP CRC CUP CVE CYP CZK DJF DKK DOP DZD EEK EGP ERN ETB EUR FJD
FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS
KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LTL LVL LYD MAD MDL MGA MKD MMK MNT MOP MRU MTL MUR
MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR ROL RON RSD RUB RWF
SAR SBD SCR SDG SEK SGD SHP SIT SKK SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRL TRY TTD TWD
TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XAG XAU XCD XCG XDR XOF XPF YER ZAR ZMW ZWG"""
CODES = frozenset(_ISO.split())

_FRACTIONS = {
    "GBX": "GBP",
    "ZAC": "ZAR",
    "ZAX": "ZAR",
    "ILA": "ILS",
    "USX": "USD",
    "USC": "USD",
    "EUX": "EUR",
    "KWF": "KWD",
}
_IN_THOUSANDTHS = ("BHD", "JOD", "KWD", "OMR", "TND")
#: The currencies that have joined the euro: on which day, and at so many for one euro.
_IN_THE_EURO = {
    "SIT": (date(2007, 1, 1), 239.640),
    "CYP": (date(2008, 1, 1), 0.585274),
    "MTL": (date(2008, 1, 1), 0.429300),
    "SKK": (date(2009, 1, 1), 30.1260),
    "EEK": (date(2011, 1, 1), 15.6466),
    "LVL": (date(2014, 1, 1), 0.702804),
    "LTL": (date(2015, 1, 1), 3.45280),
    "HRK": (date(2023, 1, 1), 7.53450),
    "BGN": (date(2026, 1, 1), 1.95583),
}


def euro_conversion(code: str) -> tuple[date, float] | None:
    """Return the day on which a currency joined the euro and its fixed rate, or None.

    Examples
    --------
    >>> euro_conversion("BGN")
    (datetime.date(2026, 1, 1), 1.95583)
    """
    return _IN_THE_EURO.get(code)


def currency_unit(code: str) -> tuple[str, int]:
    """Return the currency of a quote's code, and the quote's units in one of that currency.

    Parameters
    ----------
    code : str
        A currency's code, or that of its minor unit. A small last letter, as in GBp, marks one.

    Examples
    --------
    >>> currency_unit("GBp"), currency_unit("ZAc"), currency_unit("eur")
    (('GBP', 100), ('ZAR', 100), ('EUR', 1))
    """
    upper = code.upper()
    marked = upper in CODES and code[:2].isupper() and code[2].islower()
    if not marked and upper not in _FRACTIONS:
        return upper, 1
    whole = _FRACTIONS.get(upper, upper)
    return whole, 1000 if whole in _IN_THOUSANDTHS else 100


def is_currency(code: str) -> bool:
    """Whether this is the code of a currency, or of its minor unit.

    Parameters
    ----------
    code : str

    Examples
    --------
    >>> is_currency("GBX"), is_currency("IBM")
    (True, False)
    """
    return currency_unit(code)[0] in CODES
