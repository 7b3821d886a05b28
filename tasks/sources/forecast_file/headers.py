"""Parses the headers of a file of forecasts: each column's figure, level and horizon."""

import re

from tasks.tables.columns import Header
from tasks.tables.headers import CURRENCY_CODES, fold, words

_NAMES = {
    "loss": "loss losses verlust perte pertes pérdida perdita verlies strata",
    "pnl": """pnl pl pandl profitloss profitandloss gainloss apl hpl guv gewinnverlust
        gewinnundverlust résultat resultado risultato resultaat""",
    "either": "lossgain lossprofit verlustgewinn",
    "return": "return returns ret rendite rendement rendimiento rentabilidad rendimento",
    "var": "var valueatrisk",
    "es": "es expectedshortfall cvar conditionalvar etl tvar",
    "pit": "pit",
}
_ROLES = {fold(name): role for role, names in _NAMES.items() for name in names.split()}
_FILLER = {
    *words("actual hypothetical hypo clean realised realized daily log portfolio forecast in pct"),
    *words("percent k m mn mio bn teur tchf"),
    *CURRENCY_CODES,
}
# Beside "VaR" or "P&L", these make it another figure.
_OTHER_FIGURES = frozenset(
    words(
        """breach breaches breached violation violations exception exceptions exceedance exceeded
        exceed excess hit hits flag indicator count limit utilisation utilization usage ratio change
        chg diff delta error stressed stress component marginal incremental contribution
        undiversified variance residual resid squared sq abs absolute cum cumulative total ytd mtd
        weekly monthly annual annualised annualized week month year ten lag lagged prev previous
        upper lower short test zone multiplier capital level date window horizon"""
    )
)
_NO_OUTCOMES = frozenset(
    words(
        """expected predicted pred mean average avg rolling max min worst std vol volatility
        benchmark theoretical simulated tail stop neg negative minus standardised standardized"""
    )
)
_WORD = re.compile(r"[^\W\d_]+")
_CAMEL = re.compile(r"(?<=[a-z])(?!L\b)(?=[A-Z])|(?<=ES)(?=[A-Z][a-z])")
_ONE_DAY = re.compile(
    r"(?<![\d.])(1|one)[-_ ]?(day|d)(?![a-z])|(?<![\d.,])1_(?=9\d)|(?<=9\d)_1$", re.IGNORECASE
)
_DAYS = re.compile(r"(?<![\d.,])(\d+|ten|twenty)[-_ ]?(days?|d|tage?|jours?)(?![a-z])", re.I)
_NUMBER = re.compile(r"\d+(?:[.,_]\d+)?")
_PERCENT = re.compile(r"[ _]*(%|pct|percent)", re.IGNORECASE)
_BARE_TAILS = {"01": 0.01, "025": 0.025, "2.5": 0.025, "05": 0.05}
_LEVEL_ALONE = re.compile(r"9\d([.,]\d+)? ?%|0[.,]9\d*")


def _marked_negative(names: str) -> re.Pattern[str]:
    """Build a pattern for a header that marks one of `names` as negative, as "(loss)" does."""
    return re.compile(rf"\(({names})\)|({names}) ?\([-\u2212\u2013]\)", re.IGNORECASE)


_NEGATIVE_GAIN = _marked_negative("gains?|profits?|gewinn")
_NEGATIVE_LOSS = _marked_negative("loss|losses|verlust")


def horizon_of(label: str) -> int | None:
    """Return the horizon in a header: 10 for "10-day VaR", 1 for "Daily P&L", or None."""
    if match := _DAYS.search(label):
        return int({"ten": "10", "twenty": "20"}.get(match[1].lower(), match[1]))
    return 1 if _ONE_DAY.search(label) or "daily" in words(label) else None


def role_of(label: str) -> str | None:
    """Return the figure that a header such as "1-day VaR 99% (EUR)" names, or None."""
    plain = _without_days(label)
    role = _ROLES.get("".join(w for w in words(_NUMBER.sub(" ", plain)) if w not in _FILLER))
    if role in ("var", "es"):
        # The 10 in "VaR(10)" may be days or percent. The zeros in "EUR '000" are a unit.
        unknown = (m for m in _NUMBER.finditer(plain) if _level_in(m) is None)
        return role if all(re.fullmatch("0+|1|1[.,]?000", m[0]) for m in unknown) else None
    if label.startswith(("-", "\u2212")):
        return None
    if role in ("pnl", "either") and _NEGATIVE_GAIN.search(label):
        return "loss"
    if role in ("loss", "either") and _NEGATIVE_LOSS.search(label):
        return "pnl" if role == "either" else None
    return None if role == "either" else role


def loose_role_of(label: str) -> tuple[str | None, frozenset[str]]:
    """Return what a header such as "rolling_var" names (here VaR), and its other words."""
    if role := role_of(label):
        return role, frozenset()
    spaced = _CAMEL.sub(" ", re.sub("(C?)VaR", r" \1VAR ", label))
    parts = list(_WORD.finditer(spaced))
    every = [fold(part[0]) for part in parts]
    if not _OTHER_FIGURES.isdisjoint(every) or re.search(r"[<>=*]|\S */ *\S{2}", label):
        return None, frozenset()
    for size in (3, 2, 1):
        for start in range(len(parts) - size + 1):
            if "".join(every[start : start + size]) not in _ROLES:
                continue
            others = {*every[:start], *every[start + size :]} - _FILLER - {"d", "day", "one"}
            bare = "".join(" " if fold(w) in others else w for w in re.split(r"([\W\d_]+)", spaced))
            role = role_of(bare.strip()) if others.isdisjoint(_ROLES) else None
            is_forecast = role in ("loss", "pnl", "return") and others & _NO_OUTCOMES
            return (None if is_forecast else role), frozenset(others)
    return None, frozenset()


def mentions_es(label: str) -> bool:
    spaced = _CAMEL.sub(" ", label)
    return bool({"es", "cvar", "shortfall", "etl", "tvar"} & {*map(fold, _WORD.findall(spaced))})


def level_of(header: Header) -> float | None:
    """Return the level in a header or the cell below: 0.99 for "VaR 99%" or "VaR 1%"."""
    for text in (header.name, *filter(_LEVEL_ALONE.fullmatch, header.beside)):
        for match in _NUMBER.finditer(_without_days(text)):
            if level := _level_in(match):
                return level
    return None


def _without_days(label: str) -> str:
    return _ONE_DAY.sub(" ", _DAYS.sub(" ", label))


def _level_in(match: re.Match[str]) -> float | None:
    digits = re.sub("[,_]", ".", match[0])
    value = float(digits)
    if _PERCENT.match(match.string, match.end()) or 50 < value < 100:
        value /= 100
    elif re.fullmatch(r"9\d{2,3}", digits):
        value = float(f"0.{digits}")
    else:
        value = _BARE_TAILS.get(digits, value)
    return round(max(value, 1 - value), 10) if 0 < value < 1 else None
