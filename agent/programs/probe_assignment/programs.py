"""Probe assignment: Cai et al., "Distributed active measuring link bandwidth in IP networks".

A station measures a link of its routing tree by probing both ends, and pays for each probe once.
Its *bid* for a link is the cost of the ends that it has yet to probe. The greedy accepts the least
key (bid, link, station) again and again, and costs at most twice the optimum.

A. Step 4(d) of the paper charges for both ends although one is already probed, and overwrites a
   cheaper rival's bid. As printed, the factor 2 fails. Here a bid only ever falls.
B. One pick a round would take a round for each link. Instead every station replays the whole greedy
   on its own tree, given what the links last published, until nothing changes. A *stamp* says when
   the serial greedy would come to an offer, so the fixed point is exactly its answer.

`fast` goes on from there with a price on each link: subgradient steps on the Lagrangian dual.
"""

import heapq
from math import ceil, inf
from typing import Any, NamedTuple

import numpy as np

from agent.program import Posts, Program, Reading, Referee, Verdict, View

Stamp = tuple[tuple[float, int, int], ...]  # keys, compared as words in a dictionary

PATIENCE = 10  # iterations without a better bound, after which the step halves
LEAST_STEP = 0.002
REGRET_STEPS = 16  # to a unit of cost, as an offer must be a whole number
MOST_REGRET = 2**20  # steps, so that it is one that a float can hold
NOBODY = 2.0**53  # the offer for a link that a station will not bid on


class Tree(NamedTuple):
    """A station's routing tree. Node 0 is the station, and parents come before their children."""

    parent: list[int]
    cost: list[float]  # of a probe to each node
    link: list[int]  # the link above each node, or −1 if that need not be measured

    def replay(self, station: int, published: dict[int, Stamp]) -> dict[int, Stamp]:
        """Departure B: the station's earliest stamp for each link."""
        touching: list[list[int]] = [[] for _ in self.parent]
        for node, link in enumerate(self.link):
            if link >= 0:
                touching[node].append(node)
                touching[self.parent[node]].append(node)
        unpaid = list(self.cost)

        def key(node: int) -> tuple[float, int, int]:
            return unpaid[node] + unpaid[self.parent[node]], self.link[node], station

        offers = sorted(((key(node),), node) for node, link in enumerate(self.link) if link >= 0)
        stamps: dict[int, Stamp] = {}
        while offers:
            stamp, node = heapq.heappop(offers)
            if stamps.setdefault(self.link[node], stamp) is not stamp:
                continue
            rival = published.get(self.link[node], stamp)
            if rival < stamp and rival[-1][2] != station:
                continue
            newly_probed = [end for end in (node, self.parent[node]) if unpaid[end]]
            unpaid[node] = unpaid[self.parent[node]] = 0
            for other in (other for end in newly_probed for other in touching[end]):
                later = (*(earlier for earlier in stamp if earlier > key(other)), key(other))
                heapq.heappush(offers, (later, other))  # type: ignore[misc]
        return stamps

    def relaxed(self, price: list[float], unit: float) -> tuple[float, list[int]]:
        """Return the least cost of probes less the prices of the links with both ends probed.

        Also each node's regret: 0 if that probes it, and else what probing it would lose, in small
        steps. `price` is that of the link above each node.
        """
        on, off = [float(cost) for cost in self.cost], [0.0] * len(self.cost)
        for node in range(len(on) - 1, 0, -1):
            on[self.parent[node]] += min(off[node], on[node] - price[node])
            off[self.parent[node]] += min(off[node], on[node])
        regret = [0]
        for node in range(1, len(on)):
            loss = on[node] - price[node] * (not regret[self.parent[node]]) - off[node]
            regret.append(0 if loss < 0 else 1 + int(min(REGRET_STEPS * loss / unit, MOST_REGRET)))
        return on[0], regret


class Station(Program):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.trees = dict(zip(view.members.tolist(), view.tree, strict=True))
        self.row = {
            link: row
            for row, link in enumerate(sorted({e for tree in view.tree for e in tree.link} - {-1}))
        }
        self.published: dict[int, dict[int, Stamp]] = {station: {} for station in self.trees}
        self.sent: dict[int, dict[int, Stamp]] = {station: {} for station in self.trees}
        self.probes: dict[int, list[int]] = {}

    def step(self, board: Reading) -> Posts:
        prices, winners = board["terms"].T.tolist()
        self.probes = {station: self._probes(station, winners) for station in self.trees}
        cost = sum(
            self.trees[station].cost[node]
            for station, nodes in self.probes.items()
            for node in nodes
        )
        if board.notice.get("pricing"):
            return self._bid_at(prices, cost, board.round)
        for link, station, stamp in board.mail("published"):
            self.published[station][link] = stamp
        letters: list[Any] = []
        for station, tree in self.trees.items():
            before = self.sent[station]
            self.sent[station] = tree.replay(station, self.published[station])
            letters += [
                (station, link, stamp)
                for link, stamp in self.sent[station].items()
                if before.get(link) != stamp
            ]
        far_end = np.full(len(self.row), inf)
        for tree in self.trees.values():
            for link, probe in zip(tree.link, tree.cost, strict=True):
                if link >= 0:
                    far_end[self.row[link]] = min(far_end[self.row[link]], probe)
        return {"stamps": letters, "offer": far_end, "sums": (cost, len(letters))}

    def _probes(self, station: int, winners: list[float]) -> list[int]:
        tree = self.trees[station]
        won = [
            node
            for node, link in enumerate(tree.link)
            if link >= 0 and winners[self.row[link]] == station
        ]
        return sorted({*won, *(tree.parent[node] for node in won)} - {0})

    def _bid_at(self, prices: list[float], cost: float, round: int) -> Posts:
        """Make an offer for a link.

        An offer ranks stations by their regret for a link's ends, and then by their cost. Ties go
        round among the stations, so that each round tries another assignment.
        """
        offer, covered, value = [NOBODY] * len(self.row), [0] * len(self.row), 0.0
        stations, dearest, unit = self.view.stations, self.view.dearest, self.view.unit
        for station, tree in self.trees.items():
            rows = [self.row.get(link) for link in tree.link]
            least, regret = tree.relaxed([0.0 if at is None else prices[at] for at in rows], unit)
            value += least
            for node, (above, row) in enumerate(zip(tree.parent, rows, strict=True)):
                if row is not None:
                    regrets = regret[node] + regret[above]
                    both = int(min((tree.cost[node] + tree.cost[above]) / unit, dearest - 1))
                    rank = regrets * dearest + both
                    offer[row] = min(offer[row], rank * stations + (station + round) % stations)
                    covered[row] += regrets == 0
        return {"offer": offer, "covered": covered, "sums": (cost, value)}

    def answer(self) -> dict[int, list[int]]:
        return self.probes


class Link(Program):
    """Posts its price and its station."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.stamps: dict[int, dict[int, Stamp]] = {link: {} for link in view.members.tolist()}
        self.earliest: dict[int, Stamp] = {}
        self.price = np.zeros(len(view.members))

    def step(self, board: Reading) -> Posts:
        if (step := board.notice.get("step")) is not None:
            self.price = np.maximum(0, self.price + step * (1 - board["covered"]))
            return {
                "terms": np.column_stack(
                    [self.price, (board["offer"] - board.round) % self.view.stations]
                )
            }
        letters: list[Any] = []
        for station, link, stamp in board.mail("stamps"):
            self.stamps[link][station] = stamp
        for link, stamps in self.stamps.items():
            if (earliest := min(stamps.values())) != self.earliest.get(link):
                self.earliest[link] = earliest
                letters += [(link, station, earliest) for station in stamps]
        # Distinct links of a tree have distinct far ends, so the cheapest of these is a fair price.
        self.price = board["offer"].copy()
        winners = [self.earliest[link][-1][2] for link in self.stamps]
        return {"published": letters, "terms": np.column_stack([self.price, winners])}


class Progress(Referee):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.pricing = False
        self.upper, self.lower = inf, 0.0
        self.boldness, self.stalled = 1.0, 0

    def review(self, board: Reading, role: str | None) -> Verdict:
        if role == "link":
            return Verdict({"pricing": self.pricing})
        (cost, other), prices = board["sums"][0].tolist(), board["terms"][:, 0].copy()
        if self.pricing:
            return self._weigh(cost, prices.sum() + other, prices, 1 - board["covered"])
        if board.round == 1:  # no link has chosen yet
            return Verdict()
        self.upper, self.lower, self.pricing = cost, prices.sum(), other == 0
        done = self.pricing and (not self.view.prices or self.lower >= cost)
        return Verdict(objective=cost, bound=self.lower, proof=prices, done=done)

    def _weigh(
        self, cost: float, bound: float, prices: np.ndarray, shortfall: np.ndarray
    ) -> Verdict:
        verdict = Verdict()
        if cost < self.upper:
            self.upper, verdict = cost, Verdict(objective=cost)
        self.stalled = 0 if bound > self.lower + 1e-6 * self.view.unit else self.stalled + 1
        if self.stalled and self.stalled % PATIENCE == 0:
            self.boldness /= 2
        if bound > self.lower:
            self.lower = bound
            verdict = verdict._replace(bound=self._proven(bound), proof=prices)
        step = self.boldness * (self.upper - bound) / max(1.0, (shortfall**2).sum())
        done = self._proven(self.lower) >= self.upper * (1 - 1e-12) or self.boldness < LEAST_STEP
        return verdict._replace(notice={"step": float(step)}, done=done)

    def _proven(self, bound: float) -> float:
        """Return the bound as it may be stated.

        With whole costs a bound may be rounded up, past what rounding could explain.
        """
        return ceil(bound - 1e-6) if self.view.whole else bound
