"""The public names of the first release, as a user's script has them.

The names for writing an algorithm are at work in `inputs/plug_in.py`.
"""

import shutil
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import agent
import launcher
from tests.compatibility.support import FIRST_RELEASE, billboard, result_in

pytestmark = pytest.mark.usefixtures("among_inputs")

TABLES = {"network": "links.csv", "demands": "demands.csv", "engine": "sim", "quiet": True}
PLUG_IN = "plug_in.py:EqualFraction"
NAMES = {
    launcher: "Agents Answer BillboardError Config Deal Findings Flows InputError Instance Link"
    " Mailbox Options Problem Rejected Result RunError Total replay resume run verify",
    agent: "Posts Program Reading Referee Sparse Verdict View",
}


def assert_mirrors(value, stored):
    """Each field of result.json is an attribute, with the same value."""
    if isinstance(stored, dict):
        for key, item in stored.items():
            assert_mirrors(value[key] if isinstance(value, dict) else getattr(value, key), item)
    elif isinstance(stored, list):
        for own, item in zip(value, stored, strict=True):
            assert_mirrors(own, item)
    else:
        assert value == stored


def variant(body):
    """The name of a problem that is the plug-in with some more lines in its class."""
    source = Path("plug_in.py").read_text()
    Path("variant.py").write_text(f"{source}\n\nclass Variant(EqualFraction):\n    {body}\n")
    return "variant.py:Variant"


@pytest.mark.parametrize("package", NAMES, ids=lambda package: package.__name__)
def test_every_name_is_exported(package):
    for name in NAMES[package].split():
        assert name in package.__all__
        assert getattr(package, name) is not None


def test_run_takes_every_keyword():
    result = launcher.run(
        config={"options": {"max_rounds": 500}},
        problem="concurrent-flow",
        network=nx.cycle_graph(4),
        demands={(0, 2): 6},
        default_capacity=2,
        method="fast",
        gap=0.02,
        epsilon=0.5,
        processes=2,
        engine="sim",
        seed=3,
        set={"clock.timeout_s": 90},
        out=Path("out"),
        exact=True,
        quiet=True,
    )
    assert isinstance(result, launcher.Result) and isinstance(result, launcher.Answer)
    assert result.exact.optimum == pytest.approx(1.5) and result.exact.seconds > 0
    assert result.objective == pytest.approx(1.5, rel=0.02)
    assert result.folder.samefile("out")
    assert result.model_dump()["objective"] == result.objective


def test_run_takes_a_file_or_a_graph_first():
    graph = nx.DiGraph([("a", "b", {"capacity": 4})], demands={"a": {"b": 1}})
    assert launcher.run(graph, engine="sim").objective == pytest.approx(0.25)
    assert launcher.run("sweep.toml").status == "converged"


def test_resume_verify_and_replay_take_every_keyword():
    assert launcher.run(**TABLES, set={"options.max_rounds": 3}, out="out").status == "stopped"
    result = launcher.resume(run_dir="out", set={"options.max_rounds": 999}, quiet=True)
    assert launcher.verify(run_dir="out").flows == result.flows
    rounds = []

    def debugger(step, board):
        rounds.append(board.round)
        return step(board)

    replay = launcher.replay(run_dir="out", debug="commodity/1", at_round=2, debugger=debugger)
    assert (replay.rounds, replay.divergence) == (result.rounds, None) and replay.steps > 0
    assert rounds == list(range(2, result.rounds + 1))


@pytest.mark.parametrize(
    "case",
    [
        "events",
        "faults",
        "deadline-death",
        "shares",
        "packing-fast",
        "probe-assignment-fast",
        "reserved-limited-fast",
    ],
)
def test_a_result_has_the_fields_of_its_file(case):
    folder = shutil.copytree(FIRST_RELEASE / case / "finished", Path("copy"))
    stored = result_in(folder)
    assert_mirrors(launcher.verify(folder), stored)


def test_flows_read_as_a_list_and_as_columns():
    path = {"links": [0, 2], "rate": 1.5}
    flows = launcher.Flows.from_json([{"source": "a", "target": "c", "paths": [path, path]}])
    ((source, target, paths),) = flows
    assert (len(flows), source, target) == (1, "a", "c")
    assert paths == flows[-1].paths == [([0, 2], 1.5)] * 2
    assert (flows.source, flows.target) == (["a"], ["c"])
    assert flows.totals().tolist() == [3] and flows.loads(arcs=3).tolist() == [3, 0, 3]
    assert flows.rate.tolist() == [1.5, 1.5] and flows.links.tolist() == [0, 2, 0, 2]
    assert flows.first_path.tolist() == [0, 2] and flows.first_link.tolist() == [0, 2, 4]
    assert flows.owner.tolist() == [0, 0]
    assert list(launcher.Flows.joined([flows, flows])) == [*flows, *flows]


def test_records_can_be_made_by_hand():
    ends = {"source": "a", "target": "b"}
    link = launcher.Link(**ends, capacity=None, load=1, price=0, reserved=2, station="a")
    answer = launcher.Answer(
        objective=1,
        bound=None,
        links=[link],
        flows=[{**ends, "paths": []}],
        probes=[{"station": "a", "target": "b"}],
        variables={"x": 1},
        excluded=[{"what": "c", "reason": "far"}],
        details={"own": 1},
    )
    assert (answer.probes[0].station, answer.excluded[0].what) == ("a", "c")
    findings = launcher.Findings(
        shares={"link": [(np.array([1]), [5.0])]}, objective=1, bound=None, proof=None
    )
    assert findings.column(role="link", count=2).tolist() == [0, 5]
    assert agent.Verdict({"a": 1}, 2, 3, "proof", True) == agent.Verdict(
        notice={"a": 1}, objective=2, bound=3, proof="proof", done=True
    )
    assert agent.Program(agent.View(members=[0])).view.members == [0]


def test_errors_are_of_their_kinds():
    with pytest.raises(launcher.InputError) as bad_input:
        launcher.run(network="missing.csv")
    with pytest.raises(launcher.RunError) as failure:
        launcher.run(**TABLES, problem=variant("def assemble(self, *given): return 1 / 0"))
    with pytest.raises(launcher.Rejected) as rejection:
        refuses = variant("def check(self, *given): raise Rejected('no')")
        launcher.run(**TABLES, problem=refuses, out="out")
    assert Path("out/rejected.json").is_file() and not Path("out/result.json").exists()
    errors = [caught.value for caught in (bad_input, failure, rejection)]
    assert all(isinstance(error, launcher.BillboardError) for error in errors)
    assert [error.exit_status for error in errors] == [2, 1, 1]
    assert "mine.csv" in str(launcher.InputError(cause="bad", file="mine.csv", line=3))


def test_a_plug_in_runs_as_processes_with_its_own_summary_and_optimum():
    flags = ["--network", "links.csv", "--demands", "demands.csv", "--processes", 2, "--exact"]
    printed = billboard("run", "--problem", PLUG_IN, "--method", "abrupt", *flags, "--out", "out")
    assert "All 3 demands get the same fraction." in printed and "That is fair." in printed
    result = result_in(Path("out"))
    assert result["exact"]["optimum"] == result["objective"] == pytest.approx(5 / 12)
    assert Path("out/problem.py").read_text() == Path("plug_in.py").read_text()


def test_the_first_tutorial_still_runs():
    result = launcher.run(**TABLES, problem="max_min.py:MaxMin", out="out")
    assert (result.status, result.bound, result.gap) == ("converged", None, None)
    assert result.objective == launcher.verify("out").flows.totals().min() > 0


def test_a_plug_in_says_what_it_can_take():
    with pytest.raises(launcher.InputError):
        launcher.run(**TABLES, problem=PLUG_IN, set={"clock.mode": "free"})
    with pytest.raises(launcher.InputError):
        launcher.run(**TABLES, problem=PLUG_IN, set={"options.pace": "quick"})
    with pytest.raises(launcher.Rejected):
        launcher.run(**TABLES, problem=variant("def target_gap(self, config): return 1e-12"))


@pytest.fixture
def offered(monkeypatch, tmp_path):
    """Offers a class under the name `offered`, as an installed package would."""
    metadata = tmp_path / "offered-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: offered\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(f"[billboard.problems]\noffered = {__name__}:Nosy\n")
    monkeypatch.syspath_prepend(tmp_path)


class Nosy(launcher.Problem):
    """Hands what it is given back to the test."""

    def prepare(self, instance, config):
        error = launcher.InputError("seen")
        error.given = super().prepare(instance, config), config
        raise error


def given(**keywords):
    with pytest.raises(launcher.InputError, match="seen") as caught:
        launcher.run(problem="offered", **keywords)
    return caught.value.given


def test_a_problem_is_given_the_network_and_the_config(offered):
    instance, config = given(**TABLES, seed=4)
    assert isinstance(instance, launcher.Instance) and isinstance(config, launcher.Config)
    network, demands = instance.network, instance.demands
    assert (network.nodes, len(network), len(demands)) == (["A", "B", "C", "D"], 10, 3)
    arcs = [network.tail, network.head, network.capacity, network.length, network.weight]
    assert [column[0] for column in [*arcs, network.delay_ms, network.line]] == [
        0,
        1,
        10,
        2,
        1,
        1,
        2,
    ]
    assert network.position.shape == (4, 2) and not network.geographic
    rows = [demands.source, demands.target, demands.amount, demands.benefit, demands.cost]
    assert [column[0] for column in [*rows, demands.line]] == [0, 2, 12, 2, 1, 2]
    assert (demands.paths[0], demands.routes) == ([0, 1, 2], [])
    assert len(demands.select(demands.amount > 5)) == 2
    assert network.file.endswith("links.csv") and demands.file.endswith("demands.csv")
    assert (network.name(0), instance.demand_name(0)) == ("A -> B", "A -> C")
    assert isinstance(network.error(0, "is bad"), launcher.InputError)
    assert isinstance(instance.demand_error(0, "is bad"), launcher.InputError)
    assert (instance.program, instance.excluded) == (None, [])
    assert replace(instance, notices=["mine"]).notices == ["mine"]
    assert launcher.Instance(network, demands).network is network

    assert (config.problem, config.method, config.seed) == ("offered", "fast", 4)
    assert (config.engine, config.processes, config.faults, config.events) == (
        "sim",
        "auto",
        [],
        [],
    )
    assert config.network.source.endswith("links.csv")
    assert (config.clock.mode, config.cluster.launcher) == ("lockstep", "local")
    assert isinstance(config.options, launcher.Options) and config.options.max_rounds == 100_000

    problem = Nosy()
    assert (problem.methods, problem.objective_name) == (("fast", "paper"), "objective")
    assert problem.clocks(config) == ("lockstep",) and not problem.follows_events(config)
    assert problem.target_gap(config) is None and problem.toy() is None
    assert problem.after_events(instance, config) is instance


def test_a_problem_is_given_a_linear_program(offered):
    program = given(network="packing.mps")[0].program
    assert program.packing and program.file.endswith("packing.mps")
    assert (program.rows, program.columns) == (["oak", "pine"], ["table", "chair", "shelf"])
    assert (program.objective.tolist(), program.limit.tolist()) == ([3, 2, 2], [10, 8])
    entries = zip(program.entry_row, program.entry_column, program.entry_value, strict=True)
    assert sorted(entries) == [(0, 0, 2), (0, 1, 1), (1, 0, 1), (1, 2, 2)]
