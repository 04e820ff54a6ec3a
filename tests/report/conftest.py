import shutil
from contextlib import contextmanager

import pytest


@pytest.fixture(scope="package")
def opened():
    """Open a folder's report in Chromium, and fail on any error or request."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")

    @contextmanager
    def opened(folder, width=1200, address=""):
        url, faults = (folder / "report.html").as_uri(), []
        page = browser.new_page(viewport={"width": width, "height": 900}, timezone_id="Asia/Tokyo")
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: request.url == url or faults.append(request.url))
        page.goto(url + address)
        page.wait_for_selector("body[data-drawn]")
        charts = page.locator("figure:not([hidden]) .chart")
        assert charts.locator("svg, canvas").count() == charts.count() > 0
        yield page
        page.close()
        assert faults == []

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=["--no-sandbox"])
        yield opened
