"""The official backtests, which use the forecasts as they were published.

Days without a published forecast use the present model's.

A supervisor backtests what a firm reported on the evening before, not what today's settings would
have said. The report, the exports, the alerts and the terminal all take their zones from here.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import risk

YEAR = 250

_FIGURES = ("var", "es", "loss", "exposure")
_RULES = ("traffic_light", "basel_plus_factor", "frtb_multiplier", "frtb_desk")


@dataclass(frozen=True)
class Standing:
    """The regulatory backtest results: traffic-light zone, breaches, plus factor and FRTB tests.

    They cover the last `days`, at most 250. A result that is not defined is None.
    """

    zone: str
    days: int
    breaches: int
    days_on_record: int
    plus_factor: float | None
    frtb_multiplier: float | None
    frtb_desk: str | None


@dataclass(frozen=True)
class OfficialDays:
    """The forecasts and realised losses used in the official backtest at one confidence level.

    Each column is an array, oldest day first.

    `model` made the forecast. `follows` is false where days were left out before it, as between
    two backfills, since those make no one year. The record `departs` if on any day it is not
    what the present model has.
    """

    level: float
    departs: bool
    as_of: NDArray[np.datetime64]
    date: NDArray[np.datetime64]
    var: NDArray[np.float64]
    es: NDArray[np.float64]
    loss: NDArray[np.float64]
    exposure: NDArray[np.float64]
    model: NDArray[np.object_]
    on_record: NDArray[np.bool_]
    follows: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.date)

    def latest(self, days: int) -> Self:
        """Return the last `days` days, or fewer if there is a gap among them."""
        holes = np.flatnonzero(~self.follows)
        start = max(len(self) - days, holes[-1] if len(holes) else 0)
        return replace(self, **{name: values[start:] for name, values in self._columns().items()})

    def standing(self) -> Standing | None:
        """Return the zone, the plus factor and the FRTB's tests, or None without any day."""
        year = self.latest(YEAR)
        if not len(year):
            return None
        result = risk.backtest(year.loss, year.var, self.level, tests=_RULES)
        light, plus, multiplier, desk = (result[test] for test in _RULES)
        return Standing(
            zone=light.verdict,
            days=result.days,
            breaches=result.breaches,
            days_on_record=int(year.on_record.sum()),
            plus_factor=None if np.isnan(plus.statistic) else plus.statistic,
            frtb_multiplier=None if np.isnan(multiplier.statistic) else multiplier.statistic,
            frtb_desk=None if np.isnan(desk.statistic) else desk.verdict,
        )

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each day, with the `days`, `breaches` and `zone` of the 250 up to it."""
        rows = pd.DataFrame(self._columns()).drop(columns="follows").assign(level=self.level)
        if rows.empty:
            return rows.assign(days=0, breaches=0, zone="")
        stretches = np.split(np.arange(len(self)), np.flatnonzero(~self.follows[1:]) + 1)
        zones = [risk.daily_zones(self.loss[i], self.var[i], self.level) for i in stretches]
        return rows.join(pd.concat(zones, ignore_index=True).drop(columns="date"))

    def _columns(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}


def official_days(
    forecasts: pd.DataFrame, published: pd.DataFrame | None, lead: str
) -> dict[tuple[str, float], OfficialDays]:
    """Return the forecasts and losses for a series' official backtest, by model and level.

    A row of `published` counts once its outcome is known, and not beyond the last day of the
    model's `forecasts`. The record of the `lead` model follows whichever model led on each day.
    """
    if forecasts.empty:
        return {}
    present = _arrays(forecasts)
    if published is None or published.empty:
        published = forecasts.iloc[:0].assign(is_lead=False)
    record = _arrays(published)
    issuers = published["model"].to_numpy(object)
    led = published["is_lead"].to_numpy(bool)
    is_known = ~np.isnat(record["date"]) & ~np.isnan(record["loss"])
    own = positions(published)

    days = {}
    for (model, level), rows in positions(forecasts).items():
        issued = own.get((model, level), rows[:0])
        if model == lead:
            issued = np.concatenate([np.flatnonzero(led & (record["level"] == level)), issued])
        last = np.fmax.reduce(np.fmax(present["as_of"][rows], present["date"][rows]))
        issued = issued[is_known[issued] & (record["date"][issued] <= last)]
        rows = rows[~np.isnat(present["date"][rows])]
        columns = {
            name: np.concatenate([record[name][issued], present[name][rows]])
            for name in ("as_of", "date", *_FIGURES)
        }
        columns["model"] = np.concatenate(
            [issuers[issued], np.repeat(np.array([model], object), len(rows))]
        )
        columns["on_record"] = np.arange(len(issued) + len(rows)) < len(issued)
        days[model, level] = _first_of_each_day(level, columns)
    return days


def positions(rows: pd.DataFrame) -> dict[tuple[str, float], NDArray[np.intp]]:
    """Return the row numbers of each model and level, in the frame's order."""
    (codes, models), levels = rows["model"].factorize(), rows["level"].to_numpy()
    at_level = {level: levels == level for level in sorted(pd.unique(levels).tolist())}
    found = {
        (model, level): np.flatnonzero(chosen & (codes == code))
        for code, model in enumerate(models)
        for level, chosen in at_level.items()
    }
    return {key: where for key, where in found.items() if len(where)}


def as_date(day: np.datetime64) -> date:
    plain: date = day.astype("datetime64[D]").item()
    return plain


def _arrays(rows: pd.DataFrame) -> dict[str, NDArray[Any]]:
    days = {name: rows[name].to_numpy("datetime64[us]") for name in ("as_of", "date")}
    return days | {
        name: rows[name].to_numpy(float) if name in rows else np.full(len(rows), np.nan)
        for name in ("level", *_FIGURES)
    }


def _first_of_each_day(level: float, columns: dict[str, NDArray[Any]]) -> OfficialDays:
    """Drop duplicate forecasts: keep the first for each forecast date and for each target date.

    The two can differ, since a portfolio's days change with its members.
    """
    as_of, day = columns["as_of"].view(np.int64), columns["date"].view(np.int64)
    order = np.argsort(as_of, kind="stable")
    follows = np.zeros(len(order), bool)
    covered = np.maximum.accumulate(day[order])
    earlier = np.searchsorted(as_of[order], as_of[order]) - 1
    follows[order] = (earlier >= 0) & (covered[earlier] >= as_of[order])

    kept = np.sort(np.unique(as_of, return_index=True)[1])
    kept = kept[np.unique(day[kept], return_index=True)[1]]
    present = ~columns["on_record"]
    # A forecast that was computed again may differ in its last digits.
    departs = not np.array_equal(day[kept], day[present]) or not all(
        np.allclose(columns[name][kept], columns[name][present], rtol=1e-9, atol=1e-15)
        for name in ("var", "loss")
    )
    chosen = {name: values[kept] for name, values in columns.items()}
    return OfficialDays(level, departs, **chosen, follows=follows[kept])
