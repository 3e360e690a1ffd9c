"""What the frames of a finished run show."""

import json

import pytest

from billboard.journal import Journal, Tally
from billboard.state import Closing
from launcher.problems.registry import BUILT_IN, NODES
from launcher.watch import course
from launcher.watch.view import View
from tests.helpers import simulate, write_tables
from tests.processes import ROOT

CONFIGS = {name: ROOT / f"configs/{name}.toml" for name in BUILT_IN} | {
    "concurrent-flow": ROOT / "configs/abilene.toml"
}


def frame_of(result, round=None):
    view = View(result.folder)
    while (frame := view.frame(round, None, None))["behind"]:
        pass
    assert "<script" in view.page()[0]
    return json.loads(json.dumps(frame))


def looks(frame):
    """The different colours on a frame's map."""
    return {arc[1] for arc in frame["map"]["arcs"]} | set(filter(None, frame["map"]["fills"]))


@pytest.mark.parametrize("problem", sorted(BUILT_IN.keys() - {"positive-lp"}))
def test_every_problem_colours_the_map(tmp_path, problem):
    result = simulate(tmp_path, CONFIGS[problem], processes=1, set={"options.max_rounds": 300})
    frame = frame_of(result)
    assert frame["round"] == result.rounds
    assert len(looks(frame)) > 1
    assert frame["parts"]["plots"].count("<svg") == 2


PAPERS = {
    "concurrent flow": {},
    "benefit flow": {"problem": "benefit-flow"},
    "flow control": {"problem": "flow-control"},
    "flow control with no clock": {"problem": "flow-control", "clock": {"mode": "free"}},
    "link measurement": {"problem": "link-measurement", "options": {"max_hops": 3}},
}


@pytest.mark.parametrize("config", PAPERS.values(), ids=PAPERS)
def test_every_paper_method_colours_the_map(tmp_path, config):
    config = {"network": write_tables(tmp_path), "method": "paper"} | config
    result = simulate(tmp_path, config, epsilon=1, processes=1, set={"options.max_rounds": 900})
    assert len(looks(frame_of(result))) > 1


def test_a_linear_program_has_plots_and_no_map(tmp_path):
    frame = frame_of(simulate(tmp_path, CONFIGS["positive-lp"], processes=1))
    assert frame["map"] is None
    assert "Gap, by round" in frame["parts"]["plots"]


@pytest.mark.parametrize("problem", NODES)
def test_routers_show_their_values(tmp_path, problem):
    result = simulate(tmp_path, {"network": write_tables(tmp_path), "problem": problem})
    frame = frame_of(result)
    assert all(frame["map"]["fills"])
    assert [label.partition(": ")[0] for label in frame["map"]["labels"]] == [*result.variables]
    assert "values, by round" in frame["parts"]["plots"]


@pytest.mark.parametrize("problem", ["concurrent-flow", "segment-routing"])
def test_the_busiest_link_of_the_last_frame_is_that_of_the_answer(tmp_path, problem):
    result = simulate(tmp_path, {"network": write_tables(tmp_path), "problem": problem})
    tip = frame_of(result)["map"]["arcs"][-1][-1]
    shown = float(tip.rpartition(" ")[2].removesuffix("%")) / 100
    assert shown == pytest.approx(result.objective, rel=0.01)  # an earlier round may be the best


def test_each_round_shows_its_own_links_and_troubles(tmp_path):
    config = {
        "network": write_tables(tmp_path),
        "events": [{"kind": "link-down", "source": "A", "target": "B", "at_round": 12}],
        "faults": [
            {"kind": "kill", "target": "link/2", "at_round": 3, "restart_after_ms": 1},
            {"kind": "crash", "target": "commodity/0", "at_round": 5, "for_rounds": 2},
        ],
    }
    result = simulate(tmp_path, config)
    frames = {round: frame_of(result, round) for round in (2, 3, 4, 6, 7, 11, 12)}
    troubles = {round: frame["troubles"] for round, frame in frames.items() if frame["troubles"]}
    assert troubles == {3: {"link/2": "dead"}, 6: {"commodity/0": "crashed"}}
    down = {round: sum(arc[3] for arc in frames[round]["map"]["arcs"]) for round in (11, 12)}
    assert down == {11: 0, 12: 2}
    assert "link-down A–B" in frames[2]["parts"]["time-line"]


def test_an_agent_that_misses_a_deadline_is_late(tmp_path):
    slow = {"kind": "delay", "target": "commodity/1", "ms": 50, "at_round": 3}
    clock = {"mode": "deadline", "deadline_ms": 2}
    result = simulate(
        tmp_path, {"network": write_tables(tmp_path), "faults": [slow], "clock": clock}
    )
    assert frame_of(result, 4)["troubles"] == {"commodity/1": "late"}


def test_a_long_journal_keeps_few_milestones_and_every_round_can_be_found(tmp_path, monkeypatch):
    monkeypatch.setattr(course, "MOST_MILESTONES", 10)
    journal, followed = Journal(tmp_path / "journal.bin"), course.Course(tmp_path / "journal.bin")
    for round in range(1, 301):
        journal.append(Closing({}, {"often": b"%d" % round}, (), ()), Tally(round))
        rare = {"rare": b"%d" % round} if round % 50 == 1 else {}
        journal.append(Closing({}, rare, (), ()), Tally(round))
        assert followed.follow(60)
        assert len(followed.milestones) <= 10
    journal.close()
    for round in range(1, 301):
        wanted = {"often": b"%d" % round, "rare": b"%d" % (round - (round - 1) % 50)}
        assert followed.totals(followed.at(round)) == wanted
