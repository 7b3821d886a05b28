"""The words in a holdings file's cells that mean a total, cash, a short position or a trade."""

import re

from tasks.tables.headers import fold, folded, words

NO_NAME = re.compile(r"[-.?\u2013\u2014]*|[Nn]/[Aa]|#.*|nan|null|NULL|None|Unassigned")
TICKER = re.compile(r"[\^$-]?[A-Z0-9][A-Za-z0-9.=/&:_*-]{0,14}")
FOOTER = re.compile(
    r"(?i).*:|(date )?(generated|downloaded|exported|created|printed)\b.*|(source|note|page|"
    r"quelle|stand|disclaimer)s?(:.*| \d.*)?|(data |prices |holdings )?as (of|at)\b.*"
)

_TOTALS = folded("total totals sum summe gesamt totale totaal totalt 合计 合計 총계 합계")
_SURE_TOTALS = re.compile(
    r"(?i)(.* )?(sub-?totals?|zwischensumme|gesamtsumme|gesamtwert|depotwert)\b.*|"
    r"(grand|account|portfolio|positions?|overall|fund|holdings) totals?\W*|"
    r"totals? \(?(for|of|in) .*|(total )?net (assets|asset value|liquidation( value)?)\W*|"
    r"total (account|portfolio|market|value|positions|holdings|investments|assets)( value)?\W*"
)
_CASH = re.compile(
    r"(?i)\W*(?:[a-z]{3}[ _-])?(?:(?:net|free|total|settled|available|core|sweep) )?"
    r"(?:f?cash(?:(?![a-z])(?! america| conv).*|usd|eur|gbp)|pending (?:activity|dividends)|"
    r"money market|(?:net )?other (?:net )?assets.*|net current assets|(?:u\.?s\.? )?dollars?|"
    r"euro|barmittel|bargeld|kasse|liquidität|guthaben|verrechnungskonto|liquidités|espèces|efectivo|"
    r"liquidità|contanti|现金|base currency summary|futures cash|.*\bcash balance|"
    r"futures [a-z]{3} margin balance|(?:other )?(?:payable|receivable)s? ?(?:&|and|/) ?"
    r"(?:payable|receivable)s?)\W*"
)
_MONEY_FUND = re.compile(
    r"(?i)money (market|mkt|fund)|\bmmkt?\b|\bmmf\b|geldmarkt|held in\b|\bsweep\b|cash reserves|"
    r"\bcsh fnd\b|liquidity f|trsy oblig|treasury oblig|govt? oblig|government oblig|"
    r"deposits?\b|govt? (cash|inst)"
)
_CURRENCIES = {
    fold(name): code
    for code, names in {
        "USD": "US dollar, US dollars",
        "EUR": "euro",
        "GBP": "pound sterling, British pound, British pounds",
        "JPY": "Japanese yen",
        "CHF": "Swiss franc",
        "CAD": "Canadian dollar",
        "AUD": "Australian dollar",
        "HKD": "Hong Kong dollar",
    }.items()
    for name in names.split(",")
}
_CASH_CLASSES = folded("cash forex fx currency currencies barmittel geldmarkt liquidität money")
_SHARE_CLASSES = folded("equity equities stock stocks stk share shares common adr etf aktien aktie")
_CLASSES = (
    _CASH_CLASSES
    | _SHARE_CLASSES
    | folded(
        """etfs fund funds mutual bond bonds fixed income option options future futures derivatives
        other long short positions position holdings securities investments preferred and open
        closed end market term reserves equivalents anleihen fonds"""
    )
)

SIDES = {
    **dict.fromkeys(("long", "l", "buy", "b", "kauf", "achat", ""), 1.0),
    **dict.fromkeys(("short", "s", "sell", "verkauf", "vente"), -1.0),
}
YES = folded("yes y true 1 x ja oui short")

_BUYS = folded(
    """buy buys bought bot b bto btc purchase purchased reinvest reinvested reinvestment drip cover
    kauf sparplan achat compra acquisto koop aankoop köp køb kjøp
    买入 證券買入 证券买入 買付 매수"""
)
_SELLS = folded(
    """sell sells sold sld s sto stc ss sale short redemption verkauf vente venta venda vendita
    verkoop sälj salg 卖出 证券卖出 売却 매도"""
)
_OF_CASH = folded(
    """dividend dividends div cdiv dividende interest zinsen fee fees tax steuer withholding deposit
    withdrawal wire ach distribution utdelning"""
)
_NEW_SHARES = folded("split spl merger spinoff spin conversion reorganization exercise assigned")
_TRANSFERS = folded("transfer transferred journal journaled sweep received expired")
_NOT_FILLED = folded("cancelled canceled rejected expired failed pending open storniert")


def is_total(label: str) -> bool:
    """Return whether a label may be a total's. It may also be a company's, such as Total SA."""
    found = words(label)
    return bool(found) and (is_sure_total(label) or not _TOTALS.isdisjoint((found[0], found[-1])))


def is_sure_total(label: str) -> bool:
    return bool(_SURE_TOTALS.fullmatch(label))


def is_cash(label: str) -> bool:
    """Return whether a name or a description says cash, as "Cash & Cash Investments" does."""
    return bool(_CASH.fullmatch(label) or currency_called(label))


def currency_called(label: str) -> str:
    """Return the code of a currency that is spelled out, as in "Japanese yen", or else ""."""
    return _CURRENCIES.get(fold(label), "")


def is_currency_pair(label: str) -> bool:
    """Return whether a label is like EUR/USD, which funds write for a currency forward."""
    return bool(re.fullmatch("[A-Z]{3}/[A-Z]{3}", label))


def is_payment(action: str) -> bool:
    """Return whether an action names a dividend, interest, a fee or the like."""
    return not _OF_CASH.isdisjoint(words(action)[:3])


def is_money_fund(label: str) -> bool:
    """Return whether a description, or an American symbol such as ABCXX, is a money fund's."""
    return bool(re.fullmatch(r"[A-Z]{3}XX|\w+\*\*+", label) or _MONEY_FUND.search(label))


def is_cash_class(label: str) -> bool:
    return not _CASH_CLASSES.isdisjoint(words(label)[:1])


def is_share_class(label: str) -> bool:
    return not _SHARE_CLASSES.isdisjoint(words(label))


def is_class_heading(label: str) -> bool:
    """Return whether a heading names only a kind of holding, such as "Fixed Income"."""
    return bool(words(label)) and _CLASSES.issuperset(words(label))


def is_short_heading(label: str) -> bool:
    found = words(label)
    return "soldshort" in fold(label) or (
        is_class_heading(label) and "short" in found and {"long", "term"}.isdisjoint(found)
    )


def is_closed(label: str) -> bool:
    """Return whether a status or a title says that its rows are not held."""
    pattern = (
        r"(?i)(closed|sold|reali[sz]ed|exited|watch ?list)( (positions?|lots?|holdings|out))?\W*"
    )
    return bool(re.fullmatch(pattern, label))


def option_in(description: str) -> str:
    """Return "put" or "call" if a description has that word with a strike or an expiry."""
    right = re.search(r"(?i)\b(put|call)\b", description)
    has_terms = re.search(
        r"(?i)\$\d|\bexp\b|\d\d?/\d\d?/\d\d|\b(put|call) \d|\d (put|call)$", description
    )
    return right[1].lower() if right and has_terms and "%" not in description else ""


def is_not_filled(status: str) -> bool:
    return not _NOT_FILLED.isdisjoint(words(status))


def trade_kind(action: str) -> str:
    """Return buy, sell, transfer, cash or corporate for a trade's action, or "" if unknown."""
    found = words(action)
    # Some brokers go on with the security's name, in which any word may stand.
    for word in found if len(found) <= 4 else found[:3]:
        if len(word) == 1 and len(found) > 1:
            continue
        if word in _BUYS or word in _SELLS:
            return "buy" if word in _BUYS else "sell"
    if not _NEW_SHARES.isdisjoint(found[:3]):
        return "corporate"
    if not _OF_CASH.isdisjoint(found[:3]):
        return "cash"
    if not _TRANSFERS.isdisjoint(found[:3]):
        return {"in": "buy", "out": "sell"}.get(found[-1], "transfer")
    return ""
