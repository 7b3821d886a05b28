"""Messages on positions: why there is no forecast, or which risk a forecast leaves out."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from risk.arrays import Flags
from risk.books.gaps import member_gap
from risk.books.histories import STILL_DAYS
from risk.books.late import late_lines
from risk.books.missing import Missing
from risk.books.positions import Positions
from risk.errors import InputError
from risk.instruments.base import Note

#: The kinds of note that stop a forecast.
_REFUSALS = ("terms", "curve")
#: How a forecast's status gives the share of the exposure that each kind of flag or note has.
_FLAGS = {
    "proxied": "proxy: {} of the exposure takes a proxy's returns for some days",
    "stale": f"stale prices: {{}} of the exposure stood still for {STILL_DAYS} days or more in "
    "the window",
}
_LATE = "late prices: {} of the exposure has a price or a rate that is not of this day"
_NOTES = {
    "volatility": "risk left out: {} of the exposure is options with no moving volatility",
    "spread": "risk left out: {} of the exposure is bonds above their curve with no spread series",
    "no_curve": "risk left out: {} of the exposure is in a currency with no curve",
    "not_modelled": "risk left out: {} of the exposure is bonds with terms that are not modelled",
    "doubtful": "doubtful terms: {} of the exposure has a price or a term that looks wrong",
}
_NAMED = 3


def lacking(positions: Positions, window: int) -> Flags:
    """Flag the days on which the positions lack the data or the valid terms for a forecast."""
    net = positions.net
    lacks = np.isnan(net.at_risk) | net.flagged("unknown", window) | _noted(net, _REFUSALS)
    return np.asarray(lacks.any(axis=0) | (net.days < window))


def missing(positions: Positions, window: int) -> Missing | None:
    """Return what the positions of one day lack for a forecast, or None."""
    net, market, day = positions.net, positions.market, int(positions.days[0])
    if not lacking(net, window)[0]:
        return None
    for _, note, message in _messages(net):
        if note.kind in _REFUSALS:
            return Missing("curve" if note.kind == "curve" else "terms", message)
    # Where even the oldest factor is too young, none of them is at fault.
    own = [market.history(factor) for factor in net.factors if factor.source != "currency"]
    count = day + 1 - max(min((int(each.unknown.argmin()) for each in own), default=1), 1)
    unvalued = np.isnan(net.at_risk[:, 0])
    if count < window and not unvalued.any():
        return Missing(
            "window",
            f"The window is {window:,} returns, but there are only {max(count, 0):,} by "
            f"{market.days[day]}. Use a shorter window or a longer history.",
        )
    for member, alive in zip(net.members, net.alive[:, 0], strict=True):
        factors = member.factors if alive else member.factors[-1:]
        if gap := member_gap(market, member.name, factors, day - window + 1, day):
            return gap
    name = net.lines[int(unvalued.argmax())].name
    mend = "Add earlier prices, or mend the holdings."
    return Missing("price", f"{name} has no value, as its prices begin after it is due. {mend}")


def check_complete(positions: Positions, window: int) -> None:
    """Raise `InputError` if the positions of one day lack something for a forecast."""
    if lack := missing(positions, window):
        raise InputError(lack.message)


def status_notes(positions: Positions, window: int) -> list[list[str]]:
    """Return each day's warnings for the forecast's `status`, such as stale or late prices."""
    net, notes = positions.net, [list[str]() for _ in positions.days]
    flags = {_FLAGS[flag]: net.flagged(flag, window) for flag in ("proxied", "stale")}
    flags[_LATE] = late_lines(net, only_certain=True)
    noted = {words: _noted(net, (kind,)) for kind, words in _NOTES.items()}
    for words, where in (flags | noted).items():
        shares = net.share(where) if where.any() else np.zeros(0)
        for day in np.flatnonzero(shares):
            said = words.format(f"{shares[day]:.1%}" if shares[day] >= 0.0005 else "under 0.1%")
            if words in noted:
                lines = np.flatnonzero(where[:, day])
                more = f" and {lines.size - _NAMED} more" if lines.size > _NAMED else ""
                said += f" ({', '.join(net.lines[k].name for k in lines[:_NAMED])}{more})"
            notes[day].append(said)
    return notes


def notices(positions: Positions) -> pd.DataFrame:
    """Return a table of warnings on one day's instruments, such as doubtful terms."""
    net = positions.net
    sizes = np.nan_to_num(np.abs(net.at_risk[:, 0]))
    shares = sizes / (sizes.sum() or 1)
    rows = [(net.lines[k].name, note.kind, shares[k], said) for k, note, said in _messages(net)]
    types = {"position": "str", "kind": "str", "share": "float64", "message": "str"}
    return pd.DataFrame(sorted(rows), columns=list(types)).astype(types)


def _noted(positions: Positions, kinds: tuple[str, ...]) -> Flags:
    flags = np.zeros(positions.quantities.shape, dtype=bool)
    for batch in positions.batches:
        for note in batch.notes:
            if note.kind in kinds:
                flags[batch.lines] |= note.where
    return flags & positions.held


def _messages(positions: Positions) -> Iterator[tuple[int, Note, str]]:
    """Yield (position index, note, full message) for each instrument warning on the first day."""
    for batch in positions.batches:
        for note in batch.notes:
            for k in np.flatnonzero(np.asarray(note.where)[:, 0]).tolist():
                member = batch.members[k]
                words = note.words if isinstance(note.words, str) else note.words(k, 0)
                yield batch.lines[k], note, f"The {member.instrument.type} {member.name} {words}."
