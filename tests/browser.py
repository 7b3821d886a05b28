"""Headless Chromium: the one on the PATH, else Playwright's own, installed if need be."""

import shutil
import subprocess
import sys
from pathlib import Path

# No name resolves, so neither a page nor the browser itself can reach beyond this machine.
_OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


def launch_chromium(playwright):
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    path = next(filter(None, found), playwright.chromium.executable_path)
    if not Path(path).exists():
        install = [sys.executable, "-m", "playwright", "install", "--no-shell", "chromium"]
        ended = subprocess.run(install, capture_output=True, text=True)
        assert ended.returncode == 0, (
            "These tests need Chromium, and Playwright could not install it. Put `chromium` on "
            f"the PATH, as with `apt-get install chromium`.\n{ended.stdout}{ended.stderr}"
        )
    return playwright.chromium.launch(executable_path=path, args=[_OFFLINE])
