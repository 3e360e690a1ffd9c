"""Which seats have an agent that is ready, which have yet to get one, and which are lost."""

from collections.abc import Iterable, Mapping

from billboard.plan import Seat

MOST_NAMED = 5


class Attendance:
    def __init__(
        self, seats: Mapping[int, Seat], lost: Iterable[int], last_session: int, now: float
    ) -> None:
        """`last_session` outnumbers all the sessions that these seats have had before."""
        self.seats, self._last_session = seats, last_session
        self.seats_of: dict[int, list[int]] = {}  # by process
        for index, seat in seats.items():
            self.seats_of.setdefault(seat.process, []).append(index)
        self.sessions: dict[int, int] = {}
        self.ready: set[int] = set()
        self.lost = set(lost)
        self.stopped: set[int] = set()  # by a crash, so that their processes may be dead
        self.expected = seats.keys() - self.lost  # before the rounds can start
        self.last_arrival = now

    def open_session(self, seat: int) -> None:
        self._last_session += 1
        self.sessions[seat] = self._last_session
        self.ready.discard(seat)

    def admit(self, seat: int, now: float) -> None:
        self.ready.add(seat)
        self.expected.discard(seat)
        self.last_arrival = now

    def stop(self, seat: int) -> None:
        self.stopped.add(seat)
        self.ready.discard(seat)
        self.expected.discard(seat)
        self.sessions.pop(seat, None)

    def lose(self, seat: int) -> None:
        self.lost.add(seat)
        self.ready.discard(seat)

    @property
    def ready_agents(self) -> int:
        return sum(len(self.seats[seat].members) for seat in self.ready)


def blame(seats: list[Seat], what: str = "fell silent for good") -> str:
    """Return the reason to stop a run that cannot go on without these seats."""
    blamed = seats[:MOST_NAMED]
    more = f" and {len(seats) - MOST_NAMED} more" if len(seats) > MOST_NAMED else ""
    places = ", ".join(str(seat) for seat in blamed if str(seat) != seat.name)
    where = f"; that is {places}" if places else ""
    return f"{', '.join(seat.name for seat in blamed)}{more} {what}{where}"
