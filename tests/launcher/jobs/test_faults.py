"""Whom a fault hits, and what it does to letters, as a plug-in sees it."""

from itertools import groupby

import networkx as nx
import pytest

import launcher
from launcher.jobs.config import Source
from launcher.jobs.job import Job
from tests.helpers import simulate, write_tables
from tests.processes import ROOT

# Each router writes to the others in each of its first `beats` beats, and notes what it reads.
PLUG_IN = """
import numpy as np
from agent import Program, Referee, Verdict
from launcher import Agents, Answer, Deal, Mailbox, Options, Problem, Total

class Router(Program):
    beat, read, epoch = 0, (), 0

    def step(self, board):
        self.read += tuple((*letter, board.round) for letter in board.mail("news"))
        self.beat += board.woken
        if not board.woken or self.beat > self.view.beats:
            return {}
        board.wake_after(100)
        pairs = [(me, to) for me in self.view.members for to in range(3) if to != me]
        return {"news": [(me, to, self.beat) for me, to in pairs], "epoch": float(self.epoch)}

    def change(self, view):
        self.beat, self.epoch = 0, 1

    def answer(self):
        return self.read

class Judge(Referee):
    def review(self, board, role):
        assert board["epoch"][0] in (0, 3), "the totals mix two networks"
        done = board.round > self.view.beats + 5 if role else board.quiet and self.view.ends
        return Verdict(objective=board["epoch"][0], done=done)

class Chat(Problem):
    class Options(Options):
        beats: int = 3
        best_effort: bool = True
        ends: bool = True

    def clocks(self, config):
        return "lockstep", "free"

    def follows_events(self, config):
        return True

    def deal(self, instance, config):
        known = config.options.model_dump()
        news = Mailbox("news", "router", "router", best_effort=known["best_effort"])
        routers = Agents("router", Router, 3, known, at=np.arange(3))
        return Deal([routers], [news, Total("epoch", "router")], Judge, known)

    def assemble(self, instance, config, findings):
        read = [letter for _, own in findings.shares["router"] for letter in own]
        return Answer(objective=findings.objective, bound=None, details={"read": read})

    def check(self, instance, config, result):
        pass
"""
FREE = {"mode": "free"}


def chat(folder, *faults, clock=None, events=(), **options):
    (folder / "chat.py").write_text(PLUG_IN)
    graph = nx.Graph([("A", "B", {"delay_ms": 25}), ("B", "C", {"delay_ms": 10})])
    config = {"problem": f"{folder}/chat.py:Chat", "faults": faults, "events": events}
    result = simulate(folder, config | {"options": options, "clock": clock or {}}, network=graph)
    assert launcher.replay(result.folder).divergence is None
    return result


def read(result, pair):
    """The beat in which each letter between two routers was sent, and the round of its reading."""
    ends = tuple(map("ABC".index, pair))
    return [(beat, at) for *who, beat, at in result.details["read"] if tuple(who) == ends]


@pytest.mark.parametrize(
    ("aim", "lost"),
    [
        ({"between": ["b", "A"]}, "AB BA"),
        ({"target": "router/C"}, "AC BC CA CB"),
        ({"target": "router/C", "direction": "to-agent"}, "AC BC"),
        ({"target": "router/A", "direction": "to-billboard", "between": ["A", "B"]}, "AB"),
        ({"kind": "corrupt", "between": ["A", "C"]}, "AC CA"),
    ],
)
def test_a_fault_loses_just_the_letters_that_it_is_aimed_at(tmp_path, aim, lost):
    result = chat(tmp_path, {"kind": "drop", "probability": 1, "only": "letters"} | aim)
    pairs = ["AB", "AC", "BA", "BC", "CA", "CB"]
    assert [pair for pair in pairs if not read(result, pair)] == lost.split()
    assert sum(result.faults.values()) == 3 * len(lost.split())


@pytest.mark.parametrize(("only", "is_lossy"), [({}, True), ({"only": "messages"}, False)])
def test_a_plain_fault_hits_best_effort_letters_too(tmp_path, only, is_lossy):
    result = chat(tmp_path, {"kind": "drop", "probability": 0.3} | only, beats=10)
    assert (len(result.details["read"]) < 60) == is_lossy


def test_in_lock_step_a_links_delay_counts_in_rounds(tmp_path):
    result = chat(tmp_path, {"kind": "delay", "link_delay": True})
    late = {pair: {at - beat - 1 for beat, at in read(result, pair)} for pair in ("BA", "BC", "AC")}
    assert late == {"BA": {3}, "BC": {1}, "AC": {4}}


def test_letters_overtake_each_other_and_come_twice(tmp_path):
    jitter = {"kind": "delay", "jitter_ms": 40, "between": ["A", "B"]}
    result = chat(tmp_path, jitter, {"kind": "duplicate", "probability": 1}, beats=10)
    beats = [beat for beat, _ in read(result, "AB")]
    assert beats != sorted(beats) == sorted(2 * [*range(1, 11)])


def test_bursts_have_their_mean_length_and_the_same_rate(tmp_path):
    fault = {"kind": "drop", "probability": 0.2, "burst": 5, "only": "letters"}
    result, bursts = chat(tmp_path, fault, beats=500), []
    for pair in ("AB", "AC", "BA", "BC", "CA", "CB"):
        came = {beat for beat, _ in read(result, pair)}
        bursts += [len([*run]) for ok, run in groupby(range(1, 501), came.__contains__) if not ok]
    assert sum(bursts) / 3000 == pytest.approx(0.2, abs=0.04)
    assert sum(bursts) / len(bursts) == pytest.approx(5, abs=1)


def test_a_reliable_letter_only_costs_time(tmp_path):
    drop = {"kind": "drop", "probability": 0.5, "between": ["A", "B"]}
    sound = chat(tmp_path, best_effort=False)
    slow = chat(tmp_path, drop, {"kind": "delay", "link_delay": True}, best_effort=False)
    assert slow.details == sound.details and slow.faults["drop"]
    assert slow.seconds.simulated > 3 * 0.035 > sound.seconds.simulated


def test_a_free_run_wakes_its_agents_and_is_not_quiet_while_a_letter_is_on_its_way(tmp_path):
    assert chat(tmp_path, clock=FREE).seconds.simulated == pytest.approx(0.3, abs=0.005)
    result = chat(tmp_path, {"kind": "delay", "between": ["A", "B"], "ms": 700}, clock=FREE)
    assert result.status == "converged" and len(result.details["read"]) == 18
    assert result.seconds.simulated == pytest.approx(0.9, abs=0.005)


def test_a_quiet_run_that_the_referee_does_not_end_has_stopped(tmp_path):
    result = chat(tmp_path, clock=FREE, ends=False)
    assert (result.status, result.reason) == ("stopped", "the agents fell quiet unfinished")


@pytest.mark.parametrize("round", [3, 40])
def test_an_event_reaches_a_free_run_that_is_busy_or_has_long_been_quiet(tmp_path, round):
    event = {"kind": "link-down", "source": "A", "target": "B", "at_round": round}
    slow = {"kind": "delay", "target": "router/C", "ms": 150, "only": "messages", "at_round": 2}
    result = chat(tmp_path, slow, clock=FREE, events=[event])
    assert result.objective == 3 and launcher.verify(result.folder).events[0].rounds


def job_with(folder, fault, **config):
    table = {"network": write_tables(folder), "engine": "sim", "faults": [fault]} | config
    return Job.read(Source(table, {}))


@pytest.mark.parametrize(
    ("target", "hit"),
    [
        ("link/b -> d", ["B -> D"]),
        ("link/*->A", ["B -> A", "C -> A"]),
        ("commodity/A", ["A -> D"]),
        ("router/D", ["D -> A", "D -> B", "D -> C"]),
        ("commodity/1", ["B -> D"]),
    ],
)
def test_a_target_may_name_routers(tmp_path, target, hit):
    plan = job_with(tmp_path, {"kind": "drop", "probability": 1, "target": target}).plan
    assert sorted(str(plan.seats[seat])[-7:-1] for seat in plan.faults[0].seats) == hit


@pytest.mark.parametrize(
    ("fault", "problem", "complaint"),
    [
        ({"target": "router/DD"}, "concurrent-flow", "matches no agent; did you mean 'router/D'"),
        ({"between": ["A", "B"]}, "concurrent-flow", "sends no letters"),
        ({"between": ["A"]}, "concurrent-flow", "two routers"),
        ({"between": ["A", "B"], "only": "messages"}, "concurrent-flow", "are for letters"),
        ({"burst": 2, "probability": 0.9}, "concurrent-flow", "at most 0.667"),
        ({"between": ["A", "E"]}, "flow-control", "between: no node is named 'E'"),
        ({"between": ["A", "D"]}, "flow-control", "no letters can pass between A and D"),
    ],
)
def test_a_fault_that_can_hit_nothing_is_refused(tmp_path, fault, problem, complaint):
    free = {"method": "paper", "clock": FREE} if problem == "flow-control" else {}
    (tmp_path / "one.csv").write_text("source,target,demand\nA,B,1\n")
    network = write_tables(tmp_path) | {"demands": str(tmp_path / "one.csv")}
    fault = {"kind": "drop", "probability": 0.5} | fault
    with pytest.raises(launcher.InputError, match=complaint):
        job_with(tmp_path, fault, problem=problem, network=network, **free)


@pytest.mark.parametrize(("heading", "length"), [("length (m)", 200_000), ("length (km)", 200)])
def test_a_links_delay_follows_the_unit_of_its_length(tmp_path, heading, length):
    (tmp_path / "links.csv").write_text(f"source,target,{heading}\nA,B,{length}\n")
    config = {
        "problem": f"{ROOT}/examples/bellman_ford.py:BellmanFord",
        "network": {"source": str(tmp_path / "links.csv")},
        "faults": [{"kind": "delay", "link_delay": True}],
    }
    (fault,) = Job.read(Source(config, {})).plan.faults
    assert fault.letters["distance"].delay(0, 1) == pytest.approx(0.001)
