"""The warm parent of one host's agents: `python -P -m agent.host`.

It loads and compiles the programs once, then forks an agent process or a relay for each order, so
that they share its memory. It never opens a ZeroMQ context or starts a thread: neither survives a
fork.

    order     setup, reach (the board), start (a child), signal, die, beat
    report    hello, compiling, warm, reached, signalled, exited, out_of_threads, failed, beat
"""

import os

# A thread pool would not survive the fork either, and BLAS starts one as numpy loads.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import contextlib
import gc
import logging
import select
import shutil
import signal
import socket
import sys
import time
from functools import partial
from itertools import groupby
from typing import Any

from agent import forks, kernels, process, relay_process
from agent.limits import resources
from agent.loading import describe, install, load
from agent.system import (
    ending_with_input,
    make_forks_cheap,
    on_parent_death,
    private_folder,
    reuse_freed_memory,
    set_title,
    wait_for_turns,
)
from agent.warm_up import run_in_place
from billboard import __version__, wire
from billboard.pipe import Note, Parent, unwrap

REACH_SECONDS = 10.0
BEAT_SECONDS = 1.0
MANY_FORKS = 50


class Host:
    def __init__(self, launcher: Parent) -> None:
        self._launcher = launcher
        self._children: dict[int, list[Any]] = {}  # pid: "process" or "relay", and its number
        self.sockets: str | None = None  # the folder for those of its relays
        self._next_beat = 0.0
        self._fork: forks.Fork = os.fork

    def warm_up(self, setup: Note) -> None:
        set_title(f"billboard host {setup['name']}")
        gc.disable()  # loading makes many objects and no garbage
        kernels.before_compiling(self._compiling)
        install(setup["modules"])
        for program in setup["programs"]:
            load(program)
        if all(program.startswith("agent.programs.") for program in setup["programs"]):
            self._fork = forks.bare_fork
            # numba would load SciPy's BLAS, which no kernel of ours uses and every fork would copy.
            sys.modules.setdefault("scipy.linalg.cython_blas", None)  # type: ignore[arg-type]
        if setup["warm_up"]:
            run_in_place(unwrap(setup["warm_up"]))
        kernels.before_compiling(None)
        gc.freeze()  # else each child's collector would write to, and so copy, every shared page
        gc.enable()
        if setup["processes"] > MANY_FORKS:
            make_forks_cheap()
            wait_for_turns()
        else:
            reuse_freed_memory()
        if setup["has_relays"]:
            self.sockets = private_folder()

    def _compiling(self) -> None:
        gc.enable()  # unlike loading, it leaves much garbage
        self._launcher.tell("compiling")

    def serve(self, lost_seconds: float | None) -> None:
        """Obey the launcher's orders.

        Returns if the launcher falls silent for so long, as when the network between fails.
        """
        alarm, ring = os.pipe()
        os.set_blocking(ring, False)
        signal.set_wakeup_fd(ring, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        orders = self._launcher.lines.descriptor
        while True:
            ready = [orders]
            if not self._launcher.has_unread:
                ready = select.select([orders, alarm], [], [], lost_seconds)[0]
            if not ready:
                return
            if alarm in ready:
                os.read(alarm, 4096)
                self._reap()
            if orders in ready:
                self._obey_all(self._launcher.poll())

    def _obey_all(self, orders: list[Note]) -> None:
        for kind, alike in groupby(orders, lambda order: order["kind"]):
            if kind == "start":
                self._start(list(alike))
            else:
                for order in alike:
                    self._obey(order)

    def _obey(self, order: Note) -> None:
        if order["kind"] == "signal":
            self._signal(order["child"], signal.Signals[order["name"]])
        elif order["kind"] == "die":
            self._remove_sockets()
            os.kill(os.getpid(), signal.SIGKILL)
        elif order["kind"] == "reach":
            self._reach(order["address"], order["port"])
        elif order["kind"] == "beat":
            self._beat()

    def _beat(self) -> None:
        self._next_beat = time.monotonic() + BEAT_SECONDS
        self._launcher.tell("beat")

    def _reach(self, address: str, port: int) -> None:
        try:
            socket.create_connection((address, port), REACH_SECONDS).close()
        except OSError as error:
            remedy = "set cluster.advertise to an address that it can reach, or open cluster.port"
            cause = f"it cannot reach the billboard at {address}:{port} ({error}); {remedy}"
            self._launcher.tell("failed", error=cause)
        else:
            self._launcher.tell("reached")

    def _start(self, tickets: list[Note]) -> None:
        def born(place: int, pid: int) -> None:
            self._children[pid] = tickets[place]["child"]
            # A beat may be queued behind a thousand of these orders, on a busy machine.
            if time.monotonic() > self._next_beat:
                self._beat()

        host = os.getpid()
        lives = [partial(_live, ticket, host) for ticket in tickets]
        try:
            forks.fork_all(lives, self._detach, self._fork, born)
        except BlockingIOError:
            self._launcher.tell("out_of_threads")

    def _detach(self) -> None:
        """Give up, in a fork, the host's signals and its pipes to the launcher."""
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        self._launcher.close()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def _signal(self, target: list[Any] | None, sent: signal.Signals) -> None:
        """Signal one child, or with None all of them."""
        for pid, child in self._children.items():
            if target in (child, None):
                os.kill(pid, sent)
        self._launcher.tell("signalled")

    def _reap(self) -> None:
        while self._children:
            pid, status = os.waitpid(-1, os.WNOHANG)
            if not pid:
                return
            if child := self._children.pop(pid, None):
                self._launcher.tell("exited", child=child, status=os.waitstatus_to_exitcode(status))

    def end_children(self) -> None:
        """Kill the children, the relays last, as their agents would wake to look for them."""
        for pid in sorted(self._children, key=lambda pid: self._children[pid][0] == "relay"):
            os.kill(pid, signal.SIGKILL)
        self._remove_sockets()
        for pid in self._children:
            os.waitpid(pid, 0)

    def _remove_sockets(self) -> None:
        if self.sockets:
            shutil.rmtree(self.sockets, ignore_errors=True)


def _live(ticket: Note, host: int) -> None:
    """Be the child that a ticket describes."""
    is_relay = ticket["child"][0] == "relay"
    # A relay is only woken, as it has the folder of sockets to remove before it ends.
    on_parent_death(signal.SIGCONT if is_relay else signal.SIGKILL, host)
    set_title(f"billboard {ticket['title']}")
    if is_relay:
        relay_process.serve(ticket, host)
    else:
        process.serve(ticket)


def _greet(launcher: Parent) -> None:
    told = os.environ.get("SLURM_LAUNCH_NODE_IPADDR") or os.environ.get("SSH_CONNECTION", "")
    launcher.tell(
        "hello",
        version=__version__,
        wire=wire.VERSION,
        name=os.environ.get("SLURMD_NODENAME") or socket.gethostname(),
        launcher=told.partition(" ")[0],  # its address, as seen from here
        **resources(),
    )


def main() -> None:
    """Say hello to the launcher, and then start and end its agents."""
    on_parent_death(signal.SIGKILL, os.getppid())
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    launcher = Parent()
    sys.stdout = sys.stderr  # unbuffered, so that what a program prints reaches the log
    host = Host(launcher)
    with contextlib.suppress(EOFError):
        try:
            _greet(launcher)
            if "--load-ahead" in sys.argv:  # while the launcher still reads its input
                gc.disable()
                kernels.load_compiler()
            setup = launcher.await_note("setup")
            with ending_with_input():
                host.warm_up(setup)
            launcher.tell("warm", sockets=host.sockets)
            host.serve(setup["lost_seconds"])
        except EOFError:
            pass
        except Exception as error:
            launcher.tell("failed", error=describe(error)[0])
        finally:
            host.end_children()
    os._exit(0)  # nothing here needs the slow teardown of numba


if __name__ == "__main__":
    main()
