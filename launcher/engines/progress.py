"""What the user sees during a run, on standard error, and the run's merged log."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from billboard.journal import Tally
from launcher.display.formatting import percent
from launcher.display.terminal import plain, tell
from launcher.model.result import relative_gap

log = logging.getLogger("billboard")

LIVE_SECONDS, PLAIN_SECONDS = 0.1, 2.0
MOST_WARNINGS = 10  # on the terminal; the log has all
_ERASE = "\r\x1b[K"


class Progress:
    def __init__(self, quiet: bool = False) -> None:
        self.began = time.perf_counter()
        self.first_round: float | None = None
        self.last_round: float | None = None
        self.interrupted = False
        self.phases: dict[str, float] = {}  # the seconds of each
        self._quiet, self._live = quiet, not quiet and sys.stderr.isatty()
        self._shown = -PLAIN_SECONDS
        self._on_screen = False
        self._from: tuple[int, float] | None = None  # the first round seen, and when
        self._warnings = 0

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.phases[name] = time.perf_counter() - began

    def seconds(self) -> dict[str, float]:
        """The times of the run so far, as the result has them."""
        now = time.perf_counter()
        last = self.last_round or now
        first = self.first_round or last
        spans = {"startup": first - self.began, "rounds": last - first, "total": now - self.began}
        return spans | self.phases

    def started(self) -> None:
        self.first_round = self.first_round or time.perf_counter()

    def finished(self) -> None:
        self.last_round = time.perf_counter()

    def compiling(self, host: str) -> None:
        self.say(
            f"compiling the agents' inner loops ({host}); this happens once for each algorithm"
        )

    def show(self, tally: Tally) -> None:
        now = time.perf_counter()
        self._from = self._from or (tally.round, now)
        pause = LIVE_SECONDS if self._live else PLAIN_SECONDS
        if self._quiet or tally.round == self._from[0] or now < self._shown + pause:
            return
        self._shown = now
        gap = None if tally.objective is None else relative_gap(tally.objective, tally.bound)
        pace = (tally.round - self._from[0]) / (now - self._from[1])
        shown_gap = "unknown" if gap is None else percent(gap)
        text = f"round {tally.round:,}  gap {shown_gap}  {pace:,.1f} rounds/s"
        if self._live:
            self._on_screen = True
            print(_ERASE + text, end="", file=sys.stderr, flush=True)
        else:
            tell(text)

    def say(self, text: str) -> None:
        log.info("%s", text)
        self.print(text)

    def warn(self, text: str) -> None:
        self._warnings += 1
        if self._warnings <= MOST_WARNINGS:
            self.print(f"warning: {text}")
        elif self._warnings == MOST_WARNINGS + 1:
            self.print("warning: more warnings are in run.log")

    def print(self, text: str) -> None:
        if not self._quiet:
            self.clear()
            tell(text)

    def clear(self) -> None:
        if self._on_screen:
            self._on_screen = False
            print(_ERASE, end="", file=sys.stderr, flush=True)

    @contextmanager
    def logging_to(self, path: Path) -> Iterator[None]:
        handler = _RunLog(path, self)
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        try:
            yield
        finally:
            log.removeHandler(handler)
            self.clear()

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """The first Ctrl-C or SIGTERM asks for an orderly end, and a second one forces it."""

        def interrupt(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True

        with ExitStack() as restore:
            if threading.current_thread() is threading.main_thread():
                for caught in (signal.SIGINT, signal.SIGTERM):
                    restore.callback(signal.signal, caught, signal.signal(caught, interrupt))
            yield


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
            self._progress.warn(record.getMessage())
        elif getattr(record, "shown", False):
            self._progress.print(record.getMessage())
        # On a full disk it is the journal that reports the error.
        with suppress(OSError), self._path.open("a", encoding="utf-8") as file:
            print(plain(self.format(record)), file=file)
