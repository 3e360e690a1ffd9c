"""Running the real command, and watching the processes that it starts."""

import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

import psutil
import tomli_w

from billboard.journal import Journal
from tests.helpers import write_tables

ROOT = Path(__file__).parent.parent
BILLBOARD = [sys.executable, "-P", "-m", "launcher"]

# Slow rounds, so that a test can act in the middle of a run.
SLOW = {"kind": "delay", "ms": 15}


def write_config(folder, **keys):
    """A config for the diamond network, which takes some dozens of rounds."""
    path = folder / "config.toml"
    table = {"network": write_tables(folder), "options": {"gap": 1e-6}} | keys
    path.write_text(tomli_w.dumps(table))
    return path


def billboard(*arguments, prefix=(), **options):
    command = [*prefix, *BILLBOARD, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def stored(run_dir):
    return json.loads((run_dir / "result.json").read_text())


def wait_for(condition, seconds=120):
    give_up = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < give_up, "the condition never came true"
        time.sleep(0.01)
    return found


def title(process):
    with contextlib.suppress(psutil.Error):
        return " ".join(process.cmdline()).strip()
    return ""


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def assert_all_end(processes, seconds=5):
    wait_for(lambda: not any(map(is_alive, processes)), seconds)


class Running:
    """`billboard run` in the background."""

    def __init__(self, config, out, *arguments, prefix=()):
        self.out = out
        command = [*prefix, *BILLBOARD, "run", str(config), "--out", str(out), *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.launcher = subprocess.Popen(command, text=True, start_new_session=True, **pipes)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.launcher.kill()
        self.launcher.communicate()

    def round(self):
        return max((t.round for _, t in Journal(self.out / "journal.bin").records()), default=0)

    def reach(self, round):
        wait_for(lambda: self.round() >= round or self.launcher.poll() is not None)
        assert self.launcher.poll() is None, self.launcher.communicate()

    def family(self):
        return psutil.Process(self.launcher.pid).children(recursive=True)

    def named(self, name):
        return wait_for(lambda: [p for p in self.family() if title(p) == f"billboard {name}"])[0]

    def finish(self):
        self.stdout, self.stderr = self.launcher.communicate(timeout=240)
        return self.launcher.returncode
