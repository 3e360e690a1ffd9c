"""Benches: what the billboard calls in a run with relays, and what it and a relay tell each other.

A relay stands for a group of processes, and a bench is the seats of one role in that group. To the
billboard a bench is much like a share: one call in, and one post out. Without a global clock there
is nothing to add up, so there each seat is a bench by itself.

A bench's frames have the header of `wire`, with the bench in place of the seat. A call's body is
an `Order` and its content, and a reply's body is `News` and its content.

    call      its content           reply    its content
    WELCOME   an excerpt            READY    absent seats, the sum of the standing posts
    STEP      the turn              POST     a `Report`
    FINISH    nothing               ANSWER   some answers, and mean reply times, by seat
                                    FAILED   the seat, its error, its traceback
                                    NEWS     nothing (while it waits for its agents)
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from billboard.channels import Channels, Posts
from billboard.plan import Plan, Seat
from billboard.reading import Letter
from billboard.updates import AWAITED_SECONDS


class Order(NamedTuple):
    """What the billboard tells a relay with every call."""

    number: int  # which grows, so that a call that was overtaken can be told
    round: int
    cuts: dict[int, float]  # the partitions that have begun, and their seconds left
    absent: Sequence[int]  # the seats that the run goes on without
    standing: Sequence[int]  # for each seat of the bench, the tick of its post that counts
    kept: Sequence[int]  # and the tick of its part of the best answer
    snapshots: Sequence[int]  # the seats that are asked for one


class News(NamedTuple):
    """What a relay tells the billboard with every reply."""

    number: int
    silent: dict[int, float]  # the seats that are worth naming, and their seconds of silence
    ready: int  # agents
    fired: Sequence[int]  # for each message fault, since the bench's welcome
    cuts: dict[int, float]


class Report(NamedTuple):
    """The newest posts of a bench. A later report repeats what has not been counted yet."""

    is_whole: bool  # every seat has posted for this tick
    absent: Sequence[int]  # the seats that the sum leaves out
    posts: Posts  # added up in seat order
    steps: dict[int, tuple[int, ...]]  # under a deadline, the ticks at which each seat stepped
    letters: tuple[Letter, ...]
    snapshots: dict[int, bytes]
    watched: dict[int, Any]  # in a watched run, each seat's epoch and answer


def news_seconds(plan: Plan) -> float:
    """Return how often a relay that is waiting for its agents tells the billboard so."""
    return min(AWAITED_SECONDS, plan.clock.timeout / 4)


class Benches:
    """The benches of a plan, in seat order. The plan alone fixes them, and so every bit."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.seats: list[range] = []
        self.of_seat: list[int] = []
        for _, run in groupby(range(len(plan.seats)), self._place):
            first, count = len(self.of_seat), sum(1 for _ in run)
            self.of_seat += [len(self.seats)] * count
            self.seats.append(range(first, first + count))

    def _place(self, index: int) -> object:
        seat = self._plan.seats[index]
        if self._plan.clock.mode == "free":
            return index
        return seat.role, self._plan.group_of(seat.process)

    @cached_property
    def as_shares(self) -> dict[int, Seat]:
        """Each bench as one seat, which may read and write what any of its own seats may."""
        return {bench: self._as_share(seats) for bench, seats in enumerate(self.seats)}

    @cached_property
    def channels(self) -> Channels:
        """The channels as the billboard has them, with benches for their writers and readers."""
        return Channels(self._plan, self.as_shares)

    def _as_share(self, indices: range) -> Seat:
        seats = self._plan.seats[indices.start : indices.stop]
        first, group = seats[0], self._plan.group_of(seats[0].process)
        rows = {name: np.concatenate([seat.keys[name] for seat in seats]) for name in first.keys}
        span = first.name if len(seats) == 1 else f"{first.name} to {seats[-1].name}"
        return Seat(
            name=f"relay/{group}",
            role=first.role,
            process=group,
            members=np.concatenate([seat.members for seat in seats]),
            view=b"",
            keys={name: np.unique(keys) for name, keys in rows.items()},
            description=f"the relay of {span}",
        )

    def form(
        self, channels: Channels, standing: Mapping[int, Posts], role: str | None
    ) -> dict[str, bytes]:
        """Form totals from the seats' posts, just as the relays and the billboard do together."""
        sums = {
            bench: channels.add_up({seat: standing[seat] for seat in seats if seat in standing})
            for bench, seats in enumerate(self.seats)
            if role in (self.as_shares[bench].role, None)
        }
        return self.channels.form(sums, role)
