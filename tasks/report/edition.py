"""Replace the files of the report so that a reader sees either all the old or all the new ones."""

import ctypes
import errno
import os
import shutil
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

INDEX = "index.html"


class Edition:
    """The next state of a folder. Nothing shows in the folder before `commit`.

    Files are named by their path within the folder, with forward slashes.
    """

    def __init__(self, folder: Path, scratch: Path) -> None:
        self.folder = folder
        self._scratch = scratch
        self._staged: dict[str, Path] = {}
        self._kept: set[str] = set()

    def published(self, name: str) -> bytes | None:
        """What readers see now."""
        try:
            return (self.folder / name).read_bytes()
        except FileNotFoundError:
            return None

    def keep(self, name: str) -> None:
        self._kept.add(name)

    def write(self, name: str, content: str | bytes) -> None:
        data = content.encode() if isinstance(content, str) else content
        if data == self.published(name):
            self.keep(name)
            return
        self._staged[name] = self._scratch / f"{len(self._staged)}.staged"
        with self._staged[name].open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())

    def commit(self, pruned: Collection[str]) -> None:
        """Publish. The subfolders in `pruned` lose the files that were neither written nor kept."""
        present = set(_files(self.folder))
        obsolete = {name for name in present if name.split("/")[0] in pruned}
        obsolete -= self._kept | self._staged.keys()
        if not self._staged and not obsolete:
            return
        self.folder.mkdir(exist_ok=True)
        stand_in = self._scratch / "stand-in"
        sources = {name: self.folder / name for name in present - obsolete} | self._staged
        # Readers get a complete stand-in while the real folder is brought up to date. The real
        # one then returns, since a web server or a container may have it open or mounted.
        covered = _link_all(sources, stand_in, self.folder) and exchange(stand_in, self.folder)
        self._update(stand_in if covered else self.folder, obsolete)
        if covered:
            exchange(stand_in, self.folder)

    def _update(self, folder: Path, obsolete: set[str]) -> None:
        """File by file, each whole, and the overview after all that it links to."""
        for name in sorted(self._staged, key=lambda name: name == INDEX):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            _move(self._staged[name], folder / name)
        for name in obsolete:
            # Where letter case does not count, the page of a renamed series is the new page.
            if not any(_same_file(folder / name, folder / new) for new in self._staged):
                (folder / name).unlink(missing_ok=True)


@contextmanager
def next_edition(folder: Path) -> Iterator[Edition]:
    """Take turns with other publishers, and clear away what a killed one left."""
    workplace = folder.parent / ".publishing"
    scratch = workplace / "next"
    workplace.mkdir(exist_ok=True)
    with FileLock(workplace / "lock"):
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        try:
            yield Edition(folder.resolve(), scratch)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. False where the system or the file system cannot."""
    if os.name != "posix":
        return False
    library, paths = ctypes.CDLL(None), (os.fsencode(first), os.fsencode(second))
    swap, here = 2, -100  # RENAME_EXCHANGE (RENAME_SWAP on macOS) and AT_FDCWD
    if sys.platform == "linux" and hasattr(library, "renameat2"):
        return bool(library.renameat2(here, paths[0], here, paths[1], swap) == 0)
    return hasattr(library, "renamex_np") and bool(library.renamex_np(*paths, swap) == 0)


def _files(folder: Path) -> Iterator[str]:
    for parent, _, names in os.walk(folder):
        within = Path(parent).relative_to(folder)
        yield from ((within / name).as_posix() for name in names)


def _link_all(sources: dict[str, Path], folder: Path, like: Path) -> bool:
    """Make a folder of hard links. False where the file system has none."""
    try:
        for parent in {(folder / name).parent for name in sources} | {folder}:
            parent.mkdir(parents=True, exist_ok=True)
        shutil.copymode(like, folder)
        for name, source in sources.items():
            (folder / name).hardlink_to(source)
    except OSError:
        return False
    return True


def _move(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        partial = target.with_name(".partial")
        shutil.copyfile(source, partial)
        partial.replace(target)


def _same_file(old: Path, new: Path) -> bool:
    return old.name.lower() == new.name.lower() and old.exists() and old.samefile(new)
