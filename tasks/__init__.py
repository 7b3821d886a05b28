"""The stages of the risk pipeline, its settings, and its lake (the store of Parquet tables)."""

from pathlib import Path
from pkgutil import extend_path

# A user's folder of this name without an `__init__.py` would be hidden, so search it too.
_folders: list[str] = extend_path([], __name__)
__path__ += [folder for folder in _folders if not Path(folder, "__init__.py").exists()]
