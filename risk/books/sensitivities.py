"""Sensitivities: what positions gain for a small move of one risk factor, by full revaluation."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from risk.arrays import Flags, Floats
from risk.books.market import Member
from risk.books.moves import GivenMoves, Moves
from risk.books.notices import check_complete
from risk.books.positions import Positions
from risk.books.revaluation import book_pnl, revalue
from risk.books.valuation import Book
from risk.dates import Day
from risk.instruments import Bond
from risk.instruments.bond import CREDIT_SPREAD
from risk.instruments.factors import Factor

#: A derivative is a central difference over this share of the move that it is quoted for.
_STEP = 0.01
_UP_AND_DOWN = np.array([_STEP, -_STEP])
_COLUMNS = {
    "as_of": "datetime64[us]",
    **dict.fromkeys(("position", "group", "factor"), "str"),
    "tenor": "float64",
    "measure": "str",
    "amount": "float64",
}

#: Some lines, and for each the factor, the tenor, the measure and the amount.
_Rows = tuple[Flags, Any, float, str, Floats]


def sensitivities(book: Book, as_of: Day = None) -> pd.DataFrame:
    """Return what each position gains for a small move of each of its risk factors.

    | `measure` | `amount`, in the book's currency |
    |---|---|
    | `delta` | For a rise of 1% in a price or a currency |
    | `gamma` | The change in an option's delta for a rise of 1% in its underlying |
    | `vega` | For a rise of one point in a volatility |
    | `dv01` | For a rise of one basis point in the zero rate of one `tenor`, in years |
    | `cs01` | For a rise of one basis point in the spread of a bond with credit risk |
    | `theta` | For one calendar day, with what is paid on it |

    The other columns are `as_of`, `position`, `group` and `factor`.

    Examples
    --------
    >>> import risk
    >>> risk.sensitivities(risk.example_book()).set_index("factor")["amount"].round().to_dict()
    {'NASDAQ': -26338.0, 'SP500': 87001.0, 'WTI': 9030.0}
    """
    positions = book.on_day(book.place(as_of))
    check_complete(positions, 1)
    found = [rows for factor in positions.factors for rows in _to_factor(positions, factor)]
    columns: dict[str, list[Any]] = {name: [] for name in list(_COLUMNS)[1:]}
    for lines, factor, tenor, measure, amounts in [*found, *_to_own_terms(positions)]:
        for k, amount in zip(np.flatnonzero(lines).tolist(), amounts.tolist(), strict=True):
            name = factor if isinstance(factor, str) else factor[k]
            row = *positions.lines[k][:2], name, tenor, measure, amount
            for column, cell in zip(columns.values(), row if amount else (), strict=False):
                column.append(cell)
    table = pd.DataFrame({"as_of": positions.as_of[0]} | columns).astype(_COLUMNS)
    return table.sort_values(["position", "group", "measure", "factor", "tenor"], ignore_index=True)


def _to_factor(positions: Positions, factor: Factor) -> Iterator[_Rows]:
    market, members = positions.market, positions.members
    history, risk = market.history(factor), market.risk_type(factor)
    # What a line's own spread or volatility follows is measured by that spread or volatility.
    lines = np.array([factor in m.factors and factor != m.links.driver for m in members])
    lines |= np.array([factor in _underlying(each) for each in members])
    if not lines.any():
        return
    some, level = positions.only(lines), history.level[..., positions.days[0]]
    if factor.source == "curve":
        tenors = market.curves[factor.name].tenors
        steps = np.kron(np.eye(tenors.size), 1e-4 * _UP_AND_DOWN)
        slopes = _slopes(some, GivenMoves(count=steps.shape[1], moves={factor: steps}))
        for k in np.flatnonzero(~np.isnan(level)):
            yield lines, factor.name, tenors[k], "dv01", slopes[:, k]
        return
    measure, size = {
        "rates": ("dv01", 0.01),
        "credit": ("cs01", 0.01),
        "volatility": ("vega", 1 / level if history.relative else 1.0),
    }.get(risk, ("delta", 0.01 if history.relative else 0.01 * abs(level)))
    pnl = revalue(some, GivenMoves(count=2, moves={factor: size * _UP_AND_DOWN}))[:, 0]
    yield lines, factor.name, np.nan, measure, (pnl[:, 0] - pnl[:, 1]) / (2 * _STEP)
    curved = lines & positions.is_option[:, 0] & [factor in _underlying(m) for m in members]
    if measure == "delta":
        yield curved, factor.name, np.nan, "gamma", pnl[curved[lines]].sum(axis=1) / _STEP**2


def _to_own_terms(positions: Positions) -> Iterator[_Rows]:
    """Yield the sensitivities to each bond's spread, each option's volatility, and time."""
    members, options = positions.members, positions.is_option[:, 0]
    credit = np.zeros(options.size, dtype=bool)
    for batch in positions.batches:
        if isinstance(batch.members[0].instrument, Bond):
            above = (batch.marks.own[:, 0] > CREDIT_SPREAD) & bool(batch.pricer.links.curve)
            credit[batch.lines] = above | bool(batch.pricer.links.driver)
    names = [
        m.links.driver.name if m.links.driver else getattr(m.instrument, "underlying", m.name)
        for m in members
    ]
    for lines, measure, moves in (
        (credit, "cs01", Moves(count=2, added_spread=1e-4 * _UP_AND_DOWN)),
        (options, "vega", Moves(count=2, added_volatility=0.01 * _UP_AND_DOWN)),
    ):
        yield lines, names, np.nan, measure, _slopes(positions.only(lines), moves)[:, 0]
    ageing = ~positions.linear
    yield (
        ageing,
        "time",
        np.nan,
        "theta",
        revalue(positions.only(ageing), Moves(calendar_days=1)).ravel(),
    )


def _slopes(positions: Positions, moves: Moves) -> Floats:
    """Return each position's P&L slope, from pairs of scenarios: a step up, then a step down."""
    pnl = revalue(positions, moves)[:, 0]
    return (pnl[:, ::2] - pnl[:, 1::2]) / (2 * _STEP)


def _underlying(member: Member) -> tuple[Factor, ...]:
    return member.links.underlying.factors if member.links.underlying else ()


def pnl_grid(
    book: Book,
    as_of: Day = None,
    moves: Sequence[float] = (-0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2),
    volatility_moves: Sequence[float] = (-10, -5, 0, 5, 10, 20),
) -> pd.DataFrame:
    """Return the P&L for sudden moves of each option's underlying and of its volatility.

    `moves` are simple returns of the underlying, and `volatility_moves` are points. The P&L is that
    of every position that depends on the underlying, shares and futures too. The columns are
    `as_of`, `underlying`, `move`, `volatility_move` and `pnl`. Bond futures have no grid.

    Examples
    --------
    >>> import risk
    >>> risk.pnl_grid(risk.example_book()).empty
    True
    """
    positions = book.on_day(book.place(as_of))
    check_complete(positions, 1)
    market, members, options = positions.market, positions.members, positions.is_option[:, 0]
    move, points = (each.ravel() for each in np.meshgrid(moves, volatility_moves, indexing="ij"))
    first = [next((f for f in _underlying(m) if f != market.home), None) for m in members]
    rows = []
    for factor in sorted({f for f, option in zip(first, options, strict=True) if f and option}):
        if factor.source == "curve":
            continue
        history = market.history(factor)
        lines = np.where(
            options, [f == factor for f in first], [factor in m.factors for m in members]
        )
        size = 1.0 if history.relative else abs(history.level[positions.days[0]])
        grid = GivenMoves(
            count=move.size, moves={factor: size * move}, added_volatility=points / 100
        )
        pnl = book_pnl(positions.only(lines), grid)[0]
        rows += [(factor.name, *each) for each in zip(move, points, pnl, strict=True)]
    types = {"underlying": "str", "move": "float64", "volatility_move": "float64", "pnl": "float64"}
    table = pd.DataFrame(rows, columns=list(types)).astype(types)
    table.insert(0, "as_of", positions.as_of.repeat(len(table)))
    return table
