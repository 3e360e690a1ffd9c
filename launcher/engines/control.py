"""The launcher's side of a controlled run. Both engines follow it."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Protocol

from billboard.plan import Amendment, Change, Command, Hold
from billboard.updates import Crashed, CurrentAnswer, EpochResult, Held, Journaled, Update
from launcher.engines.supervisor import Supervisor
from launcher.jobs.job import Job


class Controller:
    """Whoever controls a run: it hears the board's updates, and gives the board its orders."""

    def attending(self) -> AbstractContextManager[None]:
        """Hold whatever it needs for the whole of a run."""
        return nullcontext()

    def look_around(self, board: "BoardHandle", seconds: float) -> None:
        """See to the world outside the run, waiting at most so long. It is called often."""
        if seconds:
            time.sleep(seconds)

    def started(self, board: "BoardHandle") -> None:
        """Hear that the rounds have begun."""
        board.time_faults()

    def paused(self, board: "BoardHandle", result: EpochResult) -> None:
        """Hear that the board rests until the next order.

        If it restarts, the same result comes again.
        """

    def posted(self, board: "BoardHandle", current: CurrentAnswer) -> None:
        """Hear that the board of a watched run has accepted a post."""

    def held(self, board: "BoardHandle", held: Held) -> None:
        """Hear that the board holds still, as it was told to."""

    def journaled(self, board: "BoardHandle") -> None:
        """Hear that the board has written down an amendment."""


class Engine(Protocol):
    def later(self, seconds: float, action: Callable[[], None]) -> None: ...

    def order(self, command: Command) -> None:
        """Give the board a command. A dead board hears nothing."""


class BoardHandle:
    """A controller's way to the board, which gives its orders again after a restart."""

    def __init__(
        self, engine: Engine, supervisor: Supervisor, controller: Controller | None
    ) -> None:
        self._engine, self._controller = engine, controller or Controller()
        self.supervisor, self.time_faults = supervisor, supervisor.time_faults
        self._orders: list[Change | None] = []  # those that may not be in the journal yet
        self._amending: list[Hold | Amendment] = []  # until the board is released
        self.has_started = False

    def change(self, change: Change) -> None:
        """Order a change.

        The agents meet it as the next round starts, or at once if the board rests.
        """
        self._give(change)

    def end(self) -> None:
        """Let the run end where it would pause."""
        self._give(None)

    def hold(self) -> None:
        """Have the board close no tick until it is released."""
        self._amending = [Hold(True)]
        self._engine.order(Hold(True))

    def amend(self, job: Job, words: str) -> None:
        """Make the run that of an amended job. The board must hold still."""
        self.supervisor.amend(job)
        self._amending.append(Amendment(words, job.plan.clock, job.plan.changes, job.plan.faults))
        self._engine.order(self._amending[-1])

    def release(self) -> None:
        """Let the board go on."""
        self._amending = []
        self._engine.order(Hold(False))

    def look_around(self, seconds: float = 0.0) -> None:
        self._controller.look_around(self, seconds)

    def later(self, seconds: float, action: Callable[[], None]) -> None:
        self._engine.later(seconds, action)

    def _give(self, order: Change | None) -> None:
        self._orders.append(order)
        self._engine.order(order)

    def board_started(self) -> None:
        for order in (*self._amending, *self._orders):
            self._engine.order(order)

    def rounds_started(self) -> None:
        if not self.has_started:
            self.has_started = True
            self._controller.started(self)

    def hear(self, updates: list[Update]) -> None:
        self.rounds_started()
        for update in updates:
            if isinstance(update, CurrentAnswer):
                self._controller.posted(self, update)
            elif isinstance(update, Crashed):
                self.supervisor.follow_crashes(update)
            elif isinstance(update, Held):
                self._controller.held(self, update)
            elif isinstance(update, Journaled):
                self.supervisor.cue(self.supervisor.round)
                self._controller.journaled(self)
            else:
                self._orders = [o for o in self._orders if o is None or o.epoch > update.best.epoch]
                self._controller.paused(self, update)
