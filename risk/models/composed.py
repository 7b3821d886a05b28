"""A model made of a scale, a volatility and a tail, with its fallbacks for failed fits."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from risk.arrays import Flags, Indices
from risk.models import filtering, suspensions
from risk.models.base import BLOCK, Model, Patchwork, WithNote, WithSigma
from risk.models.filtering import Parts
from risk.models.fitted_windows import NEXT_DAY, FittedWindows, Reader
from risk.models.plausibility import is_sound
from risk.models.timeline import StackedWindows, Timeline
from risk.stored_options import stored
from risk.tails.base import OK, Outlook, Windows
from risk.tails.empirical import Plain
from risk.volatility.base import NoVolatility
from risk.volatility.ewma import Ewma

CONSTANT = "constant window: VaR and ES are its one loss"
MOSTLY_STALE = "fallback: plain historical simulation, as too few days were traded"

Piece = tuple[Indices, Outlook, str]


@dataclass(frozen=True, repr=False)
class Composed(Model):
    """A risk model made of a slow scale, a volatility model and a tail distribution.

    `refit` says how often it is fitted, and is None if nothing is fitted.
    """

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
            options |= {} if part is None else stored(part)
        return options | ({} if self.refit is None else {"refit": self.refit})

    @property
    def least_observations(self) -> int:
        parts = (self.parts.scale, self.parts.volatility, self.parts.tail)
        return max(part.least_observations for part in parts if part is not None)

    def first_used(self, timeline: Timeline) -> Indices:
        return timeline.fit_days(self.refit or "daily") - timeline.window + 1

    def days_at_once(self, timeline: Timeline) -> int:
        fitted = 1 if self.refit is None else timeline.window
        return max(BLOCK // max(fitted, self.parts.tail.numbers_per_day), 1)

    def disturbed(self, timeline: Timeline) -> Flags:
        stale, broken = timeline.disturbed(self.refit or "daily")
        return stale if self.refit is None else stale | broken

    def outlook(self, timeline: Timeline, days: Indices, read: Reader = NEXT_DAY) -> Outlook:
        constant, disturbed = timeline.constant[days], self.disturbed(timeline)[days]
        mended = disturbed & ~constant
        pieces = [
            *self._pieces(timeline, days, np.flatnonzero(~constant & ~mended), read),
            *self._without_runs(timeline, days, np.flatnonzero(mended), read),
        ]
        if constant.any():
            rows = np.flatnonzero(constant)
            pieces.append((rows, self._last_resort(timeline, days[rows], read), CONSTANT))
        (_, first, status), *others = pieces
        outlook = first if status == OK and not others else Patchwork(pieces)
        if disturbed.any():
            stale = timeline.disturbed(self.refit or "daily")[0][days]
            outlook = WithNote(outlook, stale, suspensions.STALE)
            outlook = WithNote(outlook, disturbed & ~stale, suspensions.COLLAPSED)
        return outlook

    def _pieces(
        self, timeline: Timeline, days: Indices, rows: Indices, read: Reader
    ) -> Iterator[Piece]:
        if not rows.size:
            return
        if self.refit is None:
            yield rows, self._unfitted(timeline, days[rows], read), OK
            return
        fit_days = timeline.fit_days(self.refit)[days[rows]]
        # Daily fits share one array. Any other runs on past its window, for a time of its own.
        fresh = bool((fit_days == days[rows]).all())
        for group in [rows] if fresh else np.split(rows, np.flatnonzero(np.diff(fit_days)) + 1):
            yield from self._fitted(timeline, group, days[group], read)

    def _without_runs(
        self, timeline: Timeline, days: Indices, rows: Indices, read: Reader
    ) -> Iterator[Piece]:
        """Yield forecasts for days whose window has stale prices, with those prices left out.

        Windows of equal length are fitted together.
        """
        if not rows.size:
            return
        first, n = self.first_used(timeline), timeline.window
        alike: dict[tuple[int, int], dict[int, suspensions.Traded]] = defaultdict(dict)
        for row, day in zip(rows, days[rows], strict=True):
            left = suspensions.traded(timeline.history.values[first[day] : day + 1])
            # Unfiltered, the still days and the jumps of an illiquid asset describe it as it is.
            usable = self.refit is not None or not left.illiquid
            alike[int(np.searchsorted(left.kept, n)) * usable, left.kept.size][row] = left
        for (fitted, _), found in alike.items():
            group = np.array(list(found))
            if fitted < max(n / 2, self.least_observations):
                if self.refit is None:
                    yield from self._pieces(timeline, days, group, read)
                else:
                    yield group, self._last_resort(timeline, days[group], read), MOSTLY_STALE
                continue
            values = np.array([left.values for left in found.values()])
            breaks = np.concatenate([left.breaks for left in found.values()])
            keys, net = timeline.keys[days[group]], timeline.net(days[group])
            stack = StackedWindows.of(values, keys, net, timeline.cache, fitted, breaks)
            stack = replace(stack, row_lag=timeline.lag_correlation(days[group]))
            yield group, self.outlook(stack, stack.days, read), OK

    def _fitted(
        self, timeline: Timeline, rows: Indices, days: Indices, read: Reader
    ) -> Iterator[Piece]:
        fit_days, fit = np.unique(timeline.fit_days(self.refit)[days], return_inverse=True)
        since, n = days - fit_days[fit], timeline.window
        paths = filtering.run(self.parts, timeline, fit_days, int(since.max()))
        converged = paths.estimates.converged[fit]
        sound = is_sound(self.parts, paths, n, fit, since + n - 1)
        assert paths.estimates.shape is not None
        too_heavy = sound & self.parts.tail.law.is_at_limit(paths.estimates.shape)[fit]
        wandering = converged & ~paths.estimates.has_admissible_mean[fit]
        absurd, sound = converged & ~sound & ~wandering, sound & ~too_heavy
        if sound.any():
            source = FittedWindows(self.parts, timeline, days, paths, fit, since + n - 1)
            yield rows[sound], read(source.only(sound)), OK
        for failed, cause in (
            (~converged, "the fit did not converge"),
            (wandering, "the mean was not stationary or not invertible"),
            (absurd, "the volatility was absurd"),
            (too_heavy, "the tail was too heavy for its law"),
        ):
            if failed.any():
                outlook, instead = self._instead(timeline.refitting, days[failed], read)
                yield rows[failed], outlook, f"fallback: {instead}, as {cause}"

    def _unfitted(self, timeline: Timeline, days: Indices, read: Reader) -> Outlook:
        """Forecast from the raw returns, for a model with no scale and no volatility."""
        source = FittedWindows(self.parts, timeline, days, None, 0 * days, days)
        return WithSigma(read(source), np.full(days.size, np.nan))

    def _instead(self, timeline: Timeline, days: Indices, read: Reader) -> tuple[Outlook, str]:
        """Return the fallback forecast for days whose fit failed, and the fallback's name.

        It is the same tail with EWMA volatility, or else plain historical simulation.
        """
        simpler = Parts(None, Ewma(), self.parts.tail)
        if simpler == self.parts or not self.has_volatility:
            return self._last_resort(timeline, days, read), "plain historical simulation"
        model, rows = Composed(self.name, simpler, "daily"), np.arange(days.size)
        return Patchwork(list(model._pieces(timeline, days, rows, read))), "EWMA volatility"

    def _last_resort(self, timeline: Timeline, days: Indices, read: Reader) -> Outlook:
        plain = Composed("hs", Parts(None, NoVolatility(), Plain()), None)
        outlook = plain._unfitted(timeline, days, read)
        if self.refit is None:
            return outlook
        windows = Windows(timeline.history.values, days, timeline.window).rows()
        return WithSigma(outlook, windows.std(axis=1, ddof=1) * read.days**0.5)
