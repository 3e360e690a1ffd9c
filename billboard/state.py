"""The records that a ledger keeps, which go into the journal and its checkpoints."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, NamedTuple

from billboard.crashes import Crashes
from billboard.mail import Fates, LetterCounts, Transit
from billboard.plan import Change
from billboard.reading import Letter
from billboard.wire import NO_TICK


class Turn(NamedTuple):
    """What the board publishes as a tick opens."""

    tick: int
    round: int
    epoch: int
    role: str | None  # None without a global clock
    due: tuple[int, ...]  # the seats that are called
    totals: dict[str, bytes]
    notice: Mapping[str, Any]
    letters: dict[int, list[Letter]]
    change: Change | None = None  # of its epoch, if a seat that is called has yet to see it
    down: tuple[int, ...] = ()  # the seats that have crashed, whose steps are empty


class Closing(NamedTuple):
    """What the board had heard when a tick closed, or else what it did between two.

    Between two, it makes a change, says who is down, or takes an injection.
    """

    # Each seat that was due took one step, at this tick, unless this says otherwise.
    steps: dict[int, tuple[int, ...]]
    totals: dict[str, bytes] | None  # None: a tick without a global clock that ends no round
    letters: tuple[Letter, ...]
    retired: tuple[int, ...]  # seats given up for dead
    change: Change | None = None
    fates: Fates | None = None  # of those of the letters that a fault has hit
    time: int | None = None  # without a global clock: microseconds into the run
    down: tuple[int, ...] | None = None  # all the seats that are down from the open tick on
    disturbed: bool = False  # some fault has yet to start or to end
    awaits_crash: bool = False  # or a return, so the run must go on
    injection: str | None = None  # in words; the run's config has it as a fault or an event

    @property
    def is_of_tick(self) -> bool:
        return self.change is None and self.down is None and self.injection is None


class History(NamedTuple):
    """All that has befallen one seat, from which its agent can be made again."""

    snapshot: bytes | None
    turns: list[Turn]  # that it has stepped in since then
    standing: int  # the tick of its post that counts
    kept: int  # of its part of the best answer


def without_idle_turns(seat: int, turns: list[Turn]) -> list[Turn]:
    """Shorten a seat's history. Of its empty steps in a row, only changes and the last matter."""
    return [
        turn
        for turn, later in zip_longest(turns, turns[1:])
        if turn.change or not (later and seat in turn.down and seat in later.down)
    ]


class Start(NamedTuple):
    """When an epoch began. One that was planned for a round has no seconds of its own."""

    round: int = 1
    seconds: float = 0.0


@dataclass(frozen=True)
class Best:
    """The best answer and bound for one network and one set of living agents."""

    epoch: int = 0
    retired: tuple[int, ...] = ()
    objective: float | None = None
    kept: tuple[int, ...] = ()  # for each seat, the tick of its part of the answer
    bound: float | None = None
    proof: Any = None
    proven: bool = False  # the referee has been done with it
    down: tuple[int, ...] = ()  # the seats that had crashed, and have no part in it

    @property
    def absent(self) -> tuple[int, ...]:
        return self.retired + self.down


@dataclass
class State:
    """All of a ledger that changes, and so all that a checkpoint holds."""

    totals: dict[str, bytes]
    called: list[int]  # for each seat, the tick of its latest call
    standing: list[int]  # the tick of its post that counts
    snapshots: list[bytes | None]
    steps: list[list[int]]  # its ticks since that snapshot
    turns: dict[int, Turn] = field(default_factory=dict)
    inbox: dict[int, list[Letter]] = field(default_factory=dict)
    tick: int = NO_TICK
    change: Change | None = None  # the latest
    epoch_tick: int = 0  # posts from before this tick are about another network
    origin: tuple[Any, ...] | None = None  # the totals, notice and letters that a rewind restores
    rounds: int = 0
    steps_taken: int = 0
    late: float = 0.0  # a moving mean of the part of a tick's posts that missed its deadline
    best: Best = Best()
    outdated: Best = Best()  # stands in for `best` just after a change
    began: dict[int, Start] = field(default_factory=dict)  # by epoch
    settled: dict[int, int] = field(default_factory=dict)  # epoch: the round that met the target
    ending: str | None = None  # "converged", or "quiet" when a free run has no more to say
    # Of a free run that has converged: the notice for its next round, and whether it was quiet.
    unopened: tuple[Mapping[str, Any], bool] | None = None
    transit: Transit | None = None  # if letters can be late, or agents can ask to be woken
    crashes: Crashes = field(default_factory=Crashes)
    letters: LetterCounts = field(default_factory=LetterCounts)
