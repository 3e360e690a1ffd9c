"""The launcher's side of a steered run. Both engines follow it."""

from collections.abc import Callable
from typing import Protocol

from billboard.plan import Change
from billboard.steering import Posted, Stage
from launcher.engines.supervisor import Supervisor


class Pilot:
    """Whoever steers a run: it hears what the board reports, and gives orders at the helm."""

    def started(self, helm: "Helm") -> None:
        """The rounds have begun."""
        helm.time_faults()

    def paused(self, helm: "Helm", stage: Stage) -> None:
        """The board rests until the next order. One that has restarted reports a stage again."""

    def posted(self, helm: "Helm", posted: Posted) -> None:
        """The board of a watched run has accepted a post."""


class Engine(Protocol):
    def later(self, seconds: float, action: Callable[[], None]) -> None: ...

    def order(self, change: Change | None) -> None:
        """Give the board a change, or with None let it end. A dead board hears nothing."""


class Helm:
    def __init__(self, engine: Engine, supervisor: Supervisor, pilot: Pilot | None) -> None:
        self._engine, self._pilot = engine, pilot or Pilot()
        self.time_faults = supervisor.time_faults
        self._orders: list[Change | None] = []  # those that may not be in the journal yet
        self._has_started = False

    def change(self, change: Change) -> None:
        """The agents meet it as the next round starts, or at once if the board rests."""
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
            self._pilot.started(self)

    def hear(self, news: list[Stage | Posted]) -> None:
        self.rounds_started()
        for item in news:
            if isinstance(item, Posted):
                self._pilot.posted(self, item)
                continue
            self._orders = [o for o in self._orders if o is None or o.epoch > item.best.epoch]
            self._pilot.paused(self, item)
