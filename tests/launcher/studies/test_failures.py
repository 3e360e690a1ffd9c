import networkx as nx
import pytest

import launcher
from tests.helpers import DIAMOND_DEMANDS, DIAMOND_LINKS, simulate, write_tables
from tests.launcher.studies.test_series import DAY, PROBLEMS, rows_of
from tests.processes import ROOT, billboard

# E hangs on one link, and without its demand every other link has an easier time.
LINKS, DEMANDS = [*DIAMOND_LINKS, ("E", "A", 20)], [*DIAMOND_DEMANDS, ("E", "D", 2)]


def attempt(folder, config=None, **arguments):
    folder.mkdir(exist_ok=True)
    config = {"network": write_tables(folder, LINKS, DEMANDS), "engine": "sim"} | (config or {})
    return launcher.failures(config, out=folder / "run", quiet=True, **arguments)


def by_label(study):
    return {step.label: step for step in study.steps}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_each_failure_is_what_an_event_does_to_the_intact_routing(tmp_path, problem):
    study = attempt(tmp_path, problem=problem)
    assert len(study.steps) == len(LINKS)
    for step in study.steps:
        source, target = step.label.split("–")
        event = {"kind": "link-down", "source": source, "target": target, "at_seconds": 1}
        config = {"network": write_tables(tmp_path, LINKS, DEMANDS), "events": [event]}
        alone = simulate(tmp_path, config, problem=problem, exact=True)
        assert (step.objective, step.bound) == (alone.objective, alone.bound)
        assert step.rounds == alone.events[0].rounds
        assert alone.exact.agrees
    assert launcher.verify_study(study.folder) == study
    assert launcher.replay(study.folder).divergence is None


def test_cutting_off_demand_ranks_first_however_good_it_looks(tmp_path):
    study = attempt(tmp_path)
    worst, *others = study.steps
    assert (worst.label, worst.lost_demand) == ("E–A", 2)
    assert worst.objective < study.intact.objective
    assert [step.objective for step in others] == sorted(
        (s.objective for s in others), reverse=True
    )
    assert study.verdict[1].startswith("The worst failure is E–A, which cuts off 2 (10.5% of all")
    assert [row["failure"] for row in rows_of(study.folder / "failures.csv")] == list(
        by_label(study)
    )


def test_before_spreads_each_demand_over_its_surviving_paths(tmp_path):
    graph = nx.Graph()
    graph.add_edges_from(["AB", "AC", "CB", "BD", "DE", "EB"], capacity=10)
    graph.add_edge("A", "B", capacity=30)
    graph.add_edge("B", "D", capacity=1000)
    (tmp_path / "tunnels.csv").write_text("source,target,path\nA,B,A>B\nA,B,A>C>B\nB,D,B>D\n")
    inputs = {"network": graph, "engine": "sim", "quiet": True, "gap": 1e-4}
    steps = by_label(
        launcher.failures(**inputs, demands={("A", "B"): 8, ("B", "D"): 1}, out=tmp_path / "free")
    )
    assert (steps["A–B"].before, steps["A–B"].moved) == pytest.approx((0.8, 6 / 9), abs=1e-3)
    assert steps["A–C"].before == pytest.approx(8 / 30)
    assert (steps["B–D"].interrupted, steps["B–D"].lost_demand) == (1, 0)
    inputs["set"] = {"network.tunnels": str(tmp_path / "tunnels.csv")}
    steps = by_label(
        launcher.failures(**inputs, demands={("A", "B"): 8, ("B", "D"): 1}, out=tmp_path / "given")
    )
    assert (steps["B–D"].interrupted, steps["B–D"].lost_demand) == (0, 1)


def test_parallel_links_fail_one_at_a_time(tmp_path):
    network = write_tables(tmp_path, [("A", "B", 10), ("A", "B", 5)], [("A", "B", 4)])
    study = attempt(tmp_path / "study", {"network": network})
    assert {s.label: s.objective for s in study.steps} == {"A–B": 0.8, "A–B (2)": 0.4}
    assert [(peak.load, peak.label) for peak in study.peaks[::2]] == [(4, "A–B (2)"), (4, "A–B")]


def test_routers_and_groups_fail_too(tmp_path):
    lost = {step.label: step.lost_demand for step in attempt(tmp_path / "n", fail="nodes").steps}
    assert lost == {"D": 18, "A": 15, "B": 4, "E": 2, "C": 1}
    groups = {"duct": [("A", "C"), ("C", "B")], "all": list("ABCDE")}
    steps = by_label(attempt(tmp_path / "g", fail=groups))
    assert (steps["duct"].objective, steps["all"].lost_demand) == (pytest.approx(1.4), 19)
    with pytest.raises(launcher.InputError, match="links, nodes or a table of groups"):
        attempt(tmp_path / "x", fail="lnks")


def test_a_series_is_tried_at_its_peak(tmp_path):
    study = attempt(tmp_path, demands=DAY)
    assert study.intact.demand == sum(DAY["noon"].values())
    assert any("peak matrix of the series, noon" in line for line in study.verdict)


@pytest.mark.parametrize("deployable", [False, True])
def test_crashes_losses_and_a_resume_change_no_row(tmp_path, deployable):
    def stop(step):
        if step.step == 3:
            raise StopIteration

    faults = [{"kind": "drop", "probability": 0.1}, {"kind": "duplicate", "probability": 0.1}]
    for target, round in (("billboard", 19), ("commodity/0", 23), ("link/1", 31)):
        faults.append({"kind": "kill", "target": target, "at_round": round, "restart_after_ms": 1})
    calm = attempt(tmp_path / "calm", deployable=deployable)
    config = {"faults": faults, "clock": {"snapshot_rounds": 4}}
    part = attempt(tmp_path / "rough", config, deployable=deployable, on_step=stop)
    assert launcher.resume_study(part.folder, quiet=True).faults["kill"] == 3
    assert rows_of(part.folder / "failures.csv") == rows_of(calm.folder / "failures.csv")


def test_a_plug_in_with_letters_and_no_flows_is_rewound_too(tmp_path):
    study = attempt(tmp_path, problem=f"{ROOT / 'examples/bellman_ford.py'}:BellmanFord")
    for step in study.steps:
        graph = nx.Graph(link[:2] for link in LINKS)
        graph.remove_edge(*step.label.split("–"))
        assert step.objective == sum(nx.shortest_path_length(graph, "A").values())
        assert step.before is step.utilisation is None
    assert launcher.verify_study(study.folder) == study
    assert (study.folder / "report.html").exists()


def test_on_abilene_the_lost_demand_shows_everywhere(tmp_path):
    done = billboard("failures", ROOT / "configs/abilene.toml", "--processes", 2, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    worst = rows_of(tmp_path / "failures.csv")[0]
    intact = simulate(tmp_path, ROOT / "configs/abilene.toml")
    lost = sum(p.rate for f in intact.flows if "ATLAM5" in f[:2] for p in f.paths)
    assert "ATLAM5" in worst["failure"] and float(worst["lost_demand"]) == pytest.approx(lost)
    (tmp_path / "report.html").unlink()
    assert billboard("report", tmp_path).returncode == 0
    for text in (done.stdout, (tmp_path / "report.html").read_text()):
        assert f"{worst['failure']}, which cuts off {lost:,.0f}" in text
    assert "Rebuilt 15 answers" in billboard("verify", tmp_path).stdout
