"""A run as its user follows it: what is shown on standard error, the merged log, and stopping."""

import logging
import shlex
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from math import inf
from pathlib import Path

from billboard.updates import AWAITED_SECONDS, BoardStatus
from launcher.display import live
from launcher.display.live import LIVE_SECONDS, PLAIN_SECONDS
from launcher.display.terminal import plain, tell
from launcher.engines.rounds import OnRound, RoundFeed, round_of
from launcher.engines.status import Status
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.model.notices import Notice, as_notice
from launcher.problems.plug_in import time_limit

log = logging.getLogger("billboard")

MOST_IN_A_BURST, BURST_SECONDS = 10, 10.0  # on the terminal; the log has all
HOST_SECONDS = 5.0  # until a host that is starting is worth naming


class Progress:
    brief = False  # one run of many: no announcements, and a status only if it is slow

    def __init__(self, quiet: bool = False, on_round: OnRound | None = None) -> None:
        self.began = time.perf_counter()
        self.first_round: float | None = None
        self.last_round: float | None = None
        self.interrupted = False
        self.phases: dict[str, float] = {}  # the seconds of each
        self.status = Status()
        self.quiet, self._display = quiet, live.for_stderr()
        self._on_round = on_round
        self._feed: RoundFeed | None = None
        self._folder: Path | None = None
        self._heard: float | None = None  # from the board
        self.late: list[int] = []  # the processes that the board has been waiting for
        self._first_heard = 0  # its round then
        self._bursts: dict[str, tuple[float, int]] = {}  # of each kind: its start, its lines

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.phases[name] = time.perf_counter() - began

    def seconds(self) -> dict[str, float]:
        """Return the times of the run so far, as the result has them."""
        now = time.perf_counter()
        last = self.last_round or now
        first = self.first_round or last
        spans = {"startup": first - self.began, "rounds": last - first, "total": now - self.began}
        return spans | self.phases

    def follow(self, job: Job, folder: RunFolder) -> None:
        """Note that an engine is about to carry out this job."""
        self._job, self._followed = job, time.perf_counter()
        self._time_limit = time_limit(job.config.options)
        self._unfired = dict(enumerate(job.schedule.on_messages))
        self.status = Status(agents=job.agents, target=job.problem.target_gap(job.config))
        self._feed = RoundFeed(folder.journal(), self._on_round) if self._on_round else None

    def amend(self, job: Job) -> None:
        """Note that the job has had an injection."""
        self._job, self.status.heading = job, []

    def rest(self) -> None:
        """Say that a run which stays has met its target."""
        self.status.heading = ["resting"]
        folder = shlex.quote(str(self._folder))
        self.say(f"the target is met; the run rests until `billboard inject {folder} end`")

    def await_hosts(self, missing: list[str], hosts: int) -> None:
        self.status.missing_hosts, self.status.hosts = missing, hosts

    def is_due(self) -> bool:
        return self._heard is None or time.perf_counter() >= self._heard + LIVE_SECONDS

    def hear(self, board: BoardStatus) -> None:
        now, status, seats = time.perf_counter(), self.status, self._job.plan.seats
        if self._heard is None:
            self._first_heard = board.tally.round
            if board.tally.round:
                self.say(f"resuming from round {board.tally.round:,}")
        self._heard, status.ready, status.waited = now, board.ready, board.waited
        status.awaited = [seats[seat].description for seat in board.awaited]
        self.late = [] if board.starting else [seats[seat].process for seat in board.awaited]
        for index in [index for index in self._unfired if board.fired[index]]:
            fault = self._job.config.faults[self._unfired.pop(index)]
            if fault.kind == "crash":  # the supervisor names each agent
                continue
            whom = "every agent" if fault.whom == "*" else fault.whom
            text = f"from round {fault.at_round}: injecting a {fault.kind} fault at {whom}"
            log.info("%s", text, extra={"shown": True})
        if not board.starting:
            self.first_round = self.first_round or now
            status.advance(round_of(board.tally), now)
        self.refresh()

    def refresh(self) -> None:
        now, status = time.perf_counter(), self.status
        if self._heard is None:
            if (waited := now - self._followed) >= HOST_SECONDS:
                status.awaited = [f"host {name}" for name in status.missing_hosts]
                status.waited = waited
        elif now >= self._heard + 2 * AWAITED_SECONDS:
            status.awaited, status.waited = ["the billboard"], now - self._heard
        is_early = now < self.began + PLAIN_SECONDS
        has_moved = status.latest is not None and status.latest.round > self._first_heard
        is_live = isinstance(self._display, live.Screen)
        if not self.quiet and (not is_early or (not self.brief and (is_live or has_moved))):
            figures = status.figures()
            rows = [figures + status.pace(now - self.began, now), status.stall()]
            self._display.draw(rows, now, (figures, status.awaited), bool(status.awaited))

    def pass_on_rounds(self, is_over: bool = False) -> None:
        if self._feed:
            self._feed.pass_on(is_over)

    def reason_to_stop(self) -> str:
        if self.interrupted:
            return "it was interrupted"
        if self._feed and self._feed.raised:
            return "on_round asked for that"
        limit = self._time_limit
        if limit and time.perf_counter() >= (self.first_round or inf) + limit:
            return f"it reached time_limit_s = {limit:g}"
        return ""

    def finished(self) -> None:
        self.last_round = time.perf_counter()
        self.clear()

    def compiling(self, host: str) -> None:
        self.say(
            f"compiling the agents' inner loops ({host}); this happens once for each algorithm"
        )

    def say(self, text: str) -> None:
        log.info("%s", text)
        self.print(text)

    def announce(self, text: str) -> None:
        if not self.brief:
            self._print_in_burst("events", text)

    def warn(self, notice: Notice) -> None:
        self._print_in_burst("warnings", f"warning: {notice}")

    def _print_in_burst(self, kind: str, text: str) -> None:
        now = time.perf_counter()
        start, lines = self._bursts.get(kind, (-inf, 0))
        start, lines = (now, 0) if now > start + BURST_SECONDS else (start, lines)
        self._bursts[kind] = start, lines + 1
        if lines <= MOST_IN_A_BURST:
            self.print(text if lines < MOST_IN_A_BURST else f"more {kind} are in run.log")

    def print(self, text: str) -> None:
        if not self.quiet:
            self.clear()
            tell(text)

    def clear(self) -> None:
        self._display.clear()

    @contextmanager
    def logging_to(self, path: Path) -> Iterator[None]:
        handler, self._folder = _RunLog(path, self), path.parent
        log.addHandler(handler)
        _route_log()
        try:
            yield
        finally:
            log.removeHandler(handler)
            _route_log()
            self.clear()

    @contextmanager
    def attending(self) -> Iterator[None]:
        """Let SIGTERM and SIGHUP act as Ctrl-C for the whole of a command, and name the way on.

        An error in `on_round` comes out here, once the run has saved its answer.
        """

        def interrupt(caught: int, _: object) -> None:
            if not (self.interrupted and caught == signal.SIGHUP):
                self.interrupted = True
                raise KeyboardInterrupt

        try:
            with _handling_interrupts(interrupt):
                yield
        finally:
            error = self._feed.raised if self._feed else None
            if error and not isinstance(error, StopIteration):
                raise error
            if self.interrupted and self._folder:
                self.print(f"to go on: billboard resume {shlex.quote(str(self._folder))}")

    def catching_interrupts(self) -> AbstractContextManager[None]:
        """Let the first Ctrl-C, SIGTERM or SIGHUP ask for an orderly end, and a second one force
        it.

        A second SIGHUP does not, as both a terminal that closes and its shell send one.
        """

        def interrupt(caught: int, _: object) -> None:
            if self.interrupted and caught != signal.SIGHUP:
                raise KeyboardInterrupt
            self.interrupted = True

        return _handling_interrupts(interrupt)


@contextmanager
def _handling_interrupts(handler: Callable[[int, object], None]) -> Iterator[None]:
    caught = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        caught.append(signal.SIGHUP)
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for each in caught:
                restore.callback(signal.signal, each, signal.signal(each, handler))
        yield


def _route_log() -> None:
    """Send a run's records to its log alone, and not to a script's own handlers."""
    is_running = any(isinstance(handler, _RunLog) for handler in log.handlers)
    log.setLevel(logging.INFO if is_running else logging.NOTSET)
    log.propagate = not is_running


class _RunLog(logging.Handler):
    """Takes only its own thread's records, as another thread may have a run of its own."""

    def __init__(self, path: Path, progress: Progress) -> None:
        super().__init__()
        self._path, self._progress, self._thread = path, progress, threading.get_ident()
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread != self._thread:
            return
        if record.levelno >= logging.WARNING:
            self._progress.warn(as_notice(record.getMessage() if record.args else record.msg))
        elif getattr(record, "shown", False):
            self._progress.announce(record.getMessage())
        # On a full disk it is the journal that reports the error.
        with suppress(OSError), self._path.open("a", encoding="utf-8") as file:
            print(plain(self.format(record)), file=file)
