"""Which seats have an agent that is ready, which have yet to get one, and which are lost."""

from collections.abc import Iterable

from billboard.plan import Plan

LEAST_START_SECONDS = 20.0
MOST_NAMED = 5
_SESSIONS_A_LIFE = 1 << 32


class Attendance:
    def __init__(self, plan: Plan, retired: Iterable[int], life: int, now: float) -> None:
        """`life` counts the board's restarts, so that its sessions outnumber all earlier ones."""
        self._plan = plan
        self._last_session = life * _SESSIONS_A_LIFE
        self.sessions: dict[int, int] = {}
        self.ready: set[int] = set()
        self.lost = set(retired)
        self.expected = set(range(len(plan.seats))) - self.lost  # before the rounds can start
        self.last_arrival = now

    def open_session(self, seat: int) -> None:
        self._last_session += 1
        self.sessions[seat] = self._last_session
        self.ready.discard(seat)

    def admit(self, seat: int, now: float) -> None:
        self.ready.add(seat)
        self.expected.discard(seat)
        self.last_arrival = now

    def lose(self, seat: int) -> None:
        self.lost.add(seat)
        self.ready.discard(seat)

    @property
    def ready_agents(self) -> int:
        return sum(len(self._plan.seats[seat].members) for seat in self.ready)

    @property
    def start_by(self) -> float:
        """The time at which those who are still expected are given up."""
        return self.last_arrival + max(self._plan.clock.timeout, LEAST_START_SECONDS)

    def blame(self, seats: list[int], what: str = "fell silent for good") -> str:
        """Return the reason to stop a run that cannot go on without these seats."""
        blamed = [self._plan.seats[seat] for seat in seats[:MOST_NAMED]]
        more = f" and {len(seats) - MOST_NAMED} more" if len(seats) > MOST_NAMED else ""
        places = ", ".join(str(seat) for seat in blamed if str(seat) != seat.name)
        where = f"; that is {places}" if places else ""
        return f"{', '.join(seat.name for seat in blamed)}{more} {what}{where}"
