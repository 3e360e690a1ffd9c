"""An algorithm between neighbours as one class."""

import json
import math
from collections import Counter
from xml.etree import ElementTree

import networkx as nx
import pytest

import launcher
from agent import Node
from launcher.problems.registry import NODES
from launcher.stored import draw_letters, open_folder
from tests.helpers import simulate, tamper

RING = nx.cycle_graph("ABCDE")
LOSS = {"kind": "drop", "probability": 0.3, "only": "letters"}


class Smallest(Node):
    def start(self):
        self.value = self.name

    def beat(self):
        for neighbour in self.neighbours:
            self.send(neighbour, self.value)

    def receive(self, sender, content):
        self.value = min(self.value, content)

    @staticmethod
    def check(values, graph):
        for part in nx.connected_components(graph.to_undirected()):
            assert len({values[name] for name in part}) == 1


class Listener(Node):
    """It says its beats twice, and its value is all that it has heard from A."""

    def start(self):
        self.value, self.beats = "", 0

    def beat(self):
        self.beats += 1
        for neighbour in self.neighbours if self.beats <= 3 else ():
            self.send(neighbour, f"{self.beats}a")
            self.send(neighbour, f"{self.beats}b")

    def receive(self, sender, content):
        if sender == "A":
            self.value += content


class Varied(Node):
    def start(self):
        self.value = {"A": math.inf, "B": 2**60 + 1, "C": "=1+1", "D": None, "E": True}[self.name]
        self.sent = [math.inf, ("x", 1), {"p", "q"}, Counter("aab")]
        for neighbour in self.neighbours:
            self.send(neighbour, self.sent)
        self.sent.append("too late")

    def receive(self, sender, content):
        assert content == self.sent[:-1]

    @staticmethod
    def check(values, graph):
        assert values == {"A": math.inf, "B": 2**60 + 1, "C": "=1+1", "D": None, "E": True}


class Halving(Node):
    class Options:
        first = 1.0

    def start(self):
        self.value = self.options.first

    def beat(self):
        self.value /= 2


class Gambler(Node):
    def beat(self):
        self.stable["draws"] = self.stable.get("draws", 0) + 1
        if self.stable["draws"] < 12:
            self.value = self.random.random()


class Aliased(Gambler):
    def start(self):
        self.draws = self.stable.setdefault("list", [])

    def beat(self):
        self.draws.append(1)
        self.value = min(len(self.stable["list"]), 12)


class Wrong(Smallest):
    def receive(self, sender, content):
        pass


class Stranger(Node):
    def beat(self):
        self.send("C" if self.name == "A" else "A", 1)


class Listy(Node):
    value = (1, 2)


class CheckWithSelf(Node):
    def check(self, values, graph):
        pass


def run(folder, problem, faults=(), network=RING, **keys):
    config = {"faults": list(faults), "options": {"patience": 8}}
    return simulate(folder, config, problem=problem, network=network, set=keys)


@pytest.mark.parametrize("mode", ["lockstep", "free"])
def test_a_node_runs_under_loss_and_replays(tmp_path, mode):
    result = run(tmp_path, Smallest, [LOSS], **{"clock.mode": mode})
    assert result.variables == dict.fromkeys("ABCDE", "A")
    assert launcher.verify(result.folder).status == "converged"
    assert launcher.replay(result.folder).divergence is None


@pytest.mark.parametrize("name", NODES)
def test_a_shipped_algorithm_passes_its_check_on_one_way_and_parallel_links(tmp_path, name):
    network = nx.MultiDiGraph(["AB", "AB", "BC", "CA", "CD", "DC"])
    assert simulate(tmp_path, problem=name, network=network).status == "converged"


def test_the_run_ends_when_the_patience_is_over(tmp_path):
    assert run(tmp_path, Smallest).rounds == 3 + 8


def test_the_patience_counts_from_the_end_of_the_last_fault(tmp_path):
    assert run(tmp_path, Smallest, [LOSS | {"at_round": 30, "until_round": 40}]).rounds == 40 + 8


def test_the_run_waits_for_a_letter_that_a_fault_still_holds(tmp_path):
    late = {"kind": "delay", "ms": 300, "sender": "A", "until_round": 1}
    assert run(tmp_path, Listener, [late]).variables["B"] == "2a2b3a3b1a1b"


def test_a_change_within_the_tolerance_does_not_count(tmp_path):
    result = run(tmp_path, Halving, **{"options.first": 64, "options.tolerance": 1.5})
    assert result.rounds == 8 + 8  # 0.25 is the first that is far enough from 2


@pytest.mark.parametrize("processes", [1, 2])
def test_letters_and_draws_do_not_depend_on_the_processes(tmp_path, processes):
    faults = [LOSS, {"kind": "duplicate", "probability": 0.2, "only": "letters"}]
    for problem in (Listener, Gambler):
        each, shared = (run(tmp_path, problem, faults, processes=n) for n in ("each", processes))
        assert (shared.letters, shared.variables) == (each.letters, each.variables)


@pytest.mark.parametrize(
    ("fault", "heard", "counts"),
    [
        pytest.param({"kind": "drop", "probability": 1}, "1a1b2a3a3b", (59, 1, 0), id="lost"),
        pytest.param(
            {"kind": "duplicate", "probability": 1}, "1a1b2a2b2b3a3b", (61, 0, 1), id="twice"
        ),
        pytest.param({"kind": "delay", "ms": 20}, "1a1b2a3a3b2b", (60, 0, 0), id="overtaken"),
    ],
)
def test_a_fault_can_hit_a_single_letter(tmp_path, fault, heard, counts):
    one = {"sender": "A", "recipient": "B", "at_round": 2, "nth": 2}
    result = run(tmp_path, Listener, [fault | one])
    assert (result.variables["B"], result.variables["E"]) == (heard, "1a1b2a2b3a3b")
    assert result.letters.sent == 60
    assert (result.letters.delivered, result.letters.lost, result.letters.duplicated) == counts


def test_a_partition_cuts_only_the_letters_between_its_sides(tmp_path):
    cut = {"kind": "partition", "side": ["A", "B"], "at_round": 2, "for_rounds": 1}
    result = run(tmp_path, Listener, [cut])
    assert (result.variables["B"], result.variables["E"]) == ("1a1b2a2b3a3b", "1a1b3a3b")
    assert result.letters.lost == 8


def test_values_and_letters_keep_their_types(tmp_path):
    result = run(tmp_path, Varied)
    stored = json.loads((result.folder / "result.json").read_text())
    assert stored["variables"] == {"A": None, "B": 2**60 + 1, "C": "=1+1", "D": None, "E": True}
    assert open_folder(result.folder).verify().status == "verified"
    assert (result.folder / "report.html").exists()


@pytest.mark.parametrize("problem", [Gambler, Aliased])
def test_a_killed_node_goes_on_from_its_snapshot_to_the_same_values(tmp_path, problem):
    kill = {"kind": "kill", "target": "router/B", "at_round": 8, "restart_after_ms": 0}
    killed = run(tmp_path, problem, [kill], **{"clock.snapshot_rounds": 3})
    assert killed.variables == run(tmp_path, problem).variables


def test_a_router_that_an_event_took_down_is_not_checked(tmp_path):
    events = [{"kind": "node-down", "node": "A", "at_round": 4}]
    result = simulate(tmp_path, {"events": events}, problem="leader-election", network=RING)
    assert result.variables["C"] == "B"


@pytest.mark.parametrize(
    ("problem", "error", "words"),
    [
        pytest.param(Wrong, launcher.Rejected, r"`assert len.*` fails .*line \d+", id="check"),
        pytest.param(Stranger, launcher.RunError, "'C' is none of its neighbours", id="stranger"),
        pytest.param(Listy, launcher.RunError, "must be a number, text or None", id="value"),
        pytest.param(CheckWithSelf, launcher.InputError, "@staticmethod", id="not static"),
    ],
)
def test_a_mistake_is_explained(tmp_path, problem, error, words):
    with pytest.raises(error, match=words):
        run(tmp_path, problem)


@pytest.mark.parametrize(
    "forgery",
    [
        pytest.param(lambda stored: stored["variables"].update(C="B"), id="a value"),
        pytest.param(lambda stored: stored["variables"].pop("C"), id="a router"),
        pytest.param(lambda stored: stored["letters"].update(lost=1), id="the letters"),
    ],
)
def test_a_forged_result_is_rejected(tmp_path, forgery):
    tamper(result := run(tmp_path, Smallest), forgery)
    with pytest.raises(launcher.Rejected):
        launcher.verify(result.folder)


def test_values_that_have_not_settled_are_not_called_checked(tmp_path):
    result = run(tmp_path, Smallest, **{"options.max_rounds": 2})
    assert "were not checked" in " ".join(open_folder(result.folder).verify().lines())


def strokes(path):
    groups = ElementTree.parse(path).iterfind(".//{*}g[@class='strokes']")
    return {group.get("data-name"): [path[0].text for path in group] for group in groups}


def test_the_report_draws_the_values_the_letters_and_a_crash(tmp_path):
    crash = {"kind": "crash", "target": "router/B", "at_round": 3, "for_rounds": 1}
    plots = run(tmp_path, Listener, [crash]).folder / "plots"
    drawn = strokes(plots / "letters.svg")
    assert "Round 2, A → B, lost: '2a'" in drawn["lost"]
    assert drawn["crashed"] == ["B is down"]
    assert "1a1b" in (plots / "values.svg").read_text()
    assert "E: 1a1b2a2b3a3b" in (plots / "map.svg").read_text()


def test_a_run_that_failed_has_its_letters_drawn_for_any_span(tmp_path):
    with pytest.raises(launcher.Rejected):
        run(tmp_path, Wrong, network=nx.path_graph(["A", "<script>"]))
    (folder,) = tmp_path.iterdir()
    assert "<script>'" not in draw_letters(folder, "4-5").read_text()
    assert len(strokes(folder / "plots/letters-4-5.svg")["delivered"]) == 4
