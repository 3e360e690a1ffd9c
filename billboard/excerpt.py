"""The part of the plan and of the ledger that concerns one bench. It is all that a relay knows."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from billboard import codec, wire
from billboard.benches import Benches
from billboard.briefing import Briefing
from billboard.ledger import Ledger
from billboard.plan import Change, Mailbox, MessageFault, Plan, Role, Seat
from billboard.state import Turn


class Excerpt(NamedTuple):
    """What a bench is welcomed with. What its seats share is in it only once."""

    plan: Plan  # with one role, and no seats
    seats: dict[int, Seat]
    rows: dict[str, NDArray[np.int32]]  # total: the only rows of it that the bench is shown
    snapshots: list[bytes | None]  # for each seat
    steps: list[list[int]]  # its ticks since then
    turns: dict[int, bytes]


class BenchBriefing(Briefing):
    """What the billboard tells each bench."""

    def __init__(self, plan: Plan, benches: Benches) -> None:
        super().__init__(plan, benches.channels)
        self._benches = benches

    def excerpt(self, bench: int, ledger: Ledger) -> bytes:
        """Pack all that a relay needs to bring a bench to the state that the ledger knows it in."""
        plan, state = self._plan, ledger.state
        seats, share = self._benches.seats[bench], self._benches.as_shares[bench]
        part = replace(
            plan,
            roles=[replace(r, view=r.view if r.name == share.role else b"") for r in plan.roles],
            seats=[],
            mailboxes=[_mailbox_for(share, box) for box in plan.mailboxes],
            referee=Role("referee", "", b""),
            changes=[],
            faults=[_fault_for(seats, fault) for fault in plan.faults],
        )
        steps = state.steps[seats.start : seats.stop]
        excerpt = Excerpt(
            plan=part,
            seats={seat: plan.seats[seat] for seat in seats},
            rows=share.keys,
            snapshots=state.snapshots[seats.start : seats.stop],
            steps=steps,
            turns={tick: self.turn(bench, state.turns[tick]) for tick in set().union(*steps)},
        )
        return wire.pack(codec.pack(excerpt))

    def _has_letters(self, seat: int, turn: Turn) -> bool:
        return bool(turn.letters)

    def _pack(self, seat: int, turn: Turn) -> bytes:
        seats, share = self._benches.seats[seat], self._benches.as_shares[seat]
        totals = self._channels.visible(share, turn.totals)
        letters = {own: turn.letters[own] for own in seats if own in turn.letters}
        if change := turn.change:
            common = {role: view for role, view in change.common.items() if role == share.role}
            views = {own: change.own[own] for own in seats if own in change.own}
            change = change._replace(common=common, own=views, referee=b"")
        return wire.pack(turn._replace(due=(), totals=totals, letters=letters, change=change))


def turn_from(fields: Any) -> Turn:
    """Bring back a turn that the billboard has packed for a bench."""
    turn = Turn(*fields)
    return turn._replace(change=Change(*turn.change)) if turn.change else turn


def _mailbox_for(share: Seat, box: Mailbox) -> Mailbox:
    if box.neighbours is None:
        return box
    senders = share.members.tolist() if box.writer == share.role else []
    return replace(box, neighbours={sender: box.neighbours[sender] for sender in senders})


def _fault_for(seats: range, fault: MessageFault) -> MessageFault:
    """Return what a fault does between a relay and the agents of one bench."""
    hit = set() if fault.hits_benches else fault.seats.intersection(seats)
    return replace(fault, seats=hit, delay={seat: fault.delay[seat] for seat in hit}, letters={})
