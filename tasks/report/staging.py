"""Replace the files of the report so that a reader sees either all the old or all the new ones."""

import ctypes
import errno
import os
import shutil
import sys
import tempfile
import uuid
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from tasks.lake import Lake
from tasks.storage import Storage
from tasks.storage.base import OVERLAP, md5
from tasks.storage.folder import Folder

INDEX = "index.html"
_REPORTS = "reports/"


class StagedReport:
    """The files of the next report, which readers do not see before `commit`.

    Files are named by their path within the report, with forward slashes. They wait on local disk.
    """

    def __init__(self, storage: Storage, scratch: Path) -> None:
        self.folder = storage.root / "reports"
        self._storage = storage
        self._scratch = scratch
        self._staged: dict[str, Path] = {}
        self._kept: set[str] = set()

    def published(self, name: str) -> bytes | None:
        """Return a file as readers see it now, or None."""
        return self._storage.read(_REPORTS + name)

    def holds(self, name: str, digest: str) -> bool:
        """Tell whether the published file has this `md5`. A bucket needs no request for that."""
        return self._storage.holds(_REPORTS + name, digest)

    def names(self, subfolder: str = "") -> list[str]:
        """List the published files, of the whole report or of a part such as `exports`."""
        keys = self._storage.list(_REPORTS + (subfolder and f"{subfolder}/"))
        return [key.removeprefix(_REPORTS) for key in keys]

    def keep(self, name: str) -> None:
        self._kept.add(name)

    def write(self, name: str, content: str | bytes) -> None:
        data = content.encode() if isinstance(content, str) else content
        if self.holds(name, md5(data)):
            self._staged.pop(name, None)
            self.keep(name)
        else:
            self.replace(name, data)

    def replace(self, name: str, data: bytes) -> None:
        """Write a file that is known to have changed, without reading the published one."""
        self._staged[name] = self._scratch / f"{uuid.uuid4().hex}.staged"
        with self._staged[name].open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())

    def commit(self, pruned: Collection[str]) -> None:
        """Publish. The subfolders in `pruned` lose the files that were neither written nor kept."""
        present = set(self.names())
        obsolete = {name for name in present if name.split("/")[0] in pruned}
        obsolete -= self._kept | self._staged.keys()
        if self._staged or obsolete:
            self._publish(present, obsolete)

    def _publish(self, present: set[str], obsolete: set[str]) -> None:
        """Upload each file whole: the series' pages together, then the rest in order."""

        def upload(name: str) -> None:
            self._storage.write(_REPORTS + name, self._staged[name].read_bytes())

        # An export's version goes before `latest`, and the overview after all that it links to.
        ordered = [name for name in self._staged if name.startswith("exports/") or "/" not in name]
        with ThreadPoolExecutor(OVERLAP) as pool:
            list(pool.map(upload, self._staged.keys() - set(ordered)))
            for name in sorted(ordered, key=lambda name: name == INDEX):
                upload(name)
            list(pool.map(self._storage.remove, [_REPORTS + name for name in obsolete]))


class _StagedFolder(StagedReport):
    """A staged report in a local folder, where all files change in one step."""

    folder: Path

    def __init__(self, storage: Folder, scratch: Path) -> None:
        super().__init__(storage, scratch)
        self.folder = (storage.root / _REPORTS).resolve()

    def _publish(self, present: set[str], obsolete: set[str]) -> None:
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
        """Move each staged file into the folder, the overview last, and delete obsolete ones."""
        for name in sorted(self._staged, key=lambda name: name == INDEX):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            _move(self._staged[name], folder / name)
        for name in obsolete:
            # Where letter case does not count, the page of a renamed series is the new page.
            if not any(_same_file(folder / name, folder / new) for new in self._staged):
                (folder / name).unlink(missing_ok=True)


@contextmanager
def staged_report(lake: Lake) -> Iterator[StagedReport]:
    """Stage the next report, after waiting for other publishers and clearing their leftovers."""
    storage = lake.storage
    if not isinstance(storage, Folder):
        with tempfile.TemporaryDirectory(prefix="tailwatch-report-") as temporary:
            yield StagedReport(storage, Path(temporary))
        return
    workplace = storage.root / ".publishing"
    scratch = workplace / "next"
    workplace.mkdir(exist_ok=True)
    with FileLock(workplace / "lock"):
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        try:
            yield _StagedFolder(storage, scratch)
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
