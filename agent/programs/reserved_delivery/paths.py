"""How the routers turn the rates on their arcs into each sink's paths.

    letter  travels             and
    peel    up the flow         takes a sink's demand out of the arcs, and notes the way
    relay   down each path      puts its rate back on arcs that have been cleared

With bandwidth limits, a move can leave flow running in a circle. No path holds such flow, so
laying the paths afresh removes it.
"""

from dataclasses import dataclass, field

from agent.programs.reserved_delivery.router import Router

Route = tuple[int, tuple[int, ...], float]  # a sink, the arcs that lead to it, and their rate
Way = tuple[tuple[int, int], ...]  # routers with the arc into each, in the direction of the flow


@dataclass
class Peeling(Router):
    """A router that helps to find the paths. They end up at the source."""

    unclaimed: dict[tuple[int, int], float] = field(default_factory=dict)  # by tag and arc in
    routes: tuple[Route, ...] = ()

    def start_peeling(self) -> None:
        self.routes = ()
        self.unclaimed = {
            (tag, arc.id): rate for arc in self.into.values() for tag, rate in arc.rates.items()
        }
        if self.demand > self.unmet:
            self.peel(self.id, self.demand - self.unmet, ())

    def peel(self, sink: int, amount: float, way: Way) -> None:
        """Flow is conserved exactly, so the arcs in always have enough that is unclaimed."""
        if self.is_source:
            self.routes += ((sink, tuple(arc for _, arc in way), amount),)
            return
        routers = [router for router, _ in way]
        if self.id in routers:  # it has been round a circle
            way = way[routers.index(self.id) + 1 :]
        ways_in = [key for key in self.unclaimed if key[0] == self.rules.tag(sink)]
        for key in sorted(ways_in, key=self.unclaimed.__getitem__, reverse=True):
            if taken := min(amount, self.unclaimed[key]):
                self.unclaimed[key] -= taken
                amount -= taken
                self.send(self.into[key[1]].peer, "peel", sink, taken, ((self.id, key[1]), *way))

    def lay_afresh(self) -> None:
        self.empty_arcs()
        for sink, arcs, rate in self.routes:
            self.relay(sink, arcs, rate, 0)

    def relay(self, sink: int, arcs: tuple[int, ...], rate: float, hops: int) -> None:
        cargo = ((self.rules.tag(sink), rate),)
        if hops:
            self.into[arcs[hops - 1]].carry(cargo)
        if hops < len(arcs):
            self.out[arcs[hops]].carry(cargo)
            self.send(self.out[arcs[hops]].peer, "relay", sink, arcs, rate, hops + 1)
