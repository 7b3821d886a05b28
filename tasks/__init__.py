"""The stages of the pipeline, its settings and its lake."""

from pathlib import Path
from pkgutil import extend_path

# A user's folder of this name without an `__init__.py` would be hidden, so search it too.
__path__ += [one for one in extend_path([], __name__) if not Path(one, "__init__.py").exists()]
