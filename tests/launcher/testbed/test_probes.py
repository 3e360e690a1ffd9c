"""Real probes on emulated links."""

import json

import networkx as nx
import numpy as np
import pytest

from launcher.model.errors import InputError
from launcher.problems.interface import Probing
from launcher.report.emulation import section_of
from launcher.runs.verification import verified
from launcher.testbed import probes, wiring
from launcher.testbed.emulate import emulate
from tests.helpers import simulate
from tests.processes import billboard


def grid(side, kind=nx.Graph):
    """Links of 2 to 12 ms, and of capacity 10 or 20."""
    graph, chance = kind(), np.random.default_rng(1)
    for (x, y), (u, v) in nx.grid_2d_graph(side, side).edges:
        delay, capacity = chance.uniform(2, 12), 10.0 * chance.integers(1, 3)
        graph.add_edge(f"n{x}{y}", f"n{u}{v}", delay_ms=delay, capacity=capacity)
    return graph


def assign(folder, graph, stations):
    config = {"problem": "probe-assignment", "options": {"stations": stations}}
    return simulate(folder, config, network=graph, processes=1)


def probing_of(result):
    _, config, problem, instance, _ = verified(result.folder)
    return instance.network, problem.probing(instance, config, result)


def test_probes_recover_each_delay_and_single_out_a_tripled_one(testbed, tmp_path):
    graph = grid(5)
    result = assign(tmp_path, graph, ["n00", "n22", "n44", "n04"])
    done = billboard("emulate", result.folder, "--seconds=2", "--slow", "n22", "n23", 3)
    assert done.returncode == 0, done.stderr
    found = json.loads((result.folder / "emulation.json").read_text())
    assert len(found["links"]) == sum(link.load > 0 for link in result.links) / 2 > 30
    for link in found["links"]:
        stated = graph.edges[link["source"], link["target"]]
        is_slowed = {link["source"], link["target"]} == {"n22", "n23"}
        true_delay = stated["delay_ms"] * (3 if is_slowed else 1)
        assert link["delay_ms"] == pytest.approx(true_delay, rel=0.1, abs=1)
        assert link["capacity"] == pytest.approx(stated["capacity"], rel=0.15)
        assert link["deviates"] == is_slowed
    assert found["answer"]["crossings"] == 2 * result.objective * found["repeats"]
    simple = result.details["baselines"]["simple"]
    assert found["baseline"]["crossings"] == 2 * simple * found["repeats"]
    assert done.stdout.count("stands out") == 1
    assert "stands out" in (result.folder / "report.html").read_text()


def test_over_one_way_links_probes_have_no_echo(tmp_path):
    ring = nx.cycle_graph("abcd", nx.DiGraph)
    _, probing = probing_of(assign(tmp_path, ring, ["a"]))
    assert sorted(len(arcs) for arcs, _ in probing.walks) == [1, 2, 3]


def test_walks_cover_every_arc_as_planned_though_they_pass_routers_twice(testbed, tmp_path):
    config = {"problem": "link-measurement", "options": {"max_hops": 7}}
    pairs = {("n00", "n22"): 1, ("n02", "n20"): 1, ("n11", "n01"): 1}
    result = simulate(tmp_path, config, network=grid(3), demands=pairs, processes=1)
    network, probing = probing_of(result)
    assert any(len(set(network.head[arcs])) < len(arcs) for arcs, _ in probing.walks)
    needed = {arc for arc, link in enumerate(result.links) if link.load}
    assert {arc for arcs, _ in probing.baseline for arc in arcs} == needed
    assert max(len(arcs) for arcs, _ in probing.baseline) <= 7

    found, _ = emulate(result.folder, 1, print)
    assert {row.link for row in found.coverage} == needed
    for row in found.coverage:
        assert 0.95 <= row.counted / result.links[row.link].load <= 1.1
    for walk in found.walks:
        assert walk.delay_ms is None or walk.delay_ms >= network.delay_ms[walk.links].sum() - 0.1
    assert f"Each of {len(needed)} arcs carried 10" in section_of(found).sentences[1]


def test_rare_walks_are_rounded_without_starving_or_flooding_an_arc():
    chance = np.random.default_rng(0)
    walks = [(chance.integers(30, size=5).tolist(), chance.random() / 500) for _ in range(5000)]
    planned, sent = np.zeros((2, 30))
    for (arcs, frequency), count in zip(walks, probes.whole_probes(walks, 100), strict=True):
        np.add.at(planned, arcs, 100 * frequency)
        np.add.at(sent, arcs, count)
    assert (sent / planned).min() >= 1 and (sent / planned).max() < 1.1


@pytest.mark.parametrize(
    ("walks", "differences", "cause"),
    [
        ([([0, 0], 1)], [], "broken"),
        ([([99], 1)], [], "broken"),
        ([([0], 0)], [], "no probes"),
        ([([0], 1)], [(0, 0)], "no link beyond"),
    ],
)
def test_a_plug_ins_bad_probes_are_refused(tmp_path, walks, differences, cause):
    network, _ = probing_of(assign(tmp_path, grid(2), ["n00"]))
    with pytest.raises(InputError, match=cause):
        probes.make_plan(
            network, Probing(walks, walks, "", differences), 1, wiring.delays_of(network)
        )
