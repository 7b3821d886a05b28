"""Faults of the storage as a whole, unlike damage to one file."""

from tasks.errors import LakeError


class StorageError(LakeError):
    """An object store cannot be reached or used. No other file would fare better."""


class LeaseLostError(StorageError):
    """Another run has taken over the lake, so this one may write no more."""
