"""The launcher's own child processes, and one loop that waits on them all and on timers."""

import contextlib
import heapq
import os
import select
import selectors
import signal
import subprocess
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

from billboard import pipe
from launcher.engines import prestart
from launcher.hosts.preflight import out_of_threads
from launcher.model.errors import RunError

EXIT_SECONDS, GRANDCHILD_SECONDS = 3.0, 0.005
CHECK_SECONDS = 0.1
MOST_LAST_READS = 16


class Loop:
    def __init__(self) -> None:
        self.selector = selectors.DefaultSelector()
        self.children: list[Child] = []
        self._timers: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._checked = 0.0

    def later(self, seconds: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._timers, (time.monotonic() + seconds, next(self._order), action))

    def turn(self, longest: float) -> None:
        prestart.end_unused()  # by now the run has started all that it could use them for
        wait = min(longest, self._timers[0][0] - time.monotonic()) if self._timers else longest
        for key, _ in self.selector.select(max(wait, 0)):
            if self.selector.get_map().get(key.fd) is key:  # an earlier action may have closed it
                key.data()
        if time.monotonic() >= self._checked + CHECK_SECONDS:
            self._checked = time.monotonic()
            for child in list(self.children):
                child.notice_exit()
        while self._timers and self._timers[0][0] <= time.monotonic():
            heapq.heappop(self._timers)[2]()

    def dismiss(self) -> None:
        """End every child's input, and hear no more from any but its log."""
        self._timers.clear()
        for child in self.children:
            child.dismiss()

    def close(self, grandchildren: int = 0) -> None:
        """End every child, by force if need be. Each has time to see its own children out."""
        self.dismiss()
        give_up = time.monotonic() + EXIT_SECONDS + grandchildren * GRANDCHILD_SECONDS
        while self.children and time.monotonic() < give_up:
            self.turn(0.05)
        for child in list(self.children):
            child.reap()
        self.selector.close()


class Child:
    """A process that takes notes on its input, gives notes on its output, and logs the rest."""

    def __init__(
        self,
        loop: Loop,
        command: list[str],
        on_note: Callable[[pipe.Note], None],
        on_log: Callable[[str], None],
        on_exit: Callable[[int], None],
    ) -> None:
        self._loop, self._on_note, self._on_log, self._on_exit = loop, on_note, on_log, on_exit
        self._unsent: deque[memoryview] = deque()
        self.last_words: deque[str] = deque(maxlen=5)
        try:
            self._process = prestart.start(command)
        except BlockingIOError:
            raise out_of_threads("the launcher") from None
        except OSError as error:
            raise RunError(f"cannot start {command[0]}: {error.strerror}") from None
        process: Any = self._process
        self._input, self._outputs = process.stdin, [process.stdout, process.stderr]
        os.set_blocking(self._input.fileno(), False)
        for output in self._outputs:
            reader = partial(self._read, pipe.Lines(output.fileno()), output)
            loop.selector.register(output, selectors.EVENT_READ, reader)
        loop.children.append(self)

    def tell(self, kind: str, **fields: Any) -> None:
        """Queue a note for the child. It never blocks, as the child may be paused."""
        if not self._input.closed:
            if not self._unsent:
                self._loop.selector.register(self._input, selectors.EVENT_WRITE, self._write)
            self._unsent.extend(map(memoryview, pipe.pieces(kind, **fields)))

    def signal(self, sent: signal.Signals) -> None:
        self._process.send_signal(sent)

    def dismiss(self) -> None:
        self._on_note, self._on_exit = (lambda _: None), (lambda _: None)
        self._close_input()
        self.signal(signal.SIGCONT)

    def notice_exit(self) -> None:
        """Take a child's last output and reap it, if it has ended.

        The end of its output is no sure sign of a child's end. A process that it has started, such
        as ssh's proxy or its master connection, may hold the pipes open for ever.
        """
        if self._process.poll() is None:
            return
        for output in list(self._outputs):
            pending = select.poll()
            pending.register(output, select.POLLIN)
            for _ in range(MOST_LAST_READS):
                if not output.closed and pending.poll(0):
                    self._loop.selector.get_key(output).data()
        if self._outputs:
            self._on_exit(self.reap())

    def reap(self) -> int:
        self._close_input()
        for output in self._outputs:
            self._loop.selector.unregister(output)
            output.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(0 if self._outputs else EXIT_SECONDS)
        if self._process.returncode is None or self._process.returncode < 0:
            with contextlib.suppress(OSError):  # killed, it could not end those that it started
                os.killpg(self._process.pid, signal.SIGKILL)
        self._loop.children.remove(self)
        return self._process.wait()

    def _close_input(self) -> None:
        if self._unsent:
            self._unsent.clear()
            self._loop.selector.unregister(self._input)
        self._input.close()

    def _write(self) -> None:
        try:
            while self._unsent:
                written = os.write(self._input.fileno(), self._unsent[0])
                if rest := self._unsent.popleft()[written:]:
                    self._unsent.appendleft(rest)
            self._loop.selector.unregister(self._input)
        except BlockingIOError:
            pass
        except BrokenPipeError:
            self._close_input()

    def _read(self, lines: pipe.Lines, output: Any) -> None:
        for line in lines.read():
            if output is self._process.stdout and (note := pipe.parse(line)):
                self._on_note(note)
            elif text := line.decode(errors="replace").rstrip():
                self.last_words.append(text)
                self._on_log(text)
        if lines.ended:
            self._loop.selector.unregister(output)
            self._outputs.remove(output)
            output.close()
            if not self._outputs:
                self._on_exit(self.reap())
