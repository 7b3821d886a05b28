"""A model made of a scale, a volatility and a tail, and what it falls back on."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from risk.arrays import Positions
from risk.models import filtering
from risk.models.base import BLOCK, Model, Patchwork, WithNote, WithSigma
from risk.models.filtering import Parts
from risk.models.soundness import is_sound
from risk.models.timeline import Timeline
from risk.tails.base import OK, Filtered, Outlook, Windows
from risk.tails.empirical import Plain
from risk.volatility.base import NoVolatility
from risk.volatility.ewma import Ewma

CONSTANT = "constant window: VaR and ES are its one loss"
STALE_DAYS = 10
STALE = f"stale prices: the last {STALE_DAYS} returns are equal, so the volatility may be too low"

Piece = tuple[Positions, Outlook, str]


@dataclass(frozen=True, repr=False)
class Composed(Model):
    """`refit` is None where there is nothing to fit."""

    parts: Parts
    refit: str | None

    @property
    def has_volatility(self) -> bool:
        return self.parts.volatility != NoVolatility()

    @property
    def description(self) -> str:
        words = [self.parts.tail.title]
        if self.has_volatility:
            words.append(f"{self.parts.volatility.title} volatility")
        if self.parts.scale is not None:
            words.append("smooth scale")
        text = ", ".join(words)
        return text[0].upper() + text[1:]

    def settings(self) -> dict[str, Any]:
        options: dict[str, Any] = {"name": self.name}
        for part in (self.parts.scale, self.parts.volatility, self.parts.tail):
            options |= {} if part is None else asdict(part)
        options |= {} if self.refit is None else {"refit": self.refit}
        return {key: list(v) if isinstance(v, tuple) else v for key, v in options.items()}

    @property
    def least_observations(self) -> int:
        parts = (self.parts.scale, self.parts.volatility, self.parts.tail)
        return max(part.least_observations for part in parts if part is not None)

    def first_used(self, timeline: Timeline) -> Positions:
        return timeline.fit_days(self.refit or "daily") - timeline.window + 1

    def days_at_once(self, timeline: Timeline) -> int:
        fitted = 1 if self.refit is None else timeline.window
        return max(BLOCK // max(fitted, self.parts.tail.numbers_per_day), 1)

    def outlook(self, timeline: Timeline, days: Positions) -> Outlook:
        constant = timeline.constant[days]
        pieces = list(self._pieces(timeline, days, np.flatnonzero(~constant)))
        if constant.any():
            rows = np.flatnonzero(constant)
            pieces.append((rows, self._last_resort(timeline, days[rows]), CONSTANT))
        (_, first, status), *others = pieces
        outlook = first if status == OK and not others else Patchwork(pieces)
        if self.has_volatility and (stale := timeline.repeats[days] >= STALE_DAYS).any():
            return WithNote(outlook, stale, STALE)
        return outlook

    def _pieces(self, timeline: Timeline, days: Positions, rows: Positions) -> Iterator[Piece]:
        if not rows.size:
            return
        if self.refit is None:
            yield rows, self._unfitted(timeline, days[rows]), OK
            return
        fit_days = timeline.fit_days(self.refit)[days[rows]]
        # Daily fits share one array. Any other runs on past its window, for a time of its own.
        fresh = bool((fit_days == days[rows]).all())
        for group in [rows] if fresh else np.split(rows, np.flatnonzero(np.diff(fit_days)) + 1):
            yield from self._fitted(timeline, group, days[group])

    def _fitted(self, timeline: Timeline, rows: Positions, days: Positions) -> Iterator[Piece]:
        fit_days, fit = np.unique(timeline.fit_days(self.refit)[days], return_inverse=True)
        since, n = days - fit_days[fit], timeline.window
        paths = filtering.run(self.parts, timeline, fit_days, int(since.max()))
        converged = paths.estimates.converged[fit]
        sound = is_sound(self.parts, paths, n, fit, since + n - 1)
        assert paths.estimates.shape is not None
        too_heavy = sound & self.parts.tail.law.is_at_limit(paths.estimates.shape)[fit]
        absurd, sound = converged & ~sound, sound & ~too_heavy
        if sound.any():
            tail, last = self.parts.tail, since[sound] + n - 1
            filtered = filtering.for_tail(paths, tail, timeline, fit[sound], last, days[sound])
            yield rows[sound], tail.outlook(filtered), OK
        for failed, cause in (
            (~converged, "the fit did not converge"),
            (absurd, "the volatility was absurd"),
            (too_heavy, "the tail was too heavy for its law"),
        ):
            if failed.any():
                outlook, instead = self._instead(timeline.refitting, days[failed])
                yield rows[failed], outlook, f"fallback: {instead}, as {cause}"

    def _unfitted(self, timeline: Timeline, days: Positions) -> Outlook:
        """With no scale and no volatility, the tail reads the losses as they are."""
        ones, values = np.ones(days.size), timeline.history.values
        filtered = Filtered(
            losses=Windows(0.0 - values, days, timeline.window),
            mean=0 * ones,
            sigma_today=ones,
            sigma=ones,
            shape=np.empty((days.size, 0)),
            keys=lambda: timeline.keys[days],
        )
        return WithSigma(self.parts.tail.outlook(filtered), ones * np.nan)

    def _instead(self, timeline: Timeline, days: Positions) -> tuple[Outlook, str]:
        """The same tail on the default EWMA with no scale; failing that, plain simulation."""
        simpler = Parts(None, Ewma(), self.parts.tail)
        if simpler == self.parts or not self.has_volatility:
            return self._last_resort(timeline, days), "plain historical simulation"
        return Composed(self.name, simpler, "daily").outlook(timeline, days), "EWMA volatility"

    def _last_resort(self, timeline: Timeline, days: Positions) -> Outlook:
        plain = Composed("hs", Parts(None, NoVolatility(), Plain()), None)._unfitted(timeline, days)
        if self.refit is None:
            return plain
        windows = Windows(timeline.history.values, days, timeline.window).rows()
        return WithSigma(plain, windows.std(axis=1, ddof=1))
