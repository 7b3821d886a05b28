"""Tell why a source has rescaled its past prices: a split, a dividend or another currency.

A book needs to know. A split changes its number of shares, and the other two do not.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

import risk
from tasks.ingest.results import StoredPrices, rescaling_rows, split_rows
from tasks.ingest.split_adjustment import LEAST_RESCALING, Split, known_splits, matches
from tasks.settings.series import SeriesSettings
from tasks.sources.bars import Delivery
from tasks.sources.comparing import FEED_TOLERANCE, log_ratios

#: A `currency` that is changed this soon after the prices explains their rescaling.
_RECENT = pd.Timedelta(days=45)
#: Shares in these currencies are quoted both in whole units and in hundredths.
_ALSO_IN_HUNDREDTHS = ("GBP", "ZAR", "ILS")
_NOTICE_DAYS = pd.Timedelta(days=7)
_DAYS_COMPARED = 20
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Rescaling:
    """A source's rescaling of past closes, as for a stock split, a dividend or a new currency.

    The closes before `date` were divided by `ratio`, for a cause that took effect by `until`.
    """

    date: pd.Timestamp
    until: pd.Timestamp
    kind: Literal["split", "dividend", "currency", "stated"]
    ratio: float


def classify(
    stored: StoredPrices,
    prices: pd.DataFrame,
    delivery: Delivery,
    applied: Sequence[Split],
    settings: SeriesSettings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Identify the splits, dividends and currency changes by which a source rescaled past prices.

    Return the rows of the tables `splits` and `rescalings` that go with the new `prices`.
    """
    if prices.empty:
        return stored.splits, stored.rescalings
    old, last = stored.prices, prices["date"].iloc[-1]
    column = "adj_close" if prices["close"].isna().all() else "close"
    ratios = -log_ratios(old, prices, column)
    has_any = len(stored.splits) or len(stored.rescalings) or delivery.splits or applied
    stated = _stated_splits(delivery, settings)
    if not (has_any or stated or ratios.any()):  # an ordinary day
        return stored.splits, stored.rescalings
    found = known_splits(stored.splits, ratios, last, delivery.splits, applied)
    known = [Rescaling(*row) for row in stored.rescalings.itertuples(index=False)]
    splits = []
    for row, (day, ratio) in enumerate(zip(found["date"], found["ratio"], strict=True)):
        own = [one for one in known if (one.date, one.ratio) == (day, ratio)]
        is_new = row >= len(stored.splits)
        if day in delivery.splits:
            splits.append((day, ratio))
        elif any(one.kind == "currency" for one in own):
            continue
        elif _is_conversion(ratio, stored, is_recent=is_new or last - day < _RECENT):
            known = [one for one in known if one not in own]
            known.append(Rescaling(day, max(day, last), "currency", ratio))
        elif dated := _dates_given((day, ratio), stated + list(delivery.splits.items()) * len(own)):
            known = [one for one in known if one not in own]
            splits.append((dated[0], ratio))
        else:
            splits.append((day, ratio))
            is_inferred = is_new and (day, ratio) not in applied and len(ratios)
            if is_inferred and ratios.index[-1] < day < last:
                known.append(Rescaling(day, last, "split", ratio))
    known += _dividends(ratios)
    # The prices may have allowed for a stated split all along, and holdings may or may not.
    known = [
        one
        for one in known
        if not (one.kind == "stated" and matches((one.date, one.ratio), splits))
    ]
    listed = [*splits, *((one.date, one.ratio) for one in known)]
    unseen = [one for one in stated if one[0] <= last and not matches(one, listed)]
    known += [Rescaling(day, day, "stated", ratio) for day, ratio in unseen]
    return split_rows(splits), rescaling_rows([tuple(vars(one).values()) for one in known])


def currency_notice(rescalings: pd.DataFrame, last: pd.Timestamp, currency: str | None) -> str:
    """Return a sentence on a change of the prices' currency in the last few days, or nothing."""
    if rescalings.empty:
        return ""
    rows = rescalings[rescalings["kind"] == "currency"]
    for ratio in rows["ratio"][last - rows["until"] < _NOTICE_DAYS].tail(1):
        return (
            f"its past prices were divided by {ratio:.6g}, which counts as a change of unit to "
            f"{currency} and not as a split: write any `value` of it in holdings in {currency} too"
        )
    return ""


def relabelled_notice(stored: StoredPrices, rescalings: pd.DataFrame) -> str:
    """Warn if a series' configured currency has changed while its past prices have not."""
    before, now = (tags.get("currency") for tags in (stored.origin, stored.configured))
    conversions = (sum(rows["kind"] == "currency") for rows in (stored.rescalings, rescalings))
    if not (before and now) or risk.currency_unit(before) == risk.currency_unit(now):
        return ""
    if len(set(conversions)) > 1 or stored.rescalings["kind"].tail(1).eq("currency").any():
        return ""
    return (
        f"its currency was {before} and is {now}, but its past prices are the same, so every value "
        "of it in a book changes: check that the file is in the new currency"
    )


def _is_conversion(ratio: float, stored: StoredPrices, is_recent: bool) -> bool:
    """Return whether dividing the prices by `ratio` brought them into the configured currency."""
    now, units = risk.currency_unit(stored.configured.get("currency", ""))
    before, units_before = risk.currency_unit(stored.origin.get("currency", ""))
    if now in _ALSO_IN_HUNDREDTHS and units == 1 and np.isclose(ratio, 100, rtol=0.01):
        return True
    if not (now and before and is_recent):
        return False
    if now == before:
        return bool(np.isclose(ratio, units_before / units, rtol=0.01))
    # A ratio in halves to fifths is a split's, and no exchange rate.
    return not np.isclose(sixtieths := 60 * max(ratio, 1 / ratio), round(sixtieths), rtol=1e-9)


def _stated_splits(delivery: Delivery, settings: SeriesSettings) -> list[Split]:
    """Return the stock splits whose dates are given in the configuration or in the price file."""
    splits = [(pd.Timestamp(day), ratio) for day, ratio in settings.splits]
    if (stated := delivery.stated) is not None:
        listed = stated[(stated["split"] > 0) & (stated["split"] < np.inf)]
        splits += zip(listed["date"], listed["split"], strict=True)
    return splits


def _dates_given(split: Split, others: Sequence[Split]) -> list[pd.Timestamp]:
    return [other[0] for other in others if other[0] >= split[0] and matches(split, [other])]


def _dividends(ratios: "pd.Series[float]") -> Iterator[Rescaling]:
    """Detect a dividend adjustment: a small, equal rescaling of all closes before some day.

    `ratios` are the logs of old over new closes.
    """
    logs = ratios.to_numpy()
    changed = np.flatnonzero(np.abs(logs) > FEED_TOLERANCE["close"])[-_DAYS_COMPARED:]
    if not changed.size:
        return
    size = float(np.median(logs[changed]))
    is_alike = np.abs(logs - size) < abs(size) / 2
    if abs(size) < LEAST_RESCALING and is_alike.any():
        end = int(np.flatnonzero(is_alike)[-1]) + 1
        if end > 2 and is_alike[:end].mean() > 0.5:
            day = ratios.index[end - 1] + _DAY
            yield Rescaling(day, day, "dividend", float(np.exp(size)))
