"""Runs that stay, and servers that show them."""

import http.client
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from urllib.parse import parse_qs, urlsplit

import launcher
from launcher.engines import inbox
from launcher.engines.progress import Progress
from launcher.jobs.config import Source
from launcher.runs.run import start
from tests.processes import BILLBOARD, stored, wait_for

ANSWER = "status", "objective", "bound", "rounds", "links", "flows", "variables", "dead"


def is_resting(run_dir):
    with suppress(inbox.NotRunning, FileNotFoundError):
        return inbox.state_of(run_dir, 60)["rests_at"] is not None
    return False


class Staying:
    """A run that stays, in a thread of this process."""

    def __init__(self, out, future):
        self.out, self._future = out, future

    def rest(self):
        wait_for(lambda: self._future.done() or is_resting(self.out))
        assert not self._future.done(), self._future.result().result.reason

    def inject(self, line):
        return inbox.inject(self.out, line.split())

    def end(self):
        self.inject("end")
        return self._future.result(120).result


@contextmanager
def staying(folder, config):
    progress, out = Progress(quiet=True), folder / "run"
    source = Source({"engine": "sim"} | config, {})
    with ThreadPoolExecutor(1) as pool:
        try:
            yield Staying(out, pool.submit(start, source, out, progress, stays=True))
        finally:
            progress.interrupted = True


def assert_holds(run_dir):
    """The folder verifies and replays."""
    launcher.verify(run_dir)
    assert launcher.replay(run_dir).divergence is None


def assert_repeats(run_dir, **arguments):
    """Its injected.toml gives the same answer, to the bit."""
    again = run_dir.with_name("again")
    launcher.run(run_dir / "injected.toml", out=again, quiet=True, **arguments)
    first, second = stored(run_dir), stored(again)
    for field in ANSWER:
        assert first.get(field) == second.get(field), field


class Page:
    """The address of a server on loopback, and plain requests to it."""

    def __init__(self, address):
        parts = urlsplit(address)
        self.address, self.port = address, parts.port
        (self.token,) = parse_qs(parts.query)["token"]

    def request(self, method, path, body=None, **headers):
        """Return the status and the text. The token goes along, unless Authorization is given."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(
                method, path, body, {"Authorization": f"token {self.token}"} | headers
            )
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def inject(self, *words, **headers):
        return self.request("POST", "/inject", json.dumps({"words": words}), **headers)


@contextmanager
def watching(run_dir, *arguments, **options):
    command = [*BILLBOARD, "watch", str(run_dir), *(arguments or ["--no-browser"])]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as server:
        try:
            yield server, Page(server.stdout.readline().strip())
        finally:
            server.kill()
