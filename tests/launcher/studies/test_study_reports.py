import networkx as nx
import pytest

import launcher
from tests.launcher.report.conftest import NAMES
from tests.processes import ROOT

QUIET = {"engine": "sim", "quiet": True}


def test_choosing_a_failure_shows_where_the_traffic_goes(open_report, tmp_path):
    study = launcher.failures(ROOT / "configs/failures.toml", out=tmp_path / "run", **QUIET)
    page = open_report(study.folder)
    assert page.inner_text("h1") == study.verdict[0]
    assert "8 Gbit/s of demand is cut off" in page.inner_text("#effect")
    for rank, step in enumerate(study.steps):
        page.locator("#ranked tbody tr").nth(rank).click()
        for moment, busiest in (("before", step.before), ("after", step.utilisation)):
            page.select_option("#moment", moment)
            tips = dict(t.split(": ") for t in page.locator("#arcs title").all_text_contents())
            ends = step.label.split("–")
            failed = {" → ".join(ends), " → ".join(ends[::-1])}
            assert {arc for arc, tip in tips.items() if tip == "failed"} == failed
            shown = [float(tip.partition("%")[0]) for tip in tips.values() if tip != "failed"]
            assert max(shown) == pytest.approx(100 * busiest, abs=0.06)
        assert step.lost_demand or page.locator("#gains li").count()
    page.select_option("#failure", "")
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
    assert page.locator("#plot-utilisation .series").count() == 2 + is_routed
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
    assert page.locator("#failure option").count() == 1 + len(NAMES)
