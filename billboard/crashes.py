"""Crashes: which seats are down, and what the ledger needs to know of that.

The board decides between two rounds who is down, and the journal holds that. A seat that is down
keeps its turns, but its agent is not called: its caller takes an empty step for it, which withdraws
its posts. An agent that comes back redoes those steps like any others, and loses its state in them.
So the books, the sums and the replay need no special case, and the process may really be dead.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


def empty_post(tick: int) -> tuple[Any, ...]:
    """Return the reply of a seat that is down."""
    return (tick,), {}, (), None


@dataclass
class Crashes:
    """The seats that are down, and those whose crash or return has yet to reach the totals."""

    down: tuple[int, ...] = ()
    unsettled: dict[int, int] = field(default_factory=dict)  # seat: the tick from which it holds
    since: dict[int, int] = field(default_factory=dict)  # and the round of its crash or return

    @property
    def stopped(self) -> set[int]:
        """The seats whose latest step that counts was an empty one."""
        return self.unsettled.keys() ^ set(self.down)

    def enter(self, down: Sequence[int], tick: int, round: int) -> list[int]:
        """Have just these seats be down from a tick on, and return those for which that is news."""
        changed = sorted(set(down) ^ set(self.down))
        self.down = tuple(down)
        self.unsettled |= dict.fromkeys(changed, tick)
        self.since |= dict.fromkeys(changed, round)
        return changed

    def settle(self, standing: Sequence[int]) -> None:
        """Hear at which tick each seat's post now stands."""
        self.unsettled = {s: tick for s, tick in self.unsettled.items() if standing[s] < tick}

    def next_down(self, wanted: set[int]) -> tuple[int, ...]:
        """Return who is to be down now. A crash or a return takes effect before it is undone."""
        held = self.unsettled.keys()
        return tuple(sorted((wanted - held) | (held & set(self.down))))
