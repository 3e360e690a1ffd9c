import shutil
import stat
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest

import launcher
from billboard.journal import Journal
from launcher.engines import inbox
from tests.helpers import simulate, write_tables
from tests.launcher.watch.helpers import assert_holds, assert_repeats, staying
from tests.processes import billboard, wait_for

CUT, REPAIR = "link-down source=A target=B", "link-up source=A target=B"
RELAYS = {"relay_size": 4}
NODES = {"problem": "distance-vector", "options": {"patience": 5}}
FREE = NODES | {"clock": {"mode": "free"}}
PLANNED = {"events": [{"kind": "demand", "source": "A", "target": "D", "value": 2, "at_round": 9}]}
FAULTS = [
    "drop probability=0.2 target=commodity/*",
    "kill target=link/2 restart_after_ms=5",
    "heal",
    "crash target=commodity/0 for_rounds=3",
    "kill target=billboard restart_after_ms=0",
    CUT,
    "pause target=at/B for_ms=5",
]
AMONG_ROUTERS = ["crash target=router/C", "drop probability=0.3", CUT, "heal fault=0", "heal"]

SCENARIOS = {
    "a link fails and is repaired": ({}, [CUT, REPAIR]),
    "the busiest link": ({}, ["link-down link=busiest", "link-up link=busiest"]),
    "after a planned event": (PLANNED, ["node-down node=C", "capacity link=busiest value=20"]),
    "faults": ({}, FAULTS),
    "faults, with relays": (RELAYS, [*FAULTS, "delay target=relay/1 ms=1"]),
    "checkpoints in every round": ({"clock": {"snapshot_rounds": 1}}, FAULTS),
    "benefit flow": ({"problem": "benefit-flow"}, [CUT, "duplicate probability=0.5"]),
    "deployable": ({"options": {"deployable": True}}, ["delay ms=1", CUT]),
    "segment routing": ({"problem": "segment-routing"}, ["delay ms=1", CUT]),
    "a deadline": ({"clock": {"mode": "deadline", "deadline_ms": 5}} | RELAYS, [*FAULTS[:3], CUT]),
    "routers": (NODES, AMONG_ROUTERS),
    "routers, with relays": (NODES | {"relay_size": 2}, AMONG_ROUTERS),
    "the free clock": (FREE, [*AMONG_ROUTERS, "kill target=billboard restart_after_ms=0"]),
}


@pytest.mark.parametrize(("config", "lines"), SCENARIOS.values(), ids=SCENARIOS)
def test_a_run_with_injections_verifies_replays_and_repeats(tmp_path, config, lines):
    rounds = []
    with staying(tmp_path, {"network": write_tables(tmp_path)} | config) as run:
        for line in lines:
            run.rest()
            rounds.append(max(t.round for _, t in Journal(run.out / "journal.bin").records()))
            run.inject(line)
        result = run.end()
    assert result.status == "converged"
    assert sorted({*rounds, result.rounds}) == [*rounds, result.rounds]  # each woke the run
    assert all(result.faults.values())
    assert_holds(run.out)
    if config is not FREE:  # whose rounds depend on the time
        assert_repeats(run.out)


def test_injections_come_between_rounds_and_before_planned_events(tmp_path):
    late = [PLANNED["events"][0] | {"at_round": 150}]
    config = {"network": write_tables(tmp_path), "events": late, "clock": {"pace_ms": 10}}
    with staying(tmp_path, config) as run:
        wait_for((run.out / "journal.bin").exists)
        said = run.inject(CUT)
        run.inject("drop probability=0.1")
        result = run.end()
    assert [event.kind for event in result.events] == ["link-down", "demand"]
    assert said == f"Injected link-down A–B at round {result.events[0].at_round}."
    assert "pace_ms" not in tomllib.loads((run.out / "injected.toml").read_text())["clock"]
    assert_holds(run.out)
    assert_repeats(run.out)


def test_an_injection_is_in_the_journal_before_its_round_and_a_resumed_run_meets_it(tmp_path):
    with staying(tmp_path, {"network": write_tables(tmp_path)}) as run:
        run.rest()
        run.inject(CUT)
        whole = run.end()
    cut = shutil.copytree(run.out, tmp_path / "cut", ignore=shutil.ignore_patterns("result.json"))
    journal = Journal(cut / "journal.bin")
    tally = next(tally for closing, tally in journal.records() if closing.injection)
    assert tally.round < whole.events[0].at_round
    with journal.path.open("r+b") as file:
        file.truncate(journal.position)
    resumed = launcher.resume(cut, quiet=True)
    assert (resumed.objective, resumed.rounds) == (whole.objective, whole.rounds)
    assert_holds(cut)


def test_a_run_that_was_resumed_with_more_rounds_takes_an_injection_beyond_the_first(tmp_path):
    config = {"network": write_tables(tmp_path), "options": {"max_rounds": 2, "gap": 1e-9}}
    out = simulate(tmp_path, config).folder
    with ThreadPoolExecutor(1) as pool:

        def cut_once(round):
            if round.round == 3:
                asked.append(pool.submit(inbox.inject, out, CUT.split()))

        asked, more = [], {"options.max_rounds": 60, "clock.pace_ms": 30}
        result = launcher.resume(out, set=more, quiet=True, on_round=cut_once)
    assert asked[0].result() == f"Injected link-down A–B at round {result.events[0].at_round}."
    assert_holds(out)


@pytest.mark.parametrize("relay_size", [0, 2], ids=["directly", "with relays"])
def test_real_processes_take_injections(tmp_path, relay_size):
    config = {"network": write_tables(tmp_path), "engine": "processes", "processes": 4}
    with staying(tmp_path, config | {"relay_size": relay_size}) as run:
        for line in (FAULTS[0], FAULTS[1], "heal", FAULTS[4], CUT):
            run.rest()
            run.inject(line)
        result = run.end()
    assert result.faults["kill"] == 2
    assert result.faults["drop"] > 0
    assert_holds(run.out)
    assert_repeats(run.out, engine="sim")


REFUSALS = {
    "explode": "unknown kind 'explode'",
    "link-dwn": "did you mean 'link-down'?",
    "link-down source=A target=Z": "target: ",
    "link-down source=A target=D": "there is no link A -> D",
    "link-down source=A": "needs source and target",
    "drop": "needs probability",
    "drop probability=2": "probability: should be less than or equal to 1",
    "drop 0.1": "expected KEY=VALUE",
    "kill target=nobody/1": "matches no agent",
    "kill python=/bin/true": "python: unknown key",
    "kill at_round=2": "the next round that has not begun is",
    "kill at_round=1000000": "comes after options.max_rounds",
    "kill at_seconds=1": "happens now",
    "crash target=commodity/0": "give for_rounds",
    f"drop probability=0.1 seed={10**30}": "too large",
    "heal": "no fault goes on",
    "end now=true": "now has no meaning for end",
}


def test_a_refusal_gives_its_reason_and_leaves_no_trace(tmp_path):
    network = write_tables(tmp_path)
    with staying(tmp_path, {"network": network}) as run:
        run.rest()
        for line, reason in REFUSALS.items():
            with pytest.raises(launcher.InputError) as refusal:
                run.inject(line)
            assert reason in str(refusal.value), line
        with pytest.raises(launcher.InputError, match=r"too long|no run"):
            run.inject("kill target=" + "x" * inbox.MOST_BYTES)
        result = run.end()
    assert not (run.out / "injected.toml").exists()
    assert result.rounds == simulate(tmp_path, {"network": network}).rounds


def test_a_method_that_follows_no_events_takes_only_faults_and_only_while_it_runs(tmp_path):
    config = {"network": write_tables(tmp_path), "method": "paper", "options": {"epsilon": 0.5}}
    with staying(tmp_path, config | {"clock": {"pace_ms": 300}}) as run:
        wait_for((run.out / "journal.bin").exists)
        with pytest.raises(launcher.InputError, match="cannot follow events"):
            run.inject(CUT)
        assert run.inject("delay ms=1").startswith("Injected delay of every agent")
    with staying(tmp_path / "done", config) as run:
        run.rest()
        with pytest.raises(launcher.InputError, match="has finished"):
            run.inject("delay ms=1")
        assert run.end().status == "converged"


def test_a_name_that_reads_as_a_number_stays_a_name(tmp_path):
    links = [("1e3", "true", 5), ("true", "C", 5), ("C", "1e3", 5)]
    with staying(tmp_path, {"network": write_tables(tmp_path, links, [("1e3", "true", 1)])}) as run:
        run.rest()
        run.inject("link-down source=1e3 target=true")
        assert run.end().events[0].source == "1e3"


def test_only_the_user_can_open_the_socket_and_it_goes_with_the_run(tmp_path):
    with staying(tmp_path, {"network": write_tables(tmp_path)}) as run:
        run.rest()
        (socket,) = inbox.own_folder().glob(f"{run.out.stat().st_dev}-{run.out.stat().st_ino}")
        assert stat.S_IMODE(socket.stat().st_mode) == 0o600
        assert stat.S_IMODE(socket.parent.stat().st_mode) == 0o700
        refused = billboard("inject", run.out, "link-down", "source=A")
        assert refused.returncode == 2
        assert billboard("inject", run.out, "end").stdout == "The run ends.\n"
        wait_for((run.out / "result.json").exists)
    assert not socket.exists()
    assert "no run of yours is going on" in billboard("inject", run.out, "end").stderr


@pytest.mark.parametrize("engine", ["sim", "processes"])
def test_the_pace_slows_the_rounds_and_changes_no_answer(tmp_path, engine):
    config, began = {"network": write_tables(tmp_path), "processes": 1}, time.monotonic()
    paced = simulate(tmp_path, config | {"clock": {"pace_ms": 40}}, engine=engine)
    *_, (_, last) = Journal(paced.folder / "journal.bin").records()
    seconds = time.monotonic() - began if engine == "sim" else last.seconds
    assert seconds >= 0.04 * (paced.rounds - 1)
    assert paced.objective == simulate(tmp_path, config).objective
