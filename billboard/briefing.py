"""What the board tells each seat: its local view, and its part of each turn."""

from typing import Any

from billboard import wire
from billboard.channels import Channels
from billboard.ledger import Ledger
from billboard.state import Turn


class Briefing:
    def __init__(self, ledger: Ledger, channels: Channels) -> None:
        self._ledger, self._plan, self._channels = ledger, ledger.plan, channels
        self._reads_all_rows = [
            not seat.keys.keys() & channels.shapes(seat) for seat in self._plan.seats
        ]
        self._shared: dict[str, tuple[Turn, bytes]] = {}  # role: its latest turn, packed

    def kept(self, seat: int) -> int:
        best = self._ledger.answer
        return best.kept[seat] if best else wire.NO_TICK

    def welcome(self, index: int) -> dict[str, Any]:
        """Return all that an agent needs to reach the state that the ledger knows it in."""
        seat, state = self._plan.seats[index], self._ledger.state
        role = self._plan.role(seat.role)
        return {
            "program": role.program,
            "views": (role.view, seat.view),
            "shapes": self._channels.shapes(seat),
            "mailboxes": [box.name for box in self._plan.mailboxes if box.writer == seat.role],
            "seat": index,
            "free": self._plan.clock.mode == "free",
            "under_deadline": self._plan.clock.mode == "deadline",
            "watched": self._plan.control is not None and self._plan.control.watched,
            "snapshot": state.snapshots[index],
            "steps": [(tick, self.turn(index, state.turns[tick])) for tick in state.steps[index]],
            "kept": self.kept(index),
        }

    def turn(self, seat: int, turn: Turn) -> bytes:
        """Pack a turn as one seat sees it. Where all of a role see the same, it is packed once."""
        if turn.change or seat in turn.letters or not self._reads_all_rows[seat]:
            return self._pack(seat, turn)
        role = self._plan.seats[seat].role
        if role not in self._shared or self._shared[role][0] is not turn:
            self._shared[role] = turn, self._pack(seat, turn)
        return self._shared[role][1]

    def _pack(self, seat: int, turn: Turn) -> bytes:
        totals = self._channels.visible(self._plan.seats[seat], turn.totals)
        letters, revised = turn.letters.get(seat, ()), None
        if change := turn.change:
            revisions = change.common.get(self._plan.seats[seat].role), change.own.get(seat)
            revised = [revision for revision in revisions if revision], change.rewinds
        return wire.pack((turn.round, turn.epoch, turn.notice, totals, letters, revised))
