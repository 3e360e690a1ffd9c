"""What a run says as it goes, and the ways to stop it early."""

import csv
import logging

import numpy as np
import pytest

import launcher
from launcher.engines.status import Status
from launcher.jobs.planning import describe
from tests.helpers import simulate, write_tables

RESTART = {"kind": "kill", "target": "billboard", "at_round": 6, "restart_after_ms": 0}
ENDLESS = [{"kind": "link-up", "source": "A", "target": "B", "at_round": 99_999}]


@pytest.fixture
def diamond(tmp_path):
    return {"network": write_tables(tmp_path), "options": {"gap": 1e-6}}


@pytest.mark.parametrize(
    ("ends", "shares", "names"),
    [
        ({"at": [0, 1], "to": [1, 0]}, [[0], [1]], ["r/0 (A -> B)", "r/1 (B -> A)"]),
        ({"at": [0, 1], "to": [1, 0]}, [[1, 0]], ["r/share-0 (B -> A and 1 more)"]),
        ({"at": [1, 0]}, [[0], [1]], ["r/B", "r/A"]),
        ({"at": [1, 1]}, [[0], [1]], ["r/0 (at B)", "r/1 (at B)"]),
        ({}, [[0], [1]], ["r/0", "r/1"]),
    ],
)
def test_agents_are_described_by_their_routers(ends, shares, names):
    agents = launcher.Agents("r", object, 2, **{key: np.array(v) for key, v in ends.items()})
    assert describe(agents, ["A", "B"], np.array(shares)) == names


def test_a_status_counts_the_start_and_then_gives_the_recent_rate():
    status = Status(hosts=3, agents=14, target=0.01, missing_hosts=["n2"], ready=5)
    assert status.figures() == ["starting: 2 of 3 hosts and 5 of 14 agents ready"]
    for second in range(3700):
        status.advance(launcher.Round(min(second, 99) * 50 + second, 0, 3, 2, 0.5, 0, 0), second)
    assert status.figures() == ["round 8,649", "objective 3", "bound 2", "gap 50% (target 1%)"]
    assert status.pace(3699, 3699) == ["1:01:39 elapsed", "1.0 rounds/s"]
    status.awaited, status.waited = list("abcde"), 2.2
    assert " ".join(status.stall()) == "waiting 2 s for a, b, c, and 2 more"


@pytest.mark.parametrize("engine", ["sim", "processes"])
def test_the_callback_gets_each_row_of_rounds_csv_once_despite_a_restart(tmp_path, diamond, engine):
    rounds, config = [], diamond | {"faults": [RESTART], "processes": 2}
    result = simulate(tmp_path, config, engine=engine, on_round=rounds.append)
    with (result.folder / "rounds.csv").open() as file:
        heading, *rows = csv.reader(file)
    assert tuple(heading) == launcher.Round._fields and len(rounds) == result.rounds
    for round, row in zip(rounds, rows, strict=True):
        assert round == pytest.approx([float(cell) if cell else None for cell in row], abs=1e-6)


def test_a_callback_stops_a_run_and_a_resume_goes_on_from_there(tmp_path, diamond, capsys):
    def stop(round):
        if round.round == 5:
            raise StopIteration

    short, later = simulate(tmp_path, diamond, on_round=stop), []
    assert (short.status, short.rounds) == ("stopped", 6) and "on_round" in short.reason
    result = launcher.resume(short.folder, on_round=later.append)
    assert [round.round for round in later] == list(range(7, result.rounds + 1))
    assert "resuming from round 6" in capsys.readouterr().err


@pytest.mark.parametrize("error", [KeyError, FileNotFoundError])
def test_a_callbacks_error_reaches_its_owner(tmp_path, diamond, error):
    def fail(_):
        raise error("mine")

    with pytest.raises(error, match="mine"):
        simulate(tmp_path, diamond, on_round=fail)


@pytest.mark.parametrize("engine", ["sim", "processes"])
def test_a_time_limit_ends_a_run_with_its_best_answer(tmp_path, diamond, engine):
    config = diamond | {"events": ENDLESS, "options": {"time_limit_s": 1}, "processes": 1}
    simulate(tmp_path, diamond)  # on sim, the first round would otherwise load the kernels
    result = simulate(tmp_path, config, engine=engine)
    assert result.reason == "it reached time_limit_s = 1" and result.seconds.rounds >= 1
    assert launcher.verify(result.folder).status == "stopped"


def test_faults_and_restarts_are_announced_but_not_in_floods(tmp_path, diamond, capsys):
    faults = [
        {"kind": "kill", "target": "link/0", "at_round": 2, "restart_after_ms": 0},
        {"kind": "pause", "at_round": 9, "for_ms": 1},
    ]
    result = simulate(tmp_path, diamond | {"faults": faults}, quiet=False)
    said = capsys.readouterr().err
    assert "round 2: injecting a kill of link/0 (A -> B)" in said
    assert "round 2: restarting link/0 (A -> B)" in said
    assert said.count("a pause") == 8 and "more events are in run.log" in said
    assert (result.folder / "run.log").read_text().count("a pause") == 14


def test_quiet_is_quiet_even_for_a_script_that_logs(tmp_path, diamond, capfd):
    handler = logging.StreamHandler()
    logging.root.addHandler(handler)
    try:
        result = simulate(tmp_path, diamond | {"faults": [RESTART, RESTART | {"at_round": 999}]})
        launcher.resume(result.folder, quiet=True)
    finally:
        logging.root.removeHandler(handler)
    assert capfd.readouterr() == ("", "")
    assert "never fired" in (result.folder / "run.log").read_text()
