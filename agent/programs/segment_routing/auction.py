"""The referee of segment routing. It has the bound proven, and then has the demands bid.

A search lowers the busiest link towards the bound. Tidying then takes back the changes that turn
out not to be needed. The two alternate until the answer is within the gap, or until a search finds
nothing. Every search starts afresh from the best answer, so a run that is given its own answer
repeats its last search, and changes nothing.
"""

from math import inf

from agent.program import Reading, Verdict, View
from agent.programs.routing.auctioneer import Auctioneer
from agent.programs.routing.bidding import (
    BID,
    DROP,
    RECALL,
    RELIEVE,
    REVERT,
    Order,
)

PROVE, SEARCH, TIDY, REST = range(4)

# Parts of the gap: above the bound, the lowest target, how far tidying fills the arcs, and the
# highest answer that ends the run; and the least gain that counts as progress.
AIMED_AT, FILLED, ALLOWED, PROGRESS = 0.85, 0.99, 0.999, 0.02
# How far the target reaches from the best answer to the bound, and how much the tolls count. Tolls
# lead many small demands to the bound, but can hold a large one back. A search goes on to the next
# pair, in a circle, whenever so many iterations bring no progress.
TACTICS = ((0.5, 6.0), (1.0, 6.0), (0.25, 6.0), (0.5, 0.0), (0.08, 1.0), (1.0, 0.0))
TACTIC_ITERATIONS = 12
# Iterations without progress that end a search: one that has made some, and one that has not.
PATIENCE, LAST_PATIENCE = 36, 72
DROP_EVERY = 3  # iterations, while the limit on choices is reached
ANY_UTILISATION = 1e100


class Auction(Auctioneer):
    """Mixed in before the referee that proves the bound, which is `done` once it can add little.

    Its view has the arcs' capacities, the `allowed_gap`, and `most_choices`, which limits how many
    choices may differ from the plain ones.
    """

    is_priced: bool  # the links' prices prove the bound, and so make sense as tolls

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._begin()

    def change(self, view: View) -> None:
        super().change(view)
        self._begin()

    def _begin(self) -> None:
        self.stage, self.bound = PROVE, 0.0
        self.best, self.changes = inf, inf  # the peak of the best answer, and its changed choices
        self.idle, self.tactic, self.has_progressed = 0, 0, False

    def review(self, board: Reading, role: str | None) -> Verdict:
        if role == "link" and self.stage == PROVE:
            return super().review(board, role)
        if role == "link":
            return Verdict({"order": self._order_if_due(board)})
        if self.stage == PROVE:
            return self._review_proof(board)
        if not self._is_obeyed(board):
            return Verdict({"order": tuple(self.order)})
        if self.stage == REST:
            return Verdict({"order": tuple(self.order)}, done=True)
        objective = self._peak_if_best(board)
        self._follow_order(board, objective is not None)
        return Verdict({"order": tuple(self.order)}, objective)

    def _review_proof(self, board: Reading) -> Verdict:
        verdict = super().review(board, "commodity")._replace(objective=self._peak_if_best(board))
        self.bound = verdict.bound or self.bound
        if self._is_within_gap(self.best):
            self._recall(TIDY if self.changes else REST, keep=True)  # as after an agent's return
        elif verdict.done:
            self._search(board, keep=True)
        else:
            return verdict
        return verdict._replace(notice={"order": tuple(self.order)}, done=False)

    def _peak_if_best(self, board: Reading) -> float | None:
        """Return the peak of the present choices, if they are the best answer so far."""
        peak = self._peak_carried(board)
        changes = float(board["census"][0, 1])
        if self.stage == TIDY:
            is_best = changes < self.changes and peak <= self._ceiling() * (1 + 1e-9)
        else:
            is_best = peak < self.best * (1 - PROGRESS * self.view.allowed_gap) or (
                peak < self.best and self._is_within_gap(peak)
            )
        if not is_best or self._room(board) < 0:
            return None
        self.best, self.changes = peak, changes
        return peak

    def _follow_order(self, board: Reading, keep: bool) -> None:
        """Give the order that comes after the one that all have obeyed."""
        order = self.order
        if keep:
            self.idle, self.has_progressed = 0, True
        if following := self._next_step(board, self._room(board)):
            self._give(following._replace(keep=keep))
        elif self.stage == SEARCH:
            self._go_on_searching(board, keep)
        elif order.step != BID:
            iteration = 0 if order.step == RECALL else order.iteration + 1
            self._give(Order(0, BID, REVERT, iteration, self._ceiling(), keep, self._room(board)))
        elif self._is_within_gap(self.best):
            self._recall(REST, keep)
        else:
            self._search(board, keep)

    def _search(self, board: Reading, keep: bool) -> None:
        self.stage, self.idle, self.tactic, self.has_progressed = SEARCH, 0, 0, False
        self._ask_for_bids(board, 0, keep)

    def _go_on_searching(self, board: Reading, keep: bool) -> None:
        self.idle += 1
        if self.idle % TACTIC_ITERATIONS == 0:
            self.tactic = (self.tactic + 1) % len(TACTICS)
        if self._is_within_gap(self.best) or (self.has_progressed and self.idle > PATIENCE):
            self._recall(TIDY, keep)
        elif self.idle > LAST_PATIENCE:
            self._recall(REST, keep)
        else:
            self._ask_for_bids(board, self.order.iteration + 1, keep)

    def _ask_for_bids(self, board: Reading, iteration: int, keep: bool) -> None:
        room, (reach, toll) = self._room(board), TACTICS[self.tactic]
        if room < 0:  # an agent has lost its state, and come back with its first choices
            aim, target = DROP, ANY_UTILISATION
        else:
            aim = DROP if room < 1 and iteration % DROP_EVERY == 1 else RELIEVE
            lowest = self._above_bound(AIMED_AT) or self.best / 1000  # unlimited links allow 0
            target = max(lowest, (1 - reach) * self.best + reach * self.bound)
        self._give(
            Order(0, BID, aim, iteration, target, keep, room, toll if self.is_priced else 0.0)
        )

    def _recall(self, stage: int, keep: bool) -> None:
        self.stage = stage
        self._give(self.order._replace(step=RECALL, keep=keep))

    def _room(self, board: Reading) -> float:
        return float(self.view.most_choices - board["census"][0, 0])

    def _above_bound(self, gaps: float) -> float:
        return self.bound * (1 + gaps * self.view.allowed_gap)

    def _ceiling(self) -> float:
        """Return the utilisation up to which tidying may fill the arcs."""
        return max(self.best, self._above_bound(FILLED)) or 1 / ANY_UTILISATION

    def _is_within_gap(self, peak: float) -> bool:
        return peak <= self._above_bound(ALLOWED)
