"""Writing tunnels.csv, and routing over given paths only."""

import csv

import numpy as np
import pytest

import launcher
from tests.helpers import simulate, tamper, write_tables
from tests.processes import billboard

LINKS = [("A", "B", 10), ("A", "C", 10), ("C", "B", 10), ("A", "D", 20), ("D", "B", 20)]


def over(folder, tunnels, demands=(("A", "B", 30),), links=LINKS, **arguments):
    (file := folder / "given.txt").write_text(tunnels)
    network = write_tables(folder, links, demands) | {"tunnels": str(file)}
    return simulate(folder, {"network": network}, **arguments)


def rows_of(result):
    with (result.folder / "tunnels.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "tunnels",
    [
        "source,target,path\nA,B,A>B\nA,B,A>C>B\n",
        "Our tunnels\nPath;Share\na -> b;0,75\nA -> C -> B;25%\nA>B;0\nB>D;\n",
        "# pair: paths\nA B:A-B,A-C-B\n",
    ],
)
@pytest.mark.parametrize(
    ("problem", "optimum"), [("concurrent-flow", 1.5), ("benefit-flow", 20), ("flow-control", 10)]
)
def test_only_the_given_paths_are_used(tmp_path, tunnels, problem, optimum):
    result = over(tmp_path, tunnels, problem=problem, exact=True)
    assert result.exact.optimum == pytest.approx(optimum) and result.exact.agrees
    assert {row["path"] for row in rows_of(result)} <= {"A>B", "A>C>B"} and result.gap <= 0.01


def test_verify_says_that_the_proof_is_over_the_tunnels(tmp_path):
    result = over(tmp_path, "source,target,path\nA,B,A>B\n")
    assert "over the given tunnels only" in billboard("verify", result.folder).stdout


def test_a_run_s_tunnels_read_back_with_parallel_links_and_awkward_names(tmp_path):
    links = [("=A", "x>y", 10), ("=A", "x>y", 30), ("x>y", "B", 100)]
    config = {"network": write_tables(tmp_path, links, [("=A", "B", 15), ("=A", "B", 5)])}
    first = simulate(tmp_path, config)
    rows = rows_of(first)
    assert [float(row["share"]) for row in rows] == pytest.approx([0.75, 0.25], abs=0.01)
    assert sum(int(row["weight"]) for row in rows) == 100
    again = simulate(tmp_path, config, set={"network.tunnels": first.folder / "tunnels.csv"})
    assert again.objective == pytest.approx(0.5, rel=0.01)


def test_tunnels_state_their_delays(tmp_path):
    (links := tmp_path / "l.csv").write_text("source,target,capacity,delay_ms\na,b,1,2\nb,c,1,3.5")
    (row,) = rows_of(simulate(tmp_path, network=links, demands={("a", "c"): 1}))
    assert (row["path"], float(row["share"]), float(row["delay_ms"])) == ("a>b>c", 1, 5.5)


@pytest.mark.parametrize("deployable", [False, True])
def test_failures_leave_the_surviving_tunnels(tmp_path, deployable):
    down = [{"kind": "link-down", "source": "C", "target": "B", "at_round": 5}]
    tunnels, demands = "A B:A-B,A-C-B\nC B:C-B", [("A", "B", 30), ("C", "B", 1)]
    result = over(tmp_path, tunnels, demands, set={"events": down}, deployable=deployable)
    assert result.objective == pytest.approx(3) and result.gap <= 0.01
    assert [entry.what for entry in result.excluded] == ["demand C -> B"]


def test_verify_rejects_a_path_that_is_no_tunnel(tmp_path):
    result = over(tmp_path, "A B:A-C-B")
    tamper(result, lambda stored: stored["flows"][0]["paths"][0].update(links=[6, 8]))
    with pytest.raises(launcher.Rejected, match="A -> B is not a given tunnel"):
        launcher.verify(result.folder)


@pytest.mark.parametrize(
    ("tunnels", "complaint"),
    [
        ("source,target,path\nA,B,A>X>B", r"given.txt, line 2: unknown node 'X'"),
        ("source,target,path\nA,B,A>C>D>B", r"line 2: .* needs a link C -> D"),
        ("source,target,path\nA,B,A>C", r"line 2: .* does not end at B"),
        ("source,target,path\nA,B,A>C>A>B", r"line 2: .* visits a node twice"),
        ("source,target,path\nA,B,A", r"line 2: .* needs two nodes"),
        ("source,target,path\nA,B,", r"line 2: the row has no path"),
        ("path,share\nA>B,much", r"line 2: the share 'much'"),
        ("A B:A-B\nnonsense", r"line 2: expected a pair"),
        ("source,target\nA,B", r"a column `path`"),
        ("A C:A-C", r"demands.csv, line 2: demand A -> B has no tunnel"),
    ],
)
def test_bad_tunnels_are_refused(tmp_path, tunnels, complaint):
    with pytest.raises(launcher.InputError, match=complaint):
        over(tmp_path, tunnels)


def test_the_published_optima_of_geant_lie_between_the_bounds(data, tmp_path):
    folder = data / "series"
    matrices, optima = np.loadtxt(folder / "7.hist"), np.loadtxt(folder / "7.opt")
    config = {"network": {"source": folder / "GEANT.json", "tunnels": folder / "tunnels.txt"}}
    for step in range(0, len(optima), 70):
        result = simulate(tmp_path, config, demands=matrices[step].reshape(22, 22), processes=1)
        assert result.bound / (1 + 1e-6) <= optima[step] <= result.objective * (1 + 1e-6)
