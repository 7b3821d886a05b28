import atexit
import gc
import os
import shutil
import signal
import tempfile

import pytest
from hypothesis import settings

from tests.browser import NO_BROWSER
from tests.s3_server import S3Server, environment

# Prefect and Great Expectations read these when they are imported.
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["DO_NOT_TRACK"] = "1"
os.environ["GX_ANALYTICS_ENABLED"] = "false"
os.environ.pop("PREFECT_API_URL", None)
# The user's own Prefect profile may name a real server.
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="prefect-home-")
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)

# Two workers keep the cores busy, and threads of the linear algebra would only spin beside them.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
# With Prefect, pandas and Great Expectations loaded, each full collection takes a long time.
gc.set_threshold(50_000, 20, 100)
# Only a power cut could show whether a file has reached the disk. Commands in processes of their
# own still wait for it.
os.fsync = lambda descriptor: None

# A shell's background jobs ignore Ctrl-C and hand that on, also to the commands that tests stop so.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Tests skipped for want of a browser are given one place, so the summary has one line."""
    report = yield
    if report.skipped and NO_BROWSER in str(report.longrepr):
        report.longrepr = ("tests/browser.py", 1, NO_BROWSER)
    return report


def pytest_collection_modifyitems(items):
    """The longest tests go early, or one worker would be left with them at the end."""
    longest = ("test_installed.py", "test_real_histories.py", "test_kills.py")
    items.sort(key=lambda item: item.path.name not in longest)


@pytest.fixture
def s3(monkeypatch):
    """An object store on loopback, which is the only one that clients can now reach."""
    with S3Server() as server:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            monkeypatch.delenv(name)
        for name, value in environment(server.url).items():
            monkeypatch.setenv(name, value)
        yield server
