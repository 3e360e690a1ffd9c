import pytest

from launcher.problems.registry import BUILT_IN
from tests.helpers import simulate
from tests.launcher.report.conftest import NAMES
from tests.processes import ROOT


def choose(page, source, target):
    page.select_option("#source", label=source)
    page.select_option("#commodity", label=target)


def assert_shows(page, result, flow):
    """The page lists and draws just this flow's paths, largest first."""
    paths = sorted(flow.paths, key=lambda path: -path.rate)
    routes = [[flow.source, *(result.links[arc].target for arc in path.links)] for path in paths]
    listed = page.locator("#paths li").all_inner_texts()
    assert sorted(text.partition("%")[2].rpartition(" (")[0] for text in listed) == sorted(
        map(" → ".join, routes)
    )
    shares = [float(text.partition("%")[0].lstrip("<")) for text in listed]
    total = sum(path.rate for path in paths)
    assert shares == pytest.approx([100 * path.rate / total for path in paths], abs=0.11)
    drawn = page.locator("#routes path").evaluate_all("all => all.map(p => p.getTotalLength())")
    assert len(drawn) == len(paths)
    assert min(drawn) > 0


def test_choosing_a_commodity_shows_its_paths(open_report, awkward):
    page = open_report(awkward.folder)
    assert page.locator("#routes path").count() == 0
    assert len(awkward.flows[0].paths) == 2
    for flow in awkward.flows:
        choose(page, flow.source, flow.target)
        assert_shows(page, awkward, flow)
    page.click("#reset")
    assert page.locator("#routes path").count() == 0


def test_clicking_two_nodes_chooses_their_commodity(open_report, awkward):
    page = open_report(awkward.folder)
    page.locator("#nodes > g").nth(0).click()
    page.locator("#nodes > g").nth(2).click()
    assert_shows(page, awkward, awkward.flows[0])


def test_names_stay_text(open_report, awkward):
    page = open_report(awkward.folder)
    assert page.locator("#labels text").all_text_contents() == NAMES
    assert f"{NAMES[0]} → {NAMES[1]}" in page.locator("td").all_inner_texts()
    assert page.locator("b").count() == 0


def test_cogentco_fits_whole_and_zooming_names_more(open_report, data, tmp_path):
    result = simulate(tmp_path, network=data / "repetita/Cogentco.graph", processes=1, gap=0.05)
    assert (result.folder / "report.html").stat().st_size < 5e6
    page = open_report(result.folder)
    smallest = result.flows[int(result.flows.totals().argmin())]
    for flow in (smallest, result.flows[-1]):
        choose(page, flow.source, flow.target)
        assert_shows(page, result, flow)
    named = page.locator("#labels text:not([display=none])")
    before = named.count()
    page.click("#zoom-in")
    assert 10 < before < named.count()


def test_a_page_short_of_room_keeps_the_largest(open_report, tmp_path, monkeypatch):
    monkeypatch.setattr("launcher.report.as_html.ROOM", 0)
    monkeypatch.setattr("launcher.report.as_html.LEAST_ROOM", 500)
    result = simulate(tmp_path, ROOT / "configs/abilene.toml", processes=1)
    page = open_report(result.folder)
    assert "largest of 132; the result has all" in page.inner_text("main")
    largest = result.flows[int(result.flows.totals().argmax())]
    choose(page, largest.source, largest.target)
    assert_shows(page, result, largest)


@pytest.mark.parametrize("problem", sorted(set(BUILT_IN) - {"concurrent-flow"}))
def test_every_problem_has_a_report(open_report, tmp_path, problem):
    result = simulate(tmp_path, ROOT / f"configs/{problem}.toml", processes=1)
    page = open_report(result.folder)
    assert page.locator(".verdict", has_text="Verified").count() == 1
    assert page.locator("#plot-objective-by-round .series").count() == 2
    assert page.locator("#map").count() == (problem != "positive-lp")
    if len(result.flows.rate):
        flow = result.flows[int(result.flows.totals().argmax())]
        choose(page, flow.source, flow.target)
        assert_shows(page, result, flow)
