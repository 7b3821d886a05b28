"""The words that people use for the terms of bonds and derivatives, in headers and in cells."""

import re
from itertools import pairwise

from tasks.tables.headers import fold, folded, words

#: The headers of each term, the plain name first. Of several columns, the earliest name counts.
HEADERS = {
    "type": """type instrumenttype securitytype sectype producttype assettype typ assetclass
        assetcategory""",
    "currency": "currency ccy crncy währung devise divisa valuta",
    "maturity": """maturity maturitydate finalmaturity expiry expirydate expiration expirationdate
        expdate expires fälligkeit endfälligkeit verfall verfallstag échéance
        vencimiento scadenza""",
    "coupon": "coupon couponrate couponpct cpn fixedrate kupon zinssatz cupón cedola",
    "frequency": "frequency couponfrequency paymentfrequency cpnfreq freq",
    "day_count": "daycount daycountconvention daycountbasis daycnt zinsmethode",
    "curve": "curve discountcurve",
    "spread": "spread spreadseries",
    "underlying": "underlying underlyingsymbol underlyingticker underlier basiswert",
    "multiplier": "multiplier mult contractsize contractmultiplier pointvalue",
    "conversion_factor": "conversionfactor",
    "right": "right putcall callput putorcall callorput optiontype cp pc",
    "strike": "strike strikeprice exerciseprice forwardrate basispreis",
    "exercise": "exercise exercisestyle exercisetype",
    "volatility": "volatility",
}
NUMBERS = ("coupon", "multiplier", "conversion_factor", "strike")

_MATURITIES = folded(HEADERS["maturity"])
# In this order, since a "bond future option" is an option.
_TYPES = {
    "option": folded("option options opt fop call put"),
    "future": folded("future futures fut"),
    "forward": folded("forward forwards fwd fxforward"),
    "swap": folded("swap swaps irs ois"),
    "bond": folded("bond bonds note notes bill bills tbill frn tips gilt anleihe obligation"),
}
_FEATURES = {
    "callable": folded("callable calldate nextcalldate firstcalldate"),
    "convertible": folded("convertible"),
    "floating": folded("floating floater frn variable floatingrate"),
    "inflation-linked": folded("inflation inflationlinked tips linker indexlinked"),
}
FEATURE_HEADERS = {name: feature for feature, names in _FEATURES.items() for name in names}
#: Columns whose text may say that a bond is callable, convertible, floating or inflation-linked.
DESCRIPTIONS = """notmodelled notmodeled coupontype bondtype features description name
    securityname securitydescription"""

_SPELLINGS = {
    "right": {"call": "call calls c", "put": "put puts p"},
    "exercise": {"european": "european euro e", "american": "american amer a"},
    "frequency": {
        "1": "annual annually yearly a 1y 12m jährlich",
        "2": "semiannual semiannually semi halfyearly s sa 6m halbjährlich",
        "4": "quarterly q 3m",
        "12": "monthly m 1m",
    },
    "day_count": {
        "ACT/ACT": "actact actualactual actacticma actualactualicma actactisma",
        "30/360": "30360 30360us 30u360 30360bondbasis",
        "30E/360": "30e360 30360e 30360icma isma30360",
        "ACT/360": "act360 actual360 a360",
        "ACT/365": "act365 actual365 a365 act365f a365f act365fixed actual365fixed",
    },
}
_PLAIN = {
    term: {word: plain for plain, names in spellings.items() for word in folded(names)}
    for term, spellings in _SPELLINGS.items()
}


def names_maturity(header: str) -> bool:
    """Return whether a header means the day on which an instrument matures or expires."""
    return fold(re.sub(r"\(.*\)", "", header)) in _MATURITIES


def plain_word(term: str, cell: str) -> str | None:
    """Return the standard spelling of a contract term's value, such as a day count, if known.

    The term may be an option's right or exercise style, a frequency or a day count.
    """
    return _PLAIN[term].get(fold(cell))


def type_in(text: str) -> str | None:
    """Return the type of instrument that a text such as "Corporate Bond" names, if any."""
    found = words(text)
    return next((kind for kind, names in _TYPES.items() if not names.isdisjoint(found)), None)


def features_in(text: str) -> list[str]:
    """Return the features of a bond that a text names and that are not modelled."""
    found = words(re.sub(r"\bno[nt]?[- ]\w+", "", text, flags=re.IGNORECASE))
    found += ["".join(pair) for pair in pairwise(found)]
    return [feature for feature, names in _FEATURES.items() if not names.isdisjoint(found)]
