"""The table of a book's bonds and derivatives: their terms, prices, yields and volatilities."""

import numpy as np
import pandas as pd

from risk.books.positions import Positions

_TERMS = ("type", "underlying", "maturity", "strike")
_COLUMNS = {
    "as_of": "datetime64[us]",
    "position": "str",
    "type": "str",
    "underlying": "str",
    "maturity": "datetime64[us]",
    **dict.fromkeys(("strike", "price", "yield", "duration", "spread", "volatility"), "float64"),
}


def terms_table(positions: Positions) -> pd.DataFrame:
    """Return a table of the terms and prices of the bonds and derivatives held on one day.

    An instrument that has matured has only its terms.
    """
    rows, as_of = [], positions.as_of[0]
    for batch in positions.net.batches:
        if not hasattr(batch.members[0].instrument, "maturity"):
            continue
        pricer, own = batch.pricer, batch.marks.own
        figures = pricer.details(batch.today, own) | {"price": pricer.prices(batch.today, own)}
        for k, member in enumerate(batch.members):
            terms = {name: getattr(member.instrument, name, None) for name in _TERMS}
            live = {name: np.ravel(each)[k] for name, each in figures.items() if batch.alive[k, 0]}
            rows.append(terms | live | {"position": member.name})
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).assign(as_of=as_of).astype(_COLUMNS)
    return table.drop_duplicates("position").sort_values("position", ignore_index=True)
