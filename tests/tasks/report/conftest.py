import pytest

from flows.cli.demo import CONFIGURATION, HOLDINGS
from tests.browser import launch_chromium
from tests.tasks.report.lakes import fill, fill_desk

PATIENCE_MS = 120_000


@pytest.fixture(scope="session")
def desk(tmp_path_factory):
    """Shared, so not to be changed."""
    return fill_desk(tmp_path_factory.mktemp("desk"))


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    (folder / "holdings.csv").write_text(HOLDINGS)
    return fill(folder, CONFIGURATION, as_of=None)


# Playwright keeps an event loop running in this thread, which must be gone before Prefect's tests.
@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield launch_chromium(playwright)


@pytest.fixture
def visit(browser):
    """Opens a page from disk. Any console message, dialog or network request fails the test."""
    context, faults = browser.new_context(), []
    context.set_default_timeout(PATIENCE_MS)
    context.on("console", lambda message: faults.append(message.text))
    context.on("weberror", lambda event: faults.append(event.error))
    context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    context.on("requestfailed", lambda request: faults.append(request.url))
    context.on(
        "request",
        lambda request: request.url.startswith(("file:", "blob:")) or faults.append(request.url),
    )

    def visit(lake, address="index.html", width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(f"{lake.reports.as_uri()}/{address}")
        if page.locator("#data").count():
            page.wait_for_selector("body[data-ready]")
        return page

    yield visit
    context.close()
    assert faults == []
