"""What each seat is told: its local view, and its part of each turn."""

from typing import Any

from billboard import wire
from billboard.channels import Channels
from billboard.plan import Plan
from billboard.state import History, Turn


class Briefing:
    def __init__(self, plan: Plan, channels: Channels) -> None:
        self._plan, self._channels, self._seats = plan, channels, channels.seats
        self._reads_all_rows = {
            index: not seat.keys.keys() & channels.shapes(seat)
            for index, seat in self._seats.items()
        }
        self._shared: dict[str, tuple[Turn, bytes]] = {}  # role: its latest turn, packed

    def welcome(self, index: int, history: History) -> dict[str, Any]:
        """Return all that an agent needs to reach the end of its history."""
        seat = self._seats[index]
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
            "snapshot": history.snapshot,
            "steps": [(turn.tick, self.turn(index, turn)) for turn in history.turns],
            "standing": history.standing,
            "kept": history.kept,
        }

    def turn(self, seat: int, turn: Turn) -> bytes:
        """Pack a turn as one seat sees it. Where all of a role see the same, it is packed once."""
        is_own = turn.change or seat in turn.down or self._has_letters(seat, turn)
        if is_own or not self._reads_all_rows[seat]:
            return self._pack(seat, turn)
        role = self._seats[seat].role
        if role not in self._shared or self._shared[role][0] is not turn:
            self._shared[role] = turn, self._pack(seat, turn)
        return self._shared[role][1]

    def _has_letters(self, seat: int, turn: Turn) -> bool:
        return seat in turn.letters

    def _pack(self, seat: int, turn: Turn) -> bytes:
        totals = self._channels.visible(self._seats[seat], turn.totals)
        letters, revised = turn.letters.get(seat, ()), None
        if change := turn.change:
            revisions = change.common.get(self._seats[seat].role), change.own.get(seat)
            revised = [revision for revision in revisions if revision], change.rewinds
        is_down = seat in turn.down
        return wire.pack((turn.round, turn.epoch, turn.notice, totals, letters, revised, is_down))
