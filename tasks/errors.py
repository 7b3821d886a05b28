"""The errors that a user can fix. Each message names the cause and the remedy."""


class TailwatchError(Exception):
    """The base class of errors that a user can fix.

    The command line prints the message and exits with 2.
    """


class SettingsError(TailwatchError):
    """The configuration, or an option that refers to it, cannot be used."""


class SourceError(TailwatchError):
    """A file or a feed gave nothing that can be trusted."""


class SourceUnavailableError(SourceError):
    """A feed limits its requests or is down. It may answer after `retry_after` seconds."""

    def __init__(self, message: str, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class LakeError(TailwatchError):
    """The lake cannot be read or written."""


class LakeBusyError(LakeError):
    """Another run is writing to the lake."""


class DamagedFileError(LakeError):
    """A file of the lake is not what Tailwatch wrote."""
