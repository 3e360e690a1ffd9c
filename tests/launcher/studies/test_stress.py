"""The search for faults that break an algorithm, and the shrinking of what it finds."""

import multiprocessing
import random
import tomllib

import networkx as nx
import pytest

import launcher
from agent import Node
from launcher.jobs.config import Source
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.studies.stress import pool, search
from launcher.studies.stress.schedules import Dealer
from launcher.studies.stress.trial import Rig
from tests.compatibility.support import billboard
from tests.helpers import write_tables
from tests.launcher.studies import planted_bugs

LINKS = [("A", "B", 1), ("B", "C", 1), ("C", "D", 1), ("D", "A", 1), ("D", "E", 1)]


class Careless(Node):
    """It expects each neighbour's letters to be numbered without a gap."""

    def start(self):
        self.beats, self.last = 0, dict.fromkeys(self.neighbours, 0)

    def beat(self):
        self.beats += 1
        for neighbour in self.neighbours:
            self.send(neighbour, self.beats)

    def receive(self, sender, content):
        self.last[sender] = {self.last[sender] + 1: content}[content]


class Restless(Node):
    """It counts on for ever if its first greeting does not come."""

    def start(self):
        self.value, self.heard = 0, set()
        for neighbour in self.neighbours:
            self.send(neighbour, "hello")

    def receive(self, sender, content):
        self.heard.add(sender)

    def beat(self):
        self.value += len(self.heard) < len(self.neighbours)


class Stuck(Node):
    def start(self):
        while self.stable.get("has started"):
            pass
        self.stable["has started"] = True


class Unseeded(Node):
    def start(self):
        self.value = random.random()


def stress(folder, problem, name="out", **arguments):
    if isinstance(problem, str):
        problem = f"{planted_bugs.__file__}:{problem}"
    config = {"network": write_tables(folder, LINKS, [("A", "B", 1)]), "options": {"patience": 8}}
    return launcher.stress(config, problem=problem, out=folder / name, quiet=True, **arguments)


def smallest(found):
    config = tomllib.loads((found.folder / "smallest.toml").read_text())
    return config.get("faults", []) + config.get("events", [])


@pytest.mark.parametrize(
    ("bug", "kinds", "kind"),
    [
        ("NoRepeat", "drop,duplicate,delay", "drop"),
        ("CountsDuplicates", "duplicate,delay", "duplicate"),
        ("TrustsOrder", "duplicate,delay", "delay"),
        ("Forgets", None, "crash"),
        ("StaleRoute", None, "link-down"),
    ],
)
def test_a_planted_bug_is_found_and_shrunk_to_its_cause(tmp_path, bug, kinds, kind):
    found = stress(tmp_path, bug, kinds=kinds)
    assert {entry["kind"] for entry in smallest(found)} == {kind}
    assert len(smallest(found)) <= 2
    assert all("nth" in entry for entry in smallest(found) if kinds)
    with pytest.raises(launcher.Rejected) as rejected:
        launcher.run(found.folder / "smallest.toml", out=tmp_path / "again", quiet=True)
    assert found.failure.cause in str(rejected.value)
    assert found.failure.cause.partition(" (")[0][:6] in (found.folder / "report.html").read_text()
    assert (found.folder / "plots/letters.svg").exists()


@pytest.mark.parametrize(
    ("bug", "crashes"), [("CountsFromOneAgain", 1), ("ReusesItsIncarnation", 2)]
)
def test_a_bug_that_needs_a_late_or_a_second_crash_is_found(tmp_path, bug, crashes):
    found = stress(tmp_path, bug, kinds="crash", runs=40, set={"options.patience": 15})
    assert [entry["kind"] for entry in smallest(found)] == crashes * ["crash"]


def test_the_smallest_failure_is_the_same_on_any_number_of_cores(tmp_path, monkeypatch):
    texts = set()
    for cores in (1, 3):
        monkeypatch.setattr(pool, "cores", lambda cores=cores: cores)
        found = stress(tmp_path, "NoRepeat", f"on {cores}", kinds="drop,partition", seed=5)
        texts.add((found.folder / "smallest.toml").read_text())
    assert len(texts) == 1
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("number", range(3))
def test_sharing_seats_changes_no_trial(tmp_path, number):
    config = {"network": write_tables(tmp_path, LINKS, [("A", "B", 1)]), "engine": "sim"}
    config |= {"problem": "distance-vector", "options": {"patience": 14}}
    config["faults"] = [{"kind": "crash", "target": "router/C", "at_round": 3, "for_rounds": 2}]
    config["events"] = [{"kind": "link-down", "source": "A", "target": "B", "at_round": 4}]
    rig = Rig(Job.read(Source(config, {})))
    schedule = Dealer(rig.job, ["drop", "delay", "crash-stop"], 16).draw(number)
    apart = rig.attempt_in(RunFolder(tmp_path), rig.job_with(schedule))
    assert apart.failure is None
    assert rig.attempt(schedule).answer == apart.answer


def test_a_program_that_raises_is_replayed_into_its_step(tmp_path):
    found = stress(tmp_path, Careless, kinds="drop")
    assert found.failure.way == "error"
    assert "share" not in found.failure.cause
    assert "KeyError" in launcher.replay(found.folder / "smallest").divergence
    assert (found.folder / "problem.py").exists()


def test_a_run_that_never_settles_is_a_failure(tmp_path):
    found = stress(tmp_path, Restless, kinds="drop", set={"options.max_rounds": 40})
    assert (found.failure.way, found.failure.left) == ("unfinished", 1)
    again = launcher.run(found.folder / "smallest.toml", out=tmp_path / "again", quiet=True)
    assert again.status == "stopped"


def test_an_endless_loop_is_a_failure(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "SPARE_CPU_SECONDS", 0.3)
    monkeypatch.setattr(search, "CPU_SLOWDOWN", 0)
    found = stress(tmp_path, Stuck, kinds="crash")
    assert found.failure.way == "unfinished"
    assert "crashed" in found.failure.sentence


def test_a_program_that_does_not_replay_fails_with_no_fault(tmp_path):
    found = stress(tmp_path, Unseeded)
    assert (found.failure.way, found.failure.schedule, smallest(found)) == ("replay", None, [])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        pytest.param({"kinds": "crush"}, "did you mean 'crash'", id="misspelt"),
        pytest.param({"kinds": "crash", "method": "paper"}, "survives", id="not taken"),
        pytest.param({"kinds": "crash", "processes": 1}, "a process for each", id="shares"),
        pytest.param({"runs": 0}, "1 or more", id="no runs"),
    ],
)
def test_a_bad_request_is_refused_before_any_run(tmp_path, arguments, words):
    with pytest.raises(launcher.InputError, match=words):
        launcher.stress({"network": write_tables(tmp_path)}, out=tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()


def test_a_sound_algorithm_passes_and_leaves_no_smallest_failure(tmp_path):
    out, ring = tmp_path / "out", nx.cycle_graph(3)
    found = launcher.stress(network=ring, problem="leader-election", runs=4, out=out, quiet=True)
    assert (found.passed, found.failure) == (4, None)
    assert not (out / "smallest.toml").exists()


def test_the_command_exits_with_1_and_says_what_was_done(tmp_path):
    links, problem = write_tables(tmp_path, LINKS)["source"], f"{planted_bugs.__file__}:NoRepeat"
    flags = "--network", links, "--problem", problem, "--kinds", "drop", "--out", tmp_path / "out"
    assert "lost, the answer failed its check" in billboard("stress", *flags, status=1)
