"""Errors of the storage as a whole, as opposed to damage to one file."""

from tasks.errors import TailwatchError


class StorageError(TailwatchError):
    """An object store cannot be reached or used.

    It is no LakeError, which fails one series: no other would fare better, so it ends the run.
    """


class LeaseLostError(StorageError):
    """Another run has taken over the lake, so this one may write no more."""
