"""The Prefect flows and the command line."""

import os
from pathlib import Path
from pkgutil import extend_path

# A user's folder of this name without an `__init__.py` would be hidden, so search it too.
_folders: list[str] = extend_path([], __name__)
__path__ += [folder for folder in _folders if not Path(folder, "__init__.py").exists()]

# Prefect and Great Expectations report their use over the network unless told not to, and read
# this when they are imported. Whoever wants them to can set the variables otherwise.
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
