"""Agents that crash: their state is lost, their posts are withdrawn, and the others go on."""

from contextlib import suppress

import networkx as nx
import psutil
import pytest

import launcher
from agent import Node
from launcher.stored import open_folder
from tests.helpers import simulate, write_tables

RING = nx.cycle_graph("ABCDE")
WITH_B, WITHOUT_B = {"A": 0, "B": 1, "C": 2, "D": 2, "E": 1}, {"A": 0, "C": 3, "D": 2, "E": 1}
FOR_GOOD = {"kind": "crash", "target": "router/B", "at_round": 5}
FOR_A_WHILE = FOR_GOOD | {"for_rounds": 20}
WAYS = {
    "lock-step": {},
    "free clock": {"clock.mode": "free"},
    "relays": {"relay_size": 2},
    "relays and free clock": {"relay_size": 2, "clock.mode": "free"},
}


class Lives(Node):
    """Its value is the number of its starts, and of the beats that it remembered at the last."""

    def start(self):
        self.stable["starts"] = self.stable.get("starts", 0) + 1
        self.beats = getattr(self, "beats", 0)
        self.first_beats = self.beats

    def beat(self):
        self.beats += 1
        self.value = f"{self.stable['starts']} starts, {self.first_beats} beats remembered"


def distances(folder, faults, keys=None, **arguments):
    config = {"problem": "distance-vector", "faults": faults, "options": {"patience": 15}}
    keys = {"clock.snapshot_rounds": 7} | (keys or {})
    return simulate(folder, config, network=RING, set=keys, **arguments)


def require_sound(result):
    assert open_folder(result.folder).verify().status == "verified"
    assert launcher.replay(result.folder).divergence is None


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("crash", "right", "dead"),
    [
        pytest.param(FOR_GOOD, WITHOUT_B, ["router/1"], id="for good"),
        pytest.param(FOR_A_WHILE, WITH_B, [], id="for some rounds"),
        pytest.param(FOR_GOOD | {"for_ms": 200, "at_round": 1}, WITH_B, [], id="for some time"),
    ],
)
def test_bellman_ford_finds_the_distances_among_the_living(tmp_path, way, crash, right, dead):
    result = distances(tmp_path, [crash], WAYS[way])
    assert (result.variables, result.dead, result.faults) == (right, dead, {"crash": 1})
    require_sound(result)


def processes_of(agent):
    children = psutil.Process().children(recursive=True)
    titles = (" ".join(child.as_dict(["cmdline"])["cmdline"] or ()) for child in children)
    return [title for title in titles if title.strip() == f"billboard agent {agent}"]


def test_the_process_of_a_crashed_agent_dies_while_the_others_live(tmp_path):
    def look(round):
        with suppress(psutil.NoSuchProcess):
            if round.round > 5 and processes_of("router/0") and not processes_of("router/1"):
                raise StopIteration

    keys = {"options.patience": 10**6, "options.max_rounds": 10**6, "options.time_limit_s": 60}
    result = distances(tmp_path, [FOR_GOOD], keys, engine="processes", on_round=look)
    assert result.reason == "on_round asked for that"


@pytest.mark.parametrize("way", ["lock-step", "relays"])
def test_real_processes_give_the_bits_of_sim(tmp_path, way):
    faults = [FOR_A_WHILE, FOR_GOOD | {"target": "router/D", "at_round": 30}]
    real = distances(tmp_path, faults, WAYS[way], engine="processes")
    simulated = distances(tmp_path, faults, WAYS[way])
    same = {"variables", "rounds", "letters", "incidents", "dead", "faults"}
    assert real.model_dump(include=same) == simulated.model_dump(include=same)
    assert [incident.kind for incident in real.incidents] == ["crash", "return", "crash"]
    require_sound(real)


def test_real_processes_crash_under_the_free_clock(tmp_path):
    faults = [FOR_GOOD | {"for_ms": 50}, FOR_GOOD | {"target": "router/D"}]
    result = distances(tmp_path, faults, WAYS["free clock"], engine="processes")
    assert result.variables == {"A": 0, "B": 1, "C": 2, "E": 1}
    require_sound(result)


@pytest.mark.parametrize("way", WAYS)
def test_only_what_is_stable_survives_however_often_it_crashes(tmp_path, way):
    faults = [FOR_GOOD | {"at_round": 3 * n, "for_rounds": 1} for n in range(1, 8)]
    config = {"faults": faults, "options": {"patience": 3}}
    values = simulate(tmp_path, config, problem=Lives, network=RING, set=WAYS[way]).variables
    assert values["B"] == "8 starts, 0 beats remembered"
    assert values["A"] == "1 starts, 0 beats remembered"


@pytest.mark.parametrize("mode", ["lockstep", "free"])
def test_every_router_may_be_down_at_once(tmp_path, mode):
    crash = FOR_GOOD | {"target": "*", "for_ms": 500}
    assert distances(tmp_path, [crash], {"clock.mode": mode, "processes": 2}).variables == WITH_B


def test_a_run_that_stops_during_a_crash_resumes_to_the_same_end(tmp_path):
    whole = distances(tmp_path, [FOR_A_WHILE])
    stopped = distances(tmp_path, [FOR_A_WHILE], {"options.max_rounds": 17})
    assert (stopped.status, stopped.dead) == ("stopped", ["router/1"])
    require_sound(stopped)
    resumed = launcher.resume(stopped.folder, set={"options.max_rounds": 999}, quiet=True)
    same = {"variables", "rounds", "letters", "incidents", "dead", "faults"}
    assert resumed.model_dump(include=same) == whole.model_dump(include=same)
    require_sound(resumed)


@pytest.mark.parametrize("victim", ["billboard", "relay/0", "host/*", "router/B"])
@pytest.mark.parametrize("at_round", [5, 12, 25])
def test_a_kill_around_a_crash_changes_nothing(tmp_path, victim, at_round):
    kill = {"kind": "kill", "target": victim, "at_round": at_round, "restart_after_ms": 3}
    killed = distances(tmp_path, [FOR_A_WHILE, kill], WAYS["relays"])
    assert (killed.variables, killed.rounds, killed.faults["crash"]) == (WITH_B, 42, 1)


@pytest.mark.parametrize("target", ["commodity/0", "link/0", "*"])
@pytest.mark.parametrize(
    "keys",
    [
        pytest.param({"problem": "concurrent-flow"}, id="concurrent"),
        pytest.param({"problem": "benefit-flow"}, id="benefit"),
        pytest.param({"problem": "flow-control"}, id="control"),
        pytest.param({"problem": "segment-routing"}, id="segments"),
        pytest.param({"deployable": True}, id="deployable"),
    ],
)
def test_a_fast_flow_method_ends_proven_only_after_the_return(tmp_path, keys, target):
    crash = {"kind": "crash", "target": target, "at_round": 3, "for_rounds": 30}
    rounds = []
    config = {"network": write_tables(tmp_path), "faults": [crash]}
    result = simulate(tmp_path, config, on_round=rounds.append, **keys)
    assert (result.status, result.bound_checked, result.excluded) == ("converged", True, [])
    assert {(each.objective, each.bound) for each in rounds[2:32]} == {(None, None)}
    assert launcher.replay(result.folder).divergence is None


def test_a_flow_run_that_stops_during_a_crash_keeps_its_last_whole_answer(tmp_path):
    crash = {"kind": "crash", "target": "commodity/0", "at_round": 4, "for_rounds": 500}
    config = {"network": write_tables(tmp_path), "faults": [crash], "options": {"max_rounds": 90}}
    result = simulate(tmp_path, config)
    assert result.status == "stopped"
    assert result.flows.totals().tolist() == pytest.approx([9, 3, 1, 4])


@pytest.mark.parametrize(
    ("keys", "crash", "remedy"),
    [
        pytest.param({"method": "paper"}, {"for_rounds": 2}, 'kind = "kill"', id="method"),
        pytest.param({}, {}, "give for_rounds", id="no answer without it"),
        pytest.param({"processes": 2}, {"for_rounds": 2}, "--processes each", id="in a share"),
        pytest.param({}, {"target": "billboard"}, "only agents crash", id="billboard"),
        pytest.param({}, {"for_rounds": 2, "for_ms": 2}, "not both", id="two lengths"),
        pytest.param(
            {"clock": {"mode": "deadline", "deadline_ms": 5}}, {}, "'lockstep'", id="deadline"
        ),
    ],
)
def test_a_crash_that_cannot_be_is_refused_before_the_start(tmp_path, keys, crash, remedy):
    fault = {"kind": "crash", "target": "commodity/0"} | crash
    config = {"network": write_tables(tmp_path), "faults": [fault]} | keys
    with pytest.raises(launcher.InputError, match=remedy):
        launcher.run(config, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
