"""Accrued interest of many bonds on many days: our arrays beside a call of QuantLib for each."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.instruments import TODAY, bonds, date, quantlib_bond
from benchmarks.ratios import Ratio, best_time
from risk.instruments.coupons import Coupons


def measure() -> Iterator[Ratio]:
    """Both sides make their schedules within the time."""
    held, days = list(bonds(2000).values()), pd.bdate_range(end=TODAY, periods=250)

    def ours() -> np.ndarray:
        maturities = np.array([bond.maturity for bond in held], "datetime64[D]")
        rates, frequencies = np.array([(bond.coupon / 100, bond.frequency) for bond in held]).T
        coupons = Coupons(maturities, rates, frequencies, [bond.day_count for bond in held])
        return 100 * coupons.accrued(days.to_numpy("datetime64[D]"))

    def theirs() -> list[list[float]]:
        dates = [date(day) for day in days]
        return [[one.accruedAmount(day) for day in dates] for one in map(quantlib_bond, held)]

    np.testing.assert_allclose(ours(), theirs(), rtol=0, atol=1e-10)
    work = "Accrued interest of 2,000 bonds on 250 days"
    yield Ratio(work, "calls of QuantLib", best_time(ours), best_time(theirs), 0.5)
