"""The launcher's side of a controlled run. Both engines follow it."""

from collections.abc import Callable
from typing import Protocol

from billboard.plan import Change
from billboard.updates import Crashed, CurrentAnswer, EpochResult, Update
from launcher.engines.supervisor import Supervisor


class Controller:
    """Whoever controls a run: it hears the board's updates, and gives the board its orders."""

    def started(self, board: "BoardHandle") -> None:
        """Hear that the rounds have begun."""
        board.time_faults()

    def paused(self, board: "BoardHandle", result: EpochResult) -> None:
        """Hear that the board rests until the next order.

        If it restarts, the same result comes again.
        """

    def posted(self, board: "BoardHandle", current: CurrentAnswer) -> None:
        """Hear that the board of a watched run has accepted a post."""


class Engine(Protocol):
    def later(self, seconds: float, action: Callable[[], None]) -> None: ...

    def order(self, change: Change | None) -> None:
        """Give the board a change, or with None let it end. A dead board hears nothing."""


class BoardHandle:
    """A controller's way to the board, which gives its orders again after a restart."""

    def __init__(
        self, engine: Engine, supervisor: Supervisor, controller: Controller | None
    ) -> None:
        self._engine, self._controller = engine, controller or Controller()
        self._supervisor, self.time_faults = supervisor, supervisor.time_faults
        self._orders: list[Change | None] = []  # those that may not be in the journal yet
        self._has_started = False

    def change(self, change: Change) -> None:
        """Order a change.

        The agents meet it as the next round starts, or at once if the board rests.
        """
        self._give(change)

    def end(self) -> None:
        """Let the run end where it would pause."""
        self._give(None)

    def later(self, seconds: float, action: Callable[[], None]) -> None:
        self._engine.later(seconds, action)

    def _give(self, order: Change | None) -> None:
        self._orders.append(order)
        self._engine.order(order)

    def board_started(self) -> None:
        for order in self._orders:
            self._engine.order(order)

    def rounds_started(self) -> None:
        if not self._has_started:
            self._has_started = True
            self._controller.started(self)

    def hear(self, updates: list[Update]) -> None:
        self.rounds_started()
        for update in updates:
            if isinstance(update, CurrentAnswer):
                self._controller.posted(self, update)
            elif isinstance(update, Crashed):
                self._supervisor.follow_crashes(update)
            else:
                self._orders = [o for o in self._orders if o is None or o.epoch > update.best.epoch]
                self._controller.paused(self, update)
