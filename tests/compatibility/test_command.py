"""Every command, flag and exit status of the first release, as a user's script has them."""

import json
import re
import shutil
import signal
import subprocess
import tomllib
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.compatibility.support import (
    BILLBOARD,
    FIRST_RELEASE,
    INPUTS,
    as_released,
    billboard,
    lost_fields,
    result_in,
    rows_of,
    wait_for,
)

TABLES = ["--network", "links.csv", "--demands", "demands.csv"]
SIMULATED = [*TABLES, "--engine", "sim"]
COMMANDS = ["run", "verify", "resume", "replay", "report", "inspect", "sweep", "emulate", "join"]

pytestmark = pytest.mark.usefixtures("among_inputs")


@contextmanager
def started(*words):
    with subprocess.Popen([*BILLBOARD, *words], stdin=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def copy_of(case):
    return shutil.copytree(FIRST_RELEASE / case, Path("copy"))


def test_help_and_version():
    assert re.search(r"\d+\.\d+", billboard("--version"))
    assert billboard("-h") == billboard("--help")
    for command in COMMANDS:
        assert command in billboard(command, "--help")


def test_run_takes_every_flag():
    printed = billboard(
        *["run", "--problem", "benefit-flow", "--network", "torus:3x3", "--seed", 7],
        *["--demands", "gravity:pairs=3", "--default-capacity", 50, "--method", "fast"],
        *["--gap", 0.05, "--processes", 2, "--engine", "sim", "--set", "clock.timeout_s=99"],
        *["--set", "options.max_hops=4", "--out", "out", "--exact", "--json"],
    )
    asked = {
        "problem": "benefit-flow",
        "method": "fast",
        "seed": 7,
        "engine": "sim",
        "processes": 2,
        "network": {"source": "torus:3x3", "demands": "gravity:pairs=3", "default_capacity": 50},
        "options": {"gap": 0.05, "max_hops": 4},
        "clock": {"timeout_s": 99},
    }
    assert as_released(tomllib.loads(Path("out/config.toml").read_text()), asked) == asked
    result = json.loads(printed)
    assert result == result_in(Path("out"))
    assert result["exact"]["optimum"] == pytest.approx(result["objective"], rel=0.051)
    assert result["exact"]["seconds"] > 0


def test_a_run_gets_a_dated_folder_with_all_its_files():
    billboard("run", "sweep.toml", "--method", "paper", "--epsilon", 0.5, "--processes", "each")
    (folder,) = Path("runs").iterdir()
    assert tomllib.loads((folder / "config.toml").read_text())["options"]["epsilon"] == 0.5
    for name in ["result.json", "rounds.csv", "instance.npz", "journal.bin", "run.log"]:
        assert (folder / name).is_file()
    assert (folder / "report.html").is_file() and (folder / "plots" / "map.svg").is_file()


def test_a_run_stops_short_and_resumes():
    billboard("run", *SIMULATED, "--set", "options.max_rounds=3", "--out", "out", status=3)
    stopped = result_in(Path("out"))
    assert (stopped["status"], stopped["rounds"]) == ("stopped", 3) and stopped["reason"]
    changes = ["options.max_rounds=999", "engine=sim", "clock.timeout_s=9", "clock.deadline_ms=9"]
    flags = [f"--set={change}" for change in [*changes, "cluster.max_restarts=1"]]
    assert json.loads(billboard("resume", "out", *flags, "--json"))["status"] == "converged"


def test_an_interrupted_run_saves_its_answer():
    pause = 'faults=[{kind="pause", target="link/0", at_round=4, for_ms=60000}]'
    with started("run", *TABLES, "--processes", "2", "--set", pause, "--out", "out") as run:
        wait_for("pause", Path("out/incidents.jsonl"), run)
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130
    assert result_in(Path("out"))["status"] == "stopped"
    incidents = [
        json.loads(line) for line in Path("out/incidents.jsonl").read_text().split("\n") if line
    ]
    assert not lost_fields(incidents, [{"format": 1, "kind": "", "target": "", "round": 1}])


def test_bad_input_has_status_2():
    billboard("run", "--network", "missing.csv", status=2)
    billboard("run", *SIMULATED, "--set", "no_such_key=1", status=2)
    billboard("run", *SIMULATED, "--out", copy_of("shares/finished"), status=2)
    billboard("verify", "missing", status=2)


def test_verify_accepts_and_rejects():
    folder = copy_of("concurrent-flow-fast/finished")
    result = result_in(folder)
    expected = {"verified": True} | {key: result[key] for key in ("objective", "bound", "gap")}
    assert as_released(json.loads(billboard("verify", folder, "--json")), expected) == expected
    assert billboard("verify", folder / "result.json")
    (folder / "result.json").write_text(json.dumps(result | {"objective": result["bound"] / 2}))
    refusal = json.loads(billboard("verify", folder, "--json", status=1))
    assert refusal["verified"] is False and refusal["reason"]


def test_replay_debugs_and_finds_a_short_journal():
    folder = copy_of("packing-fast/finished")
    debug = ["replay", folder, "--debug", "row/0", "--at-round", str(result_in(folder)["rounds"])]
    session = subprocess.run([*BILLBOARD, *debug], input=b"continue\n", capture_output=True)
    assert (session.returncode, session.stdout.count(b"(Pdb)")) == (0, 1)
    shutil.copy(FIRST_RELEASE / "packing-fast/stopped/journal.bin", folder)
    found = json.loads(billboard("replay", folder, "--json", status=1))
    assert not lost_fields(found, {"rounds": 1, "steps": 1, "divergence": ""})


@pytest.mark.parametrize(
    ("case", "table", "columns"),
    [
        ("concurrent-flow-fast", "paths.csv", "flow source target rate path links"),
        ("concurrent-flow-fast", "links.csv", "link source target capacity load price utilisation"),
        ("reserved-limited-fast", "links.csv", "reserved"),
        ("probe-assignment-fast", "links.csv", "station"),
        ("probe-assignment-fast", "probes.csv", "probe station target"),
        ("packing-fast", "variables.csv", "variable name value"),
    ],
)
def test_report_writes_its_tables(case, table, columns):
    folder = copy_of(f"{case}/finished")
    billboard("report", folder)
    assert rows_of(folder / table)[0].keys() >= set(columns.split())


def test_inspect_describes_a_network():
    flags = ["--demands", "uniform:pairs=3,mean=2", "--default-capacity", 5, "--seed", 1]
    facts = json.loads(billboard("inspect", "torus:3x3", *flags, "--set", "processes=4", "--json"))
    expected = {
        "nodes": 9,
        "links": 36,
        "demands": 3,
        "components": [9],
        "capacity": {"missing": 0, "least": 5, "most": 5, "total": 180},
        "demand": {"missing": 0, "least": 2, "most": 2, "total": 6},
        "unroutable": 0,
        "agents": 39,
        "processes": 4,
        "excluded": [],
    }
    assert as_released(facts, expected) == expected
    assert not lost_fields(facts, {"names": [""], "notices": [""]})
    assert billboard("inspect", "links.csv", "--demands", "demands.csv")


def test_inspect_describes_a_linear_program():
    facts = json.loads(billboard("inspect", "packing.mps", "--json"))
    expected = {"program": "packing", "rows": 2, "columns": 3, "entries": 4, "agents": 5}
    assert as_released(facts, expected) == expected


@pytest.mark.parametrize(
    ("source", "demands", "counts"),
    [
        ("waxman:n=8,alpha=0.2,beta=0.5,degree=3,seed=1", "gravity:load=0.5,seed=2", (8, 24, 56)),
        ("torus:size=3x4,lengths=random", "uniform:source=r0c0,sinks=2,spread=0.1", (12, 48, 2)),
        ("fat-tree:k=4", "gravity:mean=3,pairs=5", (20, 64, 5)),
        ("topohub:sndlib/polska", "uniform", (12, 36, 132)),
    ],
)
def test_generators_take_every_key(source, demands, counts):
    flags = ["--demands", demands, "--default-capacity", 10, "--json"]
    facts = json.loads(billboard("inspect", source, *flags))
    assert (facts["nodes"], facts["links"], facts["demands"]) == counts


@pytest.mark.parametrize(
    "varied",
    [
        ["seed=1,2", "gap=0.2", "loss=0.1", "delay=2", "mode=deadline", "clock.timeout_s=70"],
        ["epsilon=0.8,0.9", "method=paper", "network=links.csv", "demands=demands.csv"],
    ],
)
def test_sweep_takes_every_short_name(varied):
    flags = [word for values in varied for word in ("--vary", values)]
    billboard(
        "sweep", INPUTS / "sweep.toml", *flags, "--set", "clock.deadline_ms=50", "--out", "out"
    )
    rows = rows_of(Path("out/sweep.csv"))
    assert [row["status"] for row in rows] == ["converged", "converged"]
    assert rows[0].keys() >= {values.partition("=")[0] for values in varied}
    assert billboard("verify", Path("out", rows[0]["folder"]))
    assert Path("out/report.html").is_file() and any(Path("out/plots").iterdir())


def test_hosts_join_with_a_ticket_in_a_file_or_on_standard_input():
    cluster = 'cluster={launcher="manual", hosts=["a", "b"], bind="127.0.0.1"}'
    with started("run", *TABLES, "--processes", "2", "--set", cluster, "--out", "out") as run:
        for host in "ab":
            wait_for("127.0.0.1", Path(f"out/{host}.ticket"), run)
        with started("join", "out/a.ticket") as first, started("join", "-") as second:
            second.communicate(Path("out/b.ticket").read_bytes(), timeout=120)
            assert [process.wait(120) for process in (run, first, second)] == [0, 0, 0]
    assert result_in(Path("out"))["hosts"] == {"a": 1, "b": 1}
