import networkx as nx
import pytest

import launcher
from tests.launcher.report.conftest import NAMES
from tests.processes import ROOT

QUIET = {"engine": "sim", "quiet": True}
ROUTINGS = {
    "the agents' routing": "utilisation",
    "today's routing": "ecmp",
    "the earlier routing, until the agents react": "before",
}


def test_choosing_a_failure_shows_where_the_traffic_goes(open_report, tmp_path):
    study = launcher.failures(ROOT / "configs/failures.toml", out=tmp_path / "run", **QUIET)
    page = open_report(study.folder)
    assert page.inner_text("h1") == study.verdict[0]
    assert "8 Gbit/s of demand is cut off" in page.inner_text("#effect")
    for routing, field in ROUTINGS.items():
        page.select_option("#routing", routing)
        for step in study.steps[:3]:
            page.locator("#ranked tbody tr", has_text=step.label).click()
            tips = dict(t.split(": ") for t in page.locator("#arcs title").all_text_contents())
            ends = step.label.split("–")
            failed = {" → ".join(ends), " → ".join(ends[::-1])}
            assert {arc for arc, tip in tips.items() if tip == "failed"} == failed
            shown = [float(tip.partition("%")[0]) for tip in tips.values() if tip != "failed"]
            assert max(shown) == pytest.approx(100 * getattr(step, field), abs=0.06)
        assert page.locator("#gains li").count()
    page.select_option("#routing", "today's routing")
    by_today = sorted(study.steps, key=lambda step: (-step.lost_demand, -step.ecmp))
    assert page.locator("#ranked td:first-child").all_inner_texts() == [s.label for s in by_today]
    page.select_option("#scene", label="each link at its worst")
    assert page.locator("#marks path").count() == 0
    page.click("#zoom-in")
    assert "scale(2)" in page.get_attribute("#world", "transform")


@pytest.mark.parametrize("problem", ["concurrent-flow", "flow-control"])
def test_a_series_opens_with_its_verdict_and_draws_its_course(open_report, tmp_path, problem):
    config = ROOT / "configs/series.toml"
    study = launcher.series(config, problem=problem, out=tmp_path / "run", **QUIET)
    page = open_report(study.folder)
    assert page.inner_text("h1") == study.verdict[0]
    is_routed = problem == "concurrent-flow"
    assert page.locator("#plot-utilisation .series").count() == 3
    assert page.locator("#plot-objective").count() == (not is_routed)
    assert page.locator("#arcs path").count() == len(study.peaks)


def test_users_names_stay_text(open_report, tmp_path):
    graph = nx.cycle_graph(NAMES)
    inputs = {"network": graph, "default_capacity": 1, **QUIET}
    day = {name: {(NAMES[0], NAMES[2]): 1 + at} for at, name in enumerate(NAMES)}
    for study in (launcher.series, launcher.failures):
        folder = study(demands=day, out=tmp_path / study.__name__, **inputs).folder
        page = open_report(folder)
        assert page.locator("img, b, i").count() == 0
        assert b',"=' not in (folder / "links.csv").read_bytes()
    assert page.locator("#scene option").count() == 1 + len(NAMES)
