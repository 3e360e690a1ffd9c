"""Running the real command for a benchmark, and printing figures against their targets."""

import compileall
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import tomli_w

from billboard.journal import Journal
from launcher.model.python import python_module
from launcher.model.result_json import parse_json

ROOT = Path(__file__).parent.parent
PACKAGES = ("billboard", "agent", "launcher")
FIRST_RELEASE, RELEASE_0_2 = "537d7c6", "a2e51d3"

scratch = Path(tempfile.gettempdir())
missed: list[str] = []


def data() -> Path:
    return Path(os.environ["BILLBOARD_DATA"]).resolve()


def repetita(name: str) -> Path:
    return next((data() / "repetita").glob(f"{name}*.graph"))


def show(
    what: str, value: float, at_most: float | None = None, at_least: float | None = None
) -> None:
    verdict = ""
    if at_most is not None or at_least is not None:
        met = value <= at_most if at_most is not None else value >= (at_least or 0)
        target = f"≤ {at_most:g}" if at_most is not None else f"≥ {at_least:g}"
        verdict = f"  {target}: {'met' if met else 'MISSED'}"
        missed.extend([] if met else [what])
    print(f"  {what:<66}{value:>10,.{0 if abs(value) >= 100 else 2}f}{verdict}", flush=True)


def config_file(table: dict[str, Any]) -> Path:
    path = Path(tempfile.mkdtemp(dir=scratch), "config.toml")
    path.write_text(tomli_w.dumps(table))
    return path


class Live:
    """`billboard run`, under way. `source` is a folder with another version of the packages."""

    def __init__(self, *arguments: object, source: Path | None = None) -> None:
        self.out = Path(tempfile.mkdtemp(dir=scratch))
        command = [*python_module("launcher"), "run", *map(str, arguments), "--out", str(self.out)]
        environment = os.environ | ({"PYTHONPATH": str(source)} if source else {})
        self.began = time.perf_counter()
        self.launcher = psutil.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, env=environment
        )

    def ticks(self) -> int:
        return sum(1 for _ in Journal(self.out / "journal.bin").records())

    def reach_tick(self, tick: int) -> None:
        while self.ticks() < tick:
            if self.launcher.poll() is not None:
                raise RuntimeError(f"the run ended early: {self.launcher.stderr.read().decode()}")
            time.sleep(0.05 + tick / 20_000)

    def titled(self, start: str) -> list[psutil.Process]:
        family = self.launcher.children(recursive=True)
        return [process for process in family if " ".join(process.cmdline()).startswith(start)]

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """With the board stopped and the agents idle, every counter stands still."""
        (board,) = self.titled("billboard board")
        board.suspend()
        time.sleep(1)
        yield
        board.resume()

    def finish(self, interrupt: bool = False) -> "Finished":
        if interrupt:
            self.launcher.send_signal(signal.SIGINT)
        errors = self.launcher.communicate()[1].decode()
        seconds = time.perf_counter() - self.began
        if not (self.out / "result.json").exists():
            raise RuntimeError(errors)
        with (self.out / "result.json").open("rb") as file:
            return Finished(seconds, parse_json(file), self.out)


class Finished(NamedTuple):
    seconds: float  # of the whole command
    result: dict[str, Any]
    out: Path


def run(*arguments: object) -> Finished:
    return Live(*arguments).finish()


def warm_caches(source: Path | None = None) -> None:
    """Python's, as an installation does, and numba's."""
    for package in PACKAGES:
        compileall.compile_dir((source or ROOT) / package, quiet=1)
    Live("--network", repetita("Abilene"), "--processes", 1, source=source).finish()


def first_release() -> Path:
    return release(FIRST_RELEASE)


@cache
def release(commit: str) -> Path:
    """A folder with its packages, from the history of this repository."""
    (folder := scratch / commit).mkdir()
    archive = subprocess.check_output(["git", "archive", commit, *PACKAGES], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    warm_caches(folder)
    return folder


def keep_going(source: str, target: str, rounds: int) -> list[dict[str, Any]]:
    """An event that changes nothing, so that a run goes on past its target until that round."""
    return [{"kind": "link-up", "source": source, "target": target, "at_round": rounds}]
