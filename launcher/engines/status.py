"""What there is to say of a run at one moment, in words. `display/live.py` draws it."""

from collections import deque
from dataclasses import dataclass, field

from launcher.display.formatting import figure, percent
from launcher.engines.rounds import Round

RECENT_SECONDS = 5.0
MOST_NAMED = 3


@dataclass
class Status:
    hosts: int = 0
    agents: int = 0
    target: float | None = None
    missing_hosts: list[str] = field(default_factory=list)
    heading: list[str] = field(default_factory=list)  # how far a study has come
    ready: int = 0  # agents
    latest: Round | None = None  # None during start-up
    awaited: list[str] = field(default_factory=list)
    waited: float = 0.0
    _recent: deque[tuple[float, int]] = field(default_factory=deque)  # time and round

    def advance(self, latest: Round, now: float) -> None:
        self.latest = latest
        self._recent.append((now, latest.round))
        while len(self._recent) > 2 and self._recent[1][0] < now - RECENT_SECONDS:
            self._recent.popleft()

    def figures(self) -> list[str]:
        if self.latest is None:
            up = self.hosts - len(self.missing_hosts)
            hosts = f"{up:,} of {self.hosts:,} hosts and " if self.hosts > 1 else ""
            return [f"starting: {hosts}{self.ready:,} of {self.agents:,} agents ready"]
        round, _, objective, bound, gap, *_ = self.latest
        named = {"objective": objective, "bound": bound}
        target = "" if self.target is None else f" (target {percent(self.target)})"
        return [
            *self.heading,
            f"round {round:,}",
            *(f"{name} {figure(value)}" for name, value in named.items() if value is not None),
            f"gap {'unknown' if gap is None else percent(gap)}{target}",
        ]

    def pace(self, elapsed: float, now: float) -> list[str]:
        minutes, seconds = divmod(int(elapsed), 60)
        clock = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
        parts = [f"{clock}:{seconds:02} elapsed"]
        if self.latest and now > self._recent[0][0]:
            then, round = self._recent[0]
            parts.append(f"{(self.latest.round - round) / (now - then):,.1f} rounds/s")
        return parts

    def stall(self) -> list[str]:
        if not self.awaited:
            return []
        names, others = self.awaited[:MOST_NAMED], len(self.awaited) - MOST_NAMED
        names += [f"and {others:,} more"] if others > 0 else []
        first, *rest = [f"{name}," for name in names[:-1]] + names[-1:]
        return [f"waiting {self.waited:.0f} s for {first}", *rest]
