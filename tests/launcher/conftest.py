import shutil

import pytest


@pytest.fixture(scope="session")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=["--disable-quic"])


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a copy of a report, away from its folder. It must stay silent and fetch nothing."""
    page, complaints, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: requests.append(request.url))
    copy = tmp_path / "alone.html"

    def open_report(folder):
        shutil.copy(folder / "report.html", copy)
        page.goto(copy.as_uri())
        return page

    yield open_report
    page.close()
    assert complaints == []
    assert set(requests) == {copy.as_uri()}
