"""Headless Chromium for the tests. `make test` runs this module first, to install one if it can."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress

import pytest

NO_BROWSER = (
    "These tests need Chromium, which `make test` installs where it can. "
    "Put `chromium` on the PATH, as with `sudo apt-get install chromium`."
)
# No name resolves, so neither a page nor the browser itself can reach beyond this machine.
_OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
_NAMES = ("chromium", "chromium-browser", "google-chrome")
_SYSTEM_PACKAGES = [
    ["apt-get update -qq", "apt-get install -y -qq --no-install-recommends chromium"],
    ["dnf install -y -q chromium"],
    ["zypper --non-interactive install chromium"],
]


def launch_chromium(playwright):
    """Without a browser the test is skipped, but in CI it fails."""
    path = find_chromium(playwright.chromium.executable_path)
    if path is None:
        (pytest.fail if _in_ci() else pytest.skip)(NO_BROWSER)
    return playwright.chromium.launch(executable_path=path, args=[_OFFLINE])


def find_chromium(playwrights_own):
    """One that starts: a stub for a snap does not, nor a download that lacks its libraries."""
    paths = filter(None, map(shutil.which, (*_NAMES, playwrights_own)))
    return next((path for path in paths if os.name == "nt" or _succeeds(path, "--version")), None)


def installers():
    """The ways to get a browser, each a list of commands. The system's packages need root."""
    ways = [[[sys.executable, "-m", "playwright", "install", "--no-shell", "chromium"]]]
    if os.name == "posix" and os.geteuid() == 0:
        known = [[line.split() for line in way] for way in _SYSTEM_PACKAGES]
        ways += [way for way in known if shutil.which(way[0][0])]
    return ways


def provide_chromium(playwrights_own, ways):
    """Try each way until there is a browser. Gives the exit status for `make`."""
    for commands in ways:
        if find_chromium(playwrights_own):
            break
        print("Getting Chromium for the tests:", *commands[-1], flush=True)
        for command in commands:  # an update that fails in part need not stop the install
            _succeeds(*command)
    if _in_ci() and not find_chromium(playwrights_own):
        print(NO_BROWSER, file=sys.stderr)
        return 1
    return 0


def _succeeds(*command):
    environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    with suppress(OSError, subprocess.TimeoutExpired):
        ended = subprocess.run(
            command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, timeout=600
        )
        return ended.returncode == 0
    return False


def _in_ci():
    return os.environ.get("CI", "").lower() not in ("", "0", "false")


if __name__ == "__main__":
    from playwright.sync_api import sync_playwright

    with sync_playwright() as started:
        own = started.chromium.executable_path
    sys.exit(provide_chromium(own, installers()))
