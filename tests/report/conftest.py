import csv
import shutil

import networkx as nx
import pytest

from tests.helpers import simulate

NAMES = ["</script><b>x", "=1+1", "[red]Zürich", 'a "b", c']


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A run on a ring of awkward names, whose first demand needs both ways round."""
    graph = nx.cycle_graph(NAMES)
    nx.set_edge_attributes(graph, 10, "capacity")
    demands = {(NAMES[0], NAMES[2]): 12, (NAMES[1], NAMES[0]): 1}
    return simulate(tmp_path_factory.mktemp("awkward"), network=graph, demands=demands, processes=1)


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
