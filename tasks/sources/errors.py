"""What a source raises, and how its messages name the option that settles a doubt."""

from tasks.errors import SourceError, SourceUnavailableError
from tasks.tables.messages import listed, option, quoted

__all__ = ["SourceError", "SourceUnavailableError", "listed", "option", "quoted"]
