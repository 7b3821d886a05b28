"""Keeping addresses out of logs: whoever has one can post to the channel or use the mailbox."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

_CLIENTS = ("httpx", "httpcore", "urllib3", "apprise")


@contextmanager
def unlogged(listener: logging.Handler | None = None) -> Iterator[None]:
    """Each of these libraries logs addresses at some level. Only `listener` hears them."""
    loggers = [logging.getLogger(name) for name in _CLIENTS]
    before = [(logger.level, logger.propagate, logger.handlers) for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.DEBUG)
        logger.propagate, logger.handlers = False, [listener or logging.NullHandler()]
    try:
        yield
    finally:
        for logger, (level, propagate, handlers) in zip(loggers, before, strict=True):
            logger.setLevel(level)
            logger.propagate, logger.handlers = propagate, handlers
