"""Keep webhook and mail addresses out of logs, since whoever has one can use it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

_CLIENTS = ("httpx", "httpcore", "urllib3", "apprise")


@contextmanager
def unlogged(listener: logging.Handler | None = None) -> Iterator[None]:
    """Silence the HTTP and Apprise loggers, which print addresses. Only `listener` hears them."""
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
