"""The controller of a single run. It takes injections, one at a time, and says how the run stands.

For each, it holds the board, which says where it is. It plans the job anew with the injection in
the round after, stores that config, and gives the board the amendment. Once the board has written
that in the journal, it lets the board go on, and only then does the injection take effect.
"""

import logging
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from agent.loading import describe
from billboard.updates import EpochResult, Held
from launcher.engines.control import BoardHandle, Controller
from launcher.engines.inbox import Inbox, Request
from launcher.engines.progress import Progress
from launcher.jobs import injections
from launcher.jobs.folder import RunFolder
from launcher.jobs.injections import Amended, Injection, Moment
from launcher.jobs.job import Job
from launcher.model.errors import BillboardError, InputError

log = logging.getLogger("billboard")


class Injector(Controller):
    def __init__(self, job: Job, folder: RunFolder, progress: Progress) -> None:
        self.job, self._folder, self._progress = job, folder, progress
        self._asked = job.config
        self._inbox: Inbox | None = None
        self._queue: deque[tuple[Request, Injection]] = deque()  # the first is under way
        self._amended: Amended | None = None  # which the board has yet to write down
        self._is_holding = False
        self._rests_at: int | None = None  # the size of the journal, while the run rests

    @contextmanager
    def attending(self) -> Iterator[None]:
        try:
            self._inbox = Inbox(self._folder.path)
        except OSError as error:
            if self.job.plan.stays:
                raise
            log.info("this run takes no injections: %s", error)
        try:
            yield
        finally:
            if self._inbox:
                self._inbox.close()
            for request, _ in self._queue:
                request.answer(refused="the run has ended")

    def look_around(self, board: BoardHandle, seconds: float) -> None:
        if self._inbox is None:
            super().look_around(board, seconds)
            return
        for request in self._inbox.requests(seconds):
            if request.words is None:
                roll = board.supervisor.roll_call(self._progress.late)
                request.answer(rests_at=self._rests_at, **roll)
                continue
            try:
                self._queue.append((request, Injection.of(request.words)))
            except (InputError, ValueError, RecursionError) as error:
                request.answer(refused=str(error))
        if self._queue and board.has_started and not self._is_holding:
            self._is_holding = True
            board.hold()

    def paused(self, board: BoardHandle, result: EpochResult) -> None:
        if not (self._rests_at or self._amended):
            self._rests_at = self._folder.journal().path.stat().st_size
            self._progress.rest()

    def held(self, board: BoardHandle, held: Held) -> None:
        if self._amended or not self._is_holding:  # a board that has restarted says so again
            return
        injection = self._queue[0][1]
        try:
            if injection.kind == injections.END:
                self._reply(board, done=self._end(board, held))
                return
            amended = injections.amend(self.job, self._asked, injection, self._moment(held))
            self._admit(amended.job)
            injections.store(self._folder, amended.job.config)
        except Exception as error:  # whatever was asked, the run goes on
            is_ours = isinstance(error, BillboardError)
            self._reply(board, refused=str(error) if is_ours else describe(error)[0])
            return
        self._amended, self._asked, self.job = amended, amended.asked, amended.job
        board.amend(amended.job, amended.words)

    def journaled(self, board: BoardHandle) -> None:
        if self._amended:
            words, self._amended, self._rests_at = self._amended.words, None, None
            self._progress.amend(self.job)
            self._progress.say(f"injected: {words}")
            self._take_effect(board)
            self._reply(board, done=f"Injected {words}.")

    def _reply(self, board: BoardHandle, **reply: str) -> None:
        self._queue.popleft()[0].answer(**reply)
        self._is_holding = False
        board.release()

    # What a live emulation does otherwise

    def _end(self, board: BoardHandle, held: Held) -> str:
        board.end()
        return "The run ends." if held.is_resting else "The run ends once its answer is proven."

    def _moment(self, held: Held) -> Moment:
        if held.is_resting and not self.job.problem.follows_events(self.job.config):
            raise InputError("this method has finished, and cannot go on; only `end` is left")
        return Moment(held.round)

    def _admit(self, job: Job) -> None:
        """Raise InputError if the run cannot become that of this job."""

    def _take_effect(self, board: BoardHandle) -> None:
        """Do what is not left to the board and the supervisor."""
