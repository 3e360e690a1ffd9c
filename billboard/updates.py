"""What a board tells the launcher."""

from dataclasses import dataclass, field
from typing import NamedTuple

from billboard.journal import Tally
from billboard.state import Best

AWAITED_SECONDS = 1.0  # of silence, until a seat is worth naming


class BoardStatus(NamedTuple):
    """How a board stands at one moment."""

    tally: Tally
    starting: bool
    ready: int  # agents
    awaited: list[int]  # seats, the longest silent first
    waited: float  # for the first of them
    fired: list[int]
    origin: float | None


class CurrentAnswer(NamedTuple):
    """An agent's answer after its latest step, which a watched run sends along with each post."""

    seat: int
    epoch: int
    answer: bytes


class EpochResult(NamedTuple):
    """An epoch as it stood when the board paused."""

    best: Best
    rounds: int  # since the epoch began, like the seconds
    seconds: float
    answers: dict[int, bytes]  # of each seat that could be asked


class Crashed(NamedTuple):
    """All the seats whose processes are to be dead now."""

    since: dict[int, int]  # seat: the round of its crash
    round: int


class Held(NamedTuple):
    """The board closes no tick until it is released."""

    round: int  # that is open, or the next to open
    is_resting: bool


class Journaled(NamedTuple):
    """The board has written an injection in the journal."""

    words: str


Update = CurrentAnswer | EpochResult | Crashed | Held | Journaled


@dataclass
class Outcome:
    """How the rounds ended."""

    reason: str = ""  # why the run stopped short
    error: str = ""  # what an agent raised
    answers: dict[int, bytes] = field(default_factory=dict)
    reply_seconds: dict[int, float] = field(default_factory=dict)  # each seat's mean
    tally: Tally = field(default_factory=Tally)
