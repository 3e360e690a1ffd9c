"""What `verify` holds a result to besides its numbers, and what is said of plug-ins' bounds."""

import json
import shutil

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import launcher
from launcher.model.result import relative_gap
from launcher.problems.concurrent_flow.problem import ConcurrentFlow
from launcher.report.summary import summarise
from launcher.runs.verification import verified
from tests.helpers import networks, simulate, tamper, write_tables
from tests.launcher.runs.test_forgeries import LP
from tests.processes import ROOT, billboard

CUT = {"kind": "link-down", "source": "B", "target": "D", "at_round": 30}


def words(result):
    return "\n".join(summarise(verified(result.folder)))


def logged(result):
    return (result.folder / "run.log").read_text()


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    """A deadline run in which an agent dies and a link fails."""
    folder = tmp_path_factory.mktemp("eventful")
    config = {
        "network": write_tables(folder),
        "clock": {"mode": "deadline", "deadline_ms": 10},
        "faults": [{"kind": "kill", "target": "commodity/2", "at_round": 3}],
        "events": [CUT],
    }
    return simulate(folder, config, exact=True)


@pytest.fixture
def copy(eventful, tmp_path):
    return eventful.model_copy(update={"folder": shutil.copytree(eventful.folder, tmp_path / "c")})


def all_dead(result):
    result.update(dead=[f"commodity/{i}" for i in range(4)], objective=0, bound=0, gap=0)
    for flow in result["flows"]:
        flow["paths"] = []
    for link in result["links"]:
        link["load"] = 0


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (all_dead, "dead is given as"),
        (lambda r: r.update(dead=[]), "dead is given as"),
        (lambda r: r.update(excluded=[]), "excluded"),
        (lambda r: r["excluded"].append({"what": "A -> D", "reason": "no route"}), "excluded"),
        (lambda r: r["exact"].update(optimum=2 * r["objective"]), "not within the proven"),
        (lambda r: r["exact"].update(agrees=False), "not outside the proven"),
        (lambda r: r.update(events=[]), "number of events"),
        (lambda r: r["events"][0].update(target="C"), "events.target"),
        (lambda r: r["events"][0].update(rounds=r["events"][0]["rounds"] + 1), "events.rounds"),
        (lambda r: r["events"][0].update(objective=0.5), "events.objective"),
        (lambda r: r.update(rounds=r["rounds"] + 1), "journal has no round"),
        (lambda r: r.update(rounds=r["rounds"] - 1), "status"),
        (lambda r: r.update(agents=1), "agents"),
        (lambda r: r.update(messages=1), "more messages"),
        (lambda r: r["incidents"][0].update(round=1), "incidents"),
    ],
)
def test_a_false_account_of_the_run_is_rejected(copy, change, complaint):
    launcher.verify(copy.folder)
    tamper(copy, change)
    with pytest.raises(launcher.Rejected, match=complaint):
        launcher.verify(copy.folder)


def test_a_stopped_paper_run_cannot_claim_to_have_converged(tmp_path):
    config = {"network": write_tables(tmp_path), "method": "paper", "options": {"max_rounds": 5}}
    result = simulate(tmp_path, config)
    tamper(result, lambda r: r.update(status="converged"))
    with pytest.raises(launcher.Rejected, match="status"):
        launcher.verify(result.folder)


def test_deaths_and_events_need_the_journal_and_a_plain_answer_does_not(copy, tmp_path):
    plain = simulate(tmp_path, {"network": write_tables(tmp_path)})
    for result in (copy, plain):
        (result.folder / "journal.bin").unlink()
    assert launcher.verify(plain.folder).bound_checked
    with pytest.raises(launcher.Rejected, match="need the journal"):
        launcher.verify(copy.folder)


def test_the_verdict_names_the_dead_wherever_it_stands(eventful):
    page = (eventful.folder / "report.html").read_text()
    for text in (billboard("verify", eventful.folder).stdout, words(eventful), page):
        assert "Dead for good" in text and "commodity/2" in text and "Left out" in text
    told = json.loads(billboard("verify", eventful.folder, "--json").stdout)
    assert told["dead"] == ["commodity/2"] and told["excluded"] and told["bound_checked"]


def test_a_recovery_says_what_was_regained_and_whether_the_traffic_fits(eventful):
    (line,) = (line for line in words(eventful).splitlines() if line.startswith("Round 30"))
    assert eventful.events[0].objective == pytest.approx(12 / 5, rel=0.01)
    assert "within 1% of the new optimum" in line and "does not fit" in line


def test_the_order_of_the_variables_does_not_matter(tmp_path):
    result = simulate(tmp_path, ROOT / "configs/positive-lp.toml", processes=1)
    before = words(result)
    tamper(result, lambda r: r.update(variables=dict(sorted(r["variables"].items())[::-1])))
    assert words(result) == before


PLUG_IN = """
from agent import Program, Referee, Verdict
from launcher import Agents, Answer, Deal, Problem, Rejected, Total

class Poster(Program):
    def step(self, board):
        return {"sum": -10.0}

class Judge(Referee):
    told = False

    def review(self, board, role):
        first, self.told = not self.told, True
        return Verdict({}, -10.0 if first else None, -8.0, done=board.round >= 5 or role is None)

class Mine(Problem):
    def clocks(self, config):
        return "lockstep", "free"

    def follows_events(self, config):
        return True

    def deal(self, instance, config):
        return Deal([Agents("poster", Poster, 1)], [Total("sum", "poster")], Judge)

    def assemble(self, instance, config, findings):
        return Answer(objective=findings.objective, bound=findings.bound, details={"pair": (1, 2)})

    def check(self, instance, config, result):
        if result.objective != -10 or result.details["pair"] != [1, 2]:
            raise Rejected("wrong")
"""
PROVES = "    def proven_bound(self, instance, config, result):\n        return {}\n"
SENSE = "    def maximises(self, instance):\n        return {}\n"


def run_plug_in(folder, more="", **config):
    (folder / "mine.py").write_text(PLUG_IN + more)
    config |= {"problem": f"{folder}/mine.py:Mine", "network": write_tables(folder)}
    return simulate(folder, config)


def test_a_bound_that_the_problem_does_not_recompute_is_only_a_claim(tmp_path):
    result = run_plug_in(tmp_path)
    page = (result.folder / "report.html").read_text()
    assert not result.bound_checked and "The program claims" in words(result)
    assert "claimed bound" in page and "proven" not in page.lower()
    tamper(result, lambda r: r.update(bound_checked=True))
    with pytest.raises(launcher.Rejected, match="checks no bound"):
        launcher.verify(result.folder)


@pytest.mark.parametrize("sense", ["", SENSE.format(True)])
def test_a_negative_objective_has_a_proven_gap(tmp_path, sense):
    result = run_plug_in(tmp_path, PROVES.format(-8) + sense)
    assert result.bound_checked and result.gap == 0.25
    assert "passed the plug-in's own check, by which it is within 25%" in words(result)
    assert "cannot go above -8" in words(result)
    assert "Verified" not in words(result)


@pytest.mark.parametrize("more", [PROVES.format(-7), PROVES.format(-12), SENSE.format(False)])
def test_a_bound_beyond_its_proof_or_on_the_wrong_side_fails_the_run(tmp_path, more):
    with pytest.raises(launcher.Rejected, match="overstated"):
        run_plug_in(tmp_path, more)


def test_a_referee_that_keeps_its_best_across_an_event_fails_the_run(tmp_path):
    with pytest.raises(launcher.Rejected, match="from before the last event"):
        run_plug_in(tmp_path, events=[CUT | {"at_round": 3}])


def test_an_event_that_never_happened_is_a_warning(tmp_path):
    result = run_plug_in(tmp_path, events=[CUT], faults=[{"kind": "kill", "at_round": 3}])
    assert "events.0 (link-down at round 30) never happened" in logged(result)
    assert "before these events: link-down at round 30" in words(result)


@pytest.mark.parametrize(
    ("objective", "bound", "gap"),
    [(5, 4, 0.25), (-4, -5, 0.25), (0, 0, 0), (1, 0, None), (-1, 1, None), (1e308, 1e-9, None)],
)
def test_the_gap_of_any_two_numbers(objective, bound, gap):
    assert relative_gap(objective, bound) == gap


@pytest.mark.parametrize(
    ("links", "demands"),
    [
        ([("A", "B", 1e12), ("C", "D", 200)], [("A", "B", 1e11), ("C", "D", 100)]),
        ([("S", "A", 1e10), ("A", "B", 10), ("B", "C", 10), ("A", "C", 10)], [("S", "C", 10)]),
    ],
)
def test_the_exact_optimum_over_a_wide_range(tmp_path, links, demands):
    result = simulate(tmp_path, {"network": write_tables(tmp_path, links, demands)}, exact=True)
    assert result.exact.optimum == pytest.approx(0.5) and result.exact.agrees


@settings(max_examples=25)
@given(networks(), st.sampled_from(["concurrent-flow", "benefit-flow", "flow-control"]))
def test_the_exact_optimum_lies_in_the_proven_interval(tmp_path_factory, graph, problem):
    capacities = nx.get_edge_attributes(graph, "capacity")
    nx.set_edge_attributes(graph, {k: np.power(c, 3) for k, c in capacities.items()}, "capacity")
    config = {"problem": problem, "processes": 1, "options": {"max_rounds": 300}}
    result = simulate(tmp_path_factory.mktemp("wide"), config, network=graph, exact=True)
    assert result.exact.agrees


def test_an_exact_optimum_outside_the_interval_is_disowned(tmp_path, monkeypatch):
    monkeypatch.setattr(ConcurrentFlow, "exact", lambda *_: 0.1)
    result = simulate(tmp_path, {"network": write_tables(tmp_path)}, exact=True)
    assert not result.exact.agrees and "do not rely on it" in words(result)


def test_a_failure_of_the_exact_solver_does_not_fail_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(ConcurrentFlow, "exact", lambda *_: 1 / 0)
    result = simulate(tmp_path, {"network": write_tables(tmp_path)}, exact=True)
    assert result.status == "converged" and result.exact is None
    assert "no exact optimum" in logged(result)


@pytest.mark.parametrize("method", ["fast", "paper"])
@pytest.mark.parametrize("constant", [100, -20, -100])
def test_an_lps_constant_counts_in_its_objective_and_its_gap(tmp_path, method, constant):
    (tmp_path / "lp.mps").write_text(LP.replace("ENDATA", f"    RHS  GAIN  {-constant}\nENDATA"))
    config = {"problem": "positive-lp", "method": method, "options": {"epsilon": 0.5}}
    result = simulate(tmp_path, config, network=tmp_path / "lp.mps", exact=True, processes=1)
    assert result.exact.optimum == pytest.approx(23.4 + constant) and result.exact.agrees
    assert result.status == "converged" and (method == "paper" or result.gap <= 0.01)
    last_round = (result.folder / "rounds.csv").read_text().split()[-1].split(",")
    assert float(last_round[2]) == pytest.approx(result.objective, abs=3)
