"""Make `tasks` and `risk` mean Tailwatch's packages, even beside a user's `tasks.py`.

Prefect imports a flow with the working directory first on the path. So each entry point imports
this module before any other. `flows/__init__.py` must not: a user's own flows pass through it.
"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("flows", "tasks", "risk")


def namesakes(folder: Path, packages: tuple[str, ...] = PACKAGES) -> list[Path]:
    """List the files in a folder that Python would import in place of Tailwatch's packages."""
    if folder.resolve() == ROOT:
        return []
    files = (
        folder / form.format(name) for name in packages for form in ("{}.py", "{}/__init__.py")
    )
    return [file for file in files if file.is_file()]


def _prefer_own_packages() -> None:
    for name in PACKAGES:
        file = getattr(sys.modules.get(name), "__file__", None)
        if file and Path(file).resolve().parent != ROOT / name:
            raise ImportError(
                f"Tailwatch needs its own package `{name}`, but this program has imported {file} "
                "under that name. Rename yours, or run Tailwatch as a command or a deployment."
            )
    # They move to the end, and stay: Prefect removes its entry afterwards, and expects to find it.
    sys.path.sort(key=lambda entry: bool(namesakes(Path(entry))))


_prefer_own_packages()
