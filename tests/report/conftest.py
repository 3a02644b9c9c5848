import os
import shutil

import pytest

CHROMIUM = os.environ.get("WOLBFRAME_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not installed, so the report was not opened in a browser")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture
def page(browser):
    """A tab that fails the test if its script raises or it asks the network for anything."""
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", lambda event: faults.append(event))  # Older Playwrights refuse a built-in method.
    page.on("console", lambda event: faults.append(event))
    page.on("request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or faults.append(request))
    yield page
    page.close()
    assert not faults
