"""Slow down all requests to Yahoo together, since its rate limit is for the whole address."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from time import monotonic, sleep

from tasks.errors import SourceUnavailableError

RATE_LIMITED = "it limits the rate of requests (HTTP 429)"
REFUSALS = 6
"""In a row. After them, no request is sent for a while."""
LONGEST_WAIT = 60.0
"""Seconds. A run that is told to wait longer gives up."""

_DAY = 86_400.0
_DOUBLINGS = 2
_REST = 60  # times the first wait


class Pace:
    """The back-off shared by all requests to Yahoo, for when its rate limit is reached.

    After a refusal every request waits, and then one tries alone.
    """

    def __init__(self) -> None:
        self._state = threading.Lock()
        self._alone = threading.Lock()
        self._refusals = 0
        self._until = 0.0
        self._has_given_up = False

    @property
    def wait(self) -> float:
        """The seconds until the next request may be sent."""
        return max(0.0, self._until - monotonic())

    @contextmanager
    def turn(self) -> Iterator[bool]:
        """Wait until a request may be sent. Yield True if it is the one trial after a refusal."""
        with self._alone:
            if self._refusals:
                while wait := self.wait:  # A late refusal may lengthen it.
                    if self._has_given_up:
                        raise SourceUnavailableError(RATE_LIMITED, wait)
                    sleep(wait)
                yield True
                return
        yield False

    def answered(self, was_alone: bool) -> None:
        """Note an answer from Yahoo. An answer to the one trial request ends the back-off."""
        with self._state:
            if was_alone and not self.wait:
                self._refusals = 0

    def refused(self, was_alone: bool, retry_after: str | None, first_wait: float) -> None:
        """Note a refusal and lengthen the wait. Requests under way together count once."""
        asked = _seconds(retry_after)
        with self._state:
            if was_alone or not self._refusals:
                self._refusals = self._refusals % REFUSALS + 1
            wait = first_wait * 2 ** min(self._refusals - 1, _DOUBLINGS) * random.uniform(0.5, 1.5)
            if self._refusals == REFUSALS:
                wait = first_wait * _REST
            self._until = max(self._until, monotonic() + max(wait, asked))
            self._has_given_up = self._refusals == REFUSALS or self.wait > LONGEST_WAIT


def _seconds(retry_after: str | None) -> float:
    """Parse a Retry-After header, of seconds or a date, into seconds; 0 if it is neither."""
    text = (retry_after or "").strip()
    with suppress(ValueError, TypeError, OverflowError):
        if text.isdecimal():
            return min(int(text), _DAY)
        return min((parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds(), _DAY)
    return 0.0
