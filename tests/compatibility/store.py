"""Store a release's run folders: `python -m tests.compatibility.store release_0_2`.

Run it once, in a checkout of that release, and never touch the folder again.
Each case gets a `finished` run or study, and one that `stopped` half-way.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil
import tomli_w

import launcher
from tests.compatibility import surface
from tests.compatibility.cases import CASES_0_2, LIVE, STUDIES, TABLES
from tests.compatibility.support import (
    BILLBOARD,
    HERE,
    INPUTS,
    STORED_INPUTS,
    plain_arithmetic,
    wait_for,
)

REWRITTEN = ("report.html", "plots")


def store_case(config, folder):
    half = (launcher.run(config, out=folder / "finished", quiet=True).rounds + 1) // 2
    if any(event.get("at_round", 0) > half for event in config.get("events", [])):
        # No event may come after max_rounds, so the death of an agent stops this one.
        death = {"kind": "kill", "target": "link/0", "at_round": half}
        stop = {"faults": [*config.get("faults", []), death]}
    else:
        stop = {"options.max_rounds": half}
    try:
        result = launcher.run(config, set=stop, out=folder / "stopped", quiet=True)
        assert result.status == "stopped"
    except launcher.RunError as error:  # some methods have no answer until they end
        assert "before it had an answer" in str(error)


def store_study(name, config, arguments, folder):
    def stop(step):
        if step.step == 1:
            raise StopIteration

    study = getattr(launcher, name)
    study(config, out=folder / "finished", quiet=True, **arguments)
    half = study(config, out=folder / "half-way", quiet=True, on_step=stop, **arguments)
    assert half.status == "stopped"


def store_emulations(release):
    for case in ("concurrent-flow-fast", "link-measurement-fast", "probe-tables"):
        emulate = ["emulate", release / case / "finished", "--seconds", "1"]
        subprocess.run([*BILLBOARD, *emulate], check=True)
    Path("live.toml").write_text(tomli_w.dumps(LIVE))
    live = ["emulate", "live.toml", "--live", "--out", release / "live" / "emulated"]
    subprocess.run([*BILLBOARD, *live], check=True)


def store_killed(folder):
    """Real processes, all killed while one of them is paused: there is no result.json."""
    pause = '[{kind="pause", target="link/0", at_round=8, for_ms=30000}]'
    keys = {"network": TABLES, "processes": 2, "clock": {"snapshot_rounds": 5}}
    launcher.run(keys, out=folder / "finished", quiet=True)
    flags = ["--network", TABLES["source"], "--demands", TABLES["demands"], "--processes", "2"]
    flags += ["--set", f"faults={pause}", "--set", "clock.snapshot_rounds=5"]
    run = psutil.Popen([*BILLBOARD, "run", *flags, "--out", folder / "killed"])
    wait_for("pause", folder / "killed" / "incidents.jsonl", run)
    for process in [run, *run.children(recursive=True)]:
        process.kill()
    run.wait()


def store_sweep(folder):
    vary = ["--vary", "gap=0.2,0.1", "--vary", "loss=0.1"]
    subprocess.run([*BILLBOARD, "sweep", "sweep.toml", *vary, "--out", folder], check=True)


def make_portable(release, work):
    """Drop the pages, which `report` writes again, and all that tells of this machine."""
    for name in REWRITTEN:
        for path in list(release.rglob(name)):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    for path in release.rglob("*"):
        if path.name == "instance.npz":
            with np.load(path) as stored:
                arrays = dict(stored)
            plain = arrays["plain"].tobytes().decode().replace(work, STORED_INPUTS)
            np.savez_compressed(path, **arrays | {"plain": np.frombuffer(plain.encode(), np.uint8)})
        elif path.suffix in (".toml", ".json", ".jsonl", ".log", ".csv"):
            text = path.read_bytes().replace(work.encode(), STORED_INPUTS.encode())
            path.write_bytes(re.sub(rb"ipc://\S+", b"ipc://board", text))


def main(name):
    with tempfile.TemporaryDirectory() as temporary:
        work = os.path.realpath(temporary)
        shutil.copytree(INPUTS, work, dirs_exist_ok=True)
        release = Path(work, name)
        with chdir(work):
            for case, config in CASES_0_2.items():
                store_case(config, release / case)
            store_killed(release / "crash")
            store_sweep(release / "sweep")
            for case, study in STUDIES.items():
                store_study(*study, release / "studies" / case)
            store_emulations(release)
        (release / "surface.txt").write_text("\n".join(surface.facts()) + "\n")
        make_portable(release, work)
        shutil.copytree(release, HERE / name)


if __name__ == "__main__":
    os.environ.update(plain_arithmetic())
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        fresh.submit(main, sys.argv[1]).result()
