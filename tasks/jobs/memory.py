"""A copy in memory of a few of the lake's files, which is all that a stage sees of it."""

from collections.abc import Iterable, Mapping

from tasks.storage import Location, Storage

#: The new content of each file, or None where it is removed.
Changes = dict[str, bytes | None]


class InMemoryStorage(Storage):
    """A few of the lake's files in memory. `changes` collects the writes for the flow to store.

    `needs` are the keys and folders that were copied. Any other file would seem not to exist,
    which could pass for an answer, so to ask for one is a fault.
    """

    def __init__(self, root: Location, needs: Iterable[str], files: Mapping[str, bytes]) -> None:
        self.root = root
        self.changes: Changes = {}
        self._needs = tuple(needs)
        self._files = files

    def read(self, key: str) -> bytes | None:
        self._check(key)
        return self.changes[key] if key in self.changes else self._files.get(key)

    def write(self, key: str, content: bytes) -> str:
        if content != self.read(key):
            self.changes[key] = content
        return ""

    def remove(self, key: str) -> None:
        if self.read(key) is not None:
            self.changes[key] = None

    def list(self, prefix: str = "") -> dict[str, str]:
        self._check(prefix)
        files = {**self._files, **self.changes}
        return {key: "" for key in files if key.startswith(prefix) and files[key] is not None}

    def _check(self, key: str) -> None:
        if not key.startswith(self._needs):
            raise LookupError(f"{key} is not among the files that the job asked for")
