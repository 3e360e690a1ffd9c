"""Bartal, Byers and Raz's Figure 2, with no global clock: phases end by letters alone.

It pumps exactly as Figure 1 does, in whatever order the letters of different agents arrive. Beyond
the departures in paper.py:

E. A router awaits one letter from each active connection, a rate *or* an end-of-phase. Awaiting
   only rates deadlocks in the first phase.
F. A router sends weights only to active connections, so none is taken for one of the next phase.
G. Routers stop by themselves after the last phase, as connections never say that they have ended.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agent.kernels.search import Floats
from agent.program import Posts, Program, Reading, Referee, Verdict, View
from agent.programs.flow_control.paper import Constants, in_special_form
from agent.programs.positive_lp.columns import dual_bound, dual_terms, top_up, top_ups

END_OF_PHASE = None

Letters = list[tuple[int, int, Any]]


@dataclass
class Party:
    """One router or connection."""

    index: int
    entry: dict[int, float]  # for each neighbour
    unread: dict[int, list[Any]]
    awaited: list[int]
    phase: int = 0
    value: float = 0.0  # x, or y
    mean: float = 0.0  # of a router's x at the ends of the phases
    heard: dict[int, float] = field(default_factory=dict)  # each neighbour's last y, or x
    is_pumping: bool = True

    def next_letters(self) -> dict[int, Any] | None:
        """Return one letter from each neighbour that it awaits, if all have come."""
        if self.awaited and all(self.unread[neighbour] for neighbour in self.awaited):
            return {neighbour: self.unread[neighbour].pop(0) for neighbour in self.awaited}
        return None

    def to(self, neighbours: Any, content: Any) -> Letters:
        return [(self.index, neighbour, content) for neighbour in neighbours]

    def weighted_sum(self) -> float:
        """λ, or α."""
        return sum(entry * self.heard[neighbour] for neighbour, entry in self.entry.items())


class _Parties(Program):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.parties = {}
        for index, neighbours, standard in zip(
            view.members.tolist(), view.rows, view.values, strict=True
        ):
            entry = dict(
                zip(
                    neighbours,
                    in_special_form(view, np.array(standard), view.scale).tolist(),
                    strict=True,
                )
            )
            self.parties[index] = Party(index, entry, {n: [] for n in entry}, list(entry))

    def _react(self, mail: Letters) -> Letters:
        for sender, recipient, content in mail:
            self.parties[recipient].unread[sender].append(content)
        sent = []
        for party in map(self.parties.__getitem__, dict.fromkeys(letter[1] for letter in mail)):
            while letters := party.next_letters():
                sent += self._act(party, letters, self.view.constants)
        return sent

    def _act(self, party: Party, letters: dict[int, Any], constants: Constants) -> Letters:
        raise NotImplementedError


class Router(_Parties):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        # Router-Initialize: ñ goes to every connection.
        self.greetings = [
            letter for p in self.parties.values() for letter in p.to(p.entry, sum(p.entry.values()))
        ]

    def step(self, board: Reading) -> Posts:
        sent, self.greetings = self.greetings + self._react(board.mail("rates")), []
        return {
            "weights": sent,
            "weight": [p.mean / self.view.scale for p in self.parties.values()],
        }

    def _act(self, party: Party, letters: dict[int, Any], constants: Constants) -> Letters:
        rates = {j: rate for j, rate in letters.items() if rate is not END_OF_PHASE}
        party.heard |= rates
        party.awaited, sent = list(rates), []  # departure E
        if not party.awaited:
            # Each phase ends dual feasible, and so their mean is too. It goes along as the
            # end-of-phase letter, so that the connections can vouch for a bound.
            party.mean += (party.value - party.mean) / (party.phase + 1)
            sent = party.to(party.entry, party.mean)
            party.phase += 1
            if party.phase == constants.phases:  # departure G
                return sent
            party.awaited = list(party.entry)
        party.value = float(constants.weight(np.array(party.weighted_sum()), party.phase))
        return sent + party.to(party.awaited, party.value)  # departure F


class Connection(_Parties):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.largest = np.array([max(values, default=0.0) for values in view.values])

    def step(self, board: Reading) -> Posts:
        posts = {"rates": self._react(board.mail("weights")), "value": self.answer().sum()}
        if any(party.awaited for party in self.parties.values()):
            return posts
        prices = [
            np.dot(standard, [party.heard[i] for i in party.entry]) / self.view.scale
            for party, standard in zip(self.parties.values(), self.view.values, strict=True)
        ]
        cap = np.divide(1, self.largest, out=np.zeros(len(prices)), where=self.largest > 0)
        benefit, price = np.ones(len(cap)), np.array(prices)
        slack, ratio = dual_terms(benefit, cap, price)
        posts |= {"finished": len(cap), "slack": slack, "least": ratio}
        return {**posts, **top_up(self.view, benefit, price)}

    def _act(self, party: Party, letters: dict[int, Any], constants: Constants) -> Letters:
        party.heard = letters
        if party.value == 0:  # Connection-Initialize: these are the routers' ñ
            party.value = float(constants.first_rate(np.array(max(letters.values()))))
            return party.to(party.entry, party.value)
        if not party.is_pumping:  # these are the routers' ends of the phase
            party.phase, party.is_pumping = party.phase + 1, True
            if party.phase == constants.phases:
                party.awaited = []
            return []
        if party.weighted_sum() >= 1:
            party.is_pumping = False
            return party.to(party.entry, END_OF_PHASE)
        party.value *= constants.pump
        return party.to(party.entry, party.value)

    def answer(self) -> Floats:
        rate = np.array([party.value for party in self.parties.values()])
        return rate / self.view.scale * (self.largest <= self.view.scale)


class Finish(Referee):
    """Only watches: no agent hears from it."""

    def review(self, board: Reading, role: str | None) -> Verdict:
        if board["finished"][0] < self.view.columns:
            return Verdict(objective=board["value"][0])
        prices, raised = board["weight"], top_ups(self.view, board)
        bound, proof = dual_bound(
            np.ones(len(prices)), prices, board["slack"][0], board["least"][0], raised
        )
        return Verdict(objective=board["value"][0], bound=bound, proof=proof, done=True)
