"""The commodity of a deployable run.

It has two routings: fractions on any paths, which prove the bounds, and the one to deploy, which
changes only by bidding.
"""

from math import ceil, inf
from typing import Any

import numpy as np

from agent.kernels.choices import ROUNDING, distances
from agent.kernels.forest import Forest, Held, sums_along
from agent.kernels.paths import used_rows
from agent.kernels.reroutes import NEW, SLIVER, Arcs, Terms, best_moves, survey, worst_along
from agent.kernels.rounding import round_off
from agent.kernels.search import NONE, Floats
from agent.kernels.sums import sum_by
from agent.program import Posts, Reading, Sparse, View
from agent.programs.routing import forests
from agent.programs.routing.bidder import Bidder, Bids, Moves, largest
from agent.programs.routing.bidding import BID, RECALL, RELIEVE, Order, scale_of
from agent.programs.routing.forests import owners, with_rates
from agent.programs.routing.keeping import Keeper
from agent.programs.routing.rules import PROVE, Charges, Rules

SEARCHES = 1000  # in an iteration, by all commodities together
LEAST_GAIN = 1e-3  # of the charge for a path
OPEN_TOLL = 0.9  # the part of its toll that an arc takes even while it has room
FORBIDDING = 1e30  # times the usual fine


class Rerouter(Bidder, Keeper):
    """Mixed in before a problem's `Keeper`, whose `hold` calls `settle`."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.least = self._least_delays()
        self.routing: Held = self.paths
        self.placed = self.kept_placed = np.zeros(0)  # each path's share in the routing in place
        self.is_newcomer = self.is_unposted = True
        if hasattr(view, "given"):
            self.kept = self._given()
        self._rehearse()

    def change(self, view: View) -> None:
        super().change(view)
        self.least = self._least_delays()

    # What a problem supplies.

    def fractional_step(self, board: Reading, rules: Rules, stretch: float) -> Posts:
        """Take a step of the fractional method, with a price on delay."""
        raise NotImplementedError

    def fractions(self) -> Held:
        """Return the answer of the fractional method."""
        raise NotImplementedError

    def units(self) -> Floats:
        """Return the traffic that a rate of 1 stands for, for each commodity."""
        raise NotImplementedError

    def freedom(self, sent: Floats, spare: float) -> tuple[Floats, Floats]:
        """Return the least and the most that each may send, if so much benefit can be spared."""
        raise NotImplementedError

    def benefits(self) -> Floats:
        """Return the benefit of a unit of each commodity's traffic."""
        raise NotImplementedError

    def fitted(self, board: Reading) -> Held:
        """Return the answer that the routing gives, at the present loads."""
        return self.routing

    def keep(self) -> None:
        super().keep()
        self.kept_placed = self.placed

    def in_place(self) -> Held:
        """Also close the paths that the limits forbid."""
        paths, view = super().in_place(), self.view
        rate, owner = Forest(*paths).rate * ~self._is_too_long(paths), owners(paths)
        largest_first = np.lexsort((-rate, owner))
        place = np.arange(len(rate)) - Forest(*paths).first_path[owner]
        rate[largest_first[place >= view.max_paths]] = 0
        return with_rates(paths, rate)

    def settle(self, mended: Held) -> Posts:
        """Take a mended routing as the one in place, and as the answer."""
        self.is_newcomer, self.bids = self.kept is None, None
        self.routing = self.shown = mended
        # The mended paths are those of the kept that are open and in use, and then any new ones.
        old, rate = self.in_place(), Forest(*(self.kept or self.in_place())).rate
        owner, is_used, count = owners(old), Forest(*old).rate > 0, len(self.least)
        shares = rate[is_used] / sum_by(owner, rate, count)[owner[is_used]]
        self.placed = np.zeros(len(Forest(*mended).rate))
        self.placed[np.isin(owners(mended), owner[is_used])] = shares
        return {"survey": self._survey(self.shown, self.placed)}

    def work(self, board: Reading) -> Posts:
        if "order" in board.notice:
            return self._bidding_step(board)
        rules = Rules(*board.notice["rules"])
        stretch = inf if rules.stage == PROVE else self.view.max_stretch
        if stretch < inf:
            self.abandon(self._is_too_long(self.paths))
        posts, fractions = self.fractional_step(board, rules, stretch), self.fractions()
        unplaced = np.zeros(len(Forest(*fractions).rate))
        if rules.answers:
            self.shown, self.routing, self.placed = fractions, fractions, unplaced
        return {**posts, "survey": self._survey(fractions, unplaced)}

    def _bidding_step(self, board: Reading) -> Posts:
        if not (order := self.new_order(board)):
            return {}
        posts = dict(self.obey(board, order))
        if self.is_unposted:
            load = forests.loads(self.routing, self._traffic(self.routing), len(self.view.delay))
            posts["carried"] = Sparse(*used_rows(load.reshape(-1, 1).copy()))
            self.shown, self.is_unposted = self.routing, False
        if order.step == BID:
            self.shown = self.fitted(board)
        if order.step == BID or "carried" in posts:
            posts["survey"] = self._survey(self.shown, self.placed)
        return posts

    def start_over(self, order: Order) -> None:
        """Go back to the best answer, or else round the fractions.

        A demand stays split if one path could raise an arc's level by more than the order's room.
        """
        self.is_unposted = True
        if order.step == RECALL:
            self.routing = self.kept or self.routing
            self.placed = self.kept_placed if self.kept else self.placed
            return
        paths = Forest(*self.fractions())
        rate = paths.rate.copy()
        owner, traffic, count = owners(paths), self._traffic(paths), len(self.least)
        sent = sum_by(owner, traffic, count)
        # Rounding changes a path's traffic by about this much, and its narrowest arc feels it most.
        jump = np.minimum(traffic, sent[owner] - traffic)
        rise = jump * worst_along(tuple(paths), scale_of(self.view.capacity, order.target))
        is_large = sum_by(owner, rise > order.room, count) > 0
        most_paths = np.where(is_large, self.view.max_paths, 1.0)
        round_off(paths.first_path, rate, most_paths, self.luck(order))
        self._take(with_rates(tuple(paths), rate), np.zeros(len(rate)))

    def bid(self, board: Reading, order: Order) -> Bids | None:
        view, charges, luck = self.view, Charges(*board.notice["charges"]), self.luck(order)
        arcs, terms = self._arcs(board, order, charges), self._terms(charges)
        sent = sum_by(owners(self.routing), self._traffic(self.routing), len(luck))
        least, most = self.freedom(sent, order.room)
        worth = charges.worth * self.benefits()
        hope = self._hopes(order, arcs, charges, worth, most - sent)
        some = np.flatnonzero(hope > LEAST_GAIN * charges.path)
        quota = ceil(SEARCHES * len(luck) / view.demands)
        if not len(some := np.sort(some[np.argsort(luck[some] / hope[some])[:quota]])):
            return None
        table = np.column_stack([self.units(), least, most, worth, luck])[some]
        routing = self.choices, self.routing, self.placed, view.delay
        gain, paths, amounts, routes = best_moves(*routing, arcs, terms, some, table)
        pays = gain > LEAST_GAIN * charges.path
        moves = _moves(some[pays], paths[pays], amounts[pays], routes[pays], len(view.delay))
        room, _, fine = arcs
        cleared = np.minimum(-moves.change, -room[moves.arc]).clip(0)
        relieved, relief = largest(moves, fine[moves.arc] * cleared)
        filled = largest(moves, moves.change / np.maximum(room[moves.arc], 1e-100))[0]
        out, into = moves.choices[1].T
        return Bids(
            moves,
            gain[pays] * (1 + 1e-6 * luck[moves.demands]),  # no ties
            np.where(relief > 0, relieved, filled),
            relief > 0,
            (out - into).clip(0) * self.benefits()[moves.demands],
        )

    def make(self, moves: Moves, goes: np.ndarray) -> None:
        paths, amounts, routes = (column[goes] for column in moves.choices)
        demands, rate = moves.demands[goes], Forest(*self.routing).rate.copy()
        unit = self.units()[demands]
        for side, sign in enumerate((-1, 1)):
            is_held = paths[:, side] >= 0
            path, own_unit = paths[is_held, side], unit[is_held]
            rate[path] = (rate[path] * own_unit + sign * amounts[is_held, side]) / own_unit
        is_new = paths[:, 1] == NEW
        # Turn each route round, and keep one NONE after it.
        ahead = np.roll(routes[is_new, 1, ::-1], -1, axis=1)
        arcs = ahead[(ahead != NONE) | (np.arange(ahead.shape[1]) == ahead.shape[1] - 1)]
        new = forests.spelled_out(
            len(self.least), demands[is_new], arcs, (amounts[:, 1] / unit)[is_new]
        )
        routing, order = forests.joined(with_rates(self.routing, rate), new)
        self._take(routing, np.concatenate([self.placed, np.zeros(is_new.sum())])[order])

    def _take(self, routing: Held, placed: Floats) -> None:
        """Hold the paths that are in use, and those in place to go back to."""
        is_needed = (Forest(*routing).rate > 0) | (placed > 0)
        self.routing, self.placed = forests.selected(routing, is_needed), placed[is_needed]
        self.is_unposted = True

    def _arcs(self, board: Reading, order: Order, charges: Charges) -> Arcs:
        capacity, toll = self.view.capacity, charges.toll * board["offer"][:, 0]
        room = np.where(np.isinf(capacity), 1e200, order.target * capacity - board["carried"])
        if order.aim != RELIEVE:
            return room.clip(0), 0 * toll, np.full(len(toll), FORBIDDING * charges.fine)
        weight = 1 + board["ruling"][:, 0]
        return room, OPEN_TOLL * toll, weight * (charges.fine + (1 - OPEN_TOLL) * toll)

    def _hopes(
        self, order: Order, arcs: Arcs, charges: Charges, worth: Floats, unsent: Floats
    ) -> Floats:
        """Estimate from above what each demand could gain. It is 0 for those that are to stay."""
        paths, (room, toll, fine), count = self.routing, arcs, len(self.least)
        owner, traffic = owners(paths), self._traffic(paths)
        price = self.view.delay + toll + fine * (room < 0)
        least = np.minimum(distances(self.choices, price, self.view.max_stretch), 1e100)
        saving = (
            sums_along(paths, price) - np.where(worth > 0, np.minimum(least, worth), least)[owner]
        )
        sent = sum_by(owner, traffic, count)
        shifted = (traffic - self.placed * sent[owner]).clip(0)
        hope = sum_by(owner, traffic * saving + charges.move * shifted, count)
        hope += SLIVER * charges.path * (sum_by(owner, traffic > 0, count) > 1)
        if order.aim == RELIEVE:
            excess = sums_along(paths, fine * (-room).clip(0)) * (traffic > 0)
            hope = np.minimum(hope, sum_by(owner, excess, count))
        elif charges.move:
            return hope * (sum_by(owner, shifted, count) > 1e-9 * sent)
        return hope + unsent.clip(0) * (worth - least).clip(0)

    def _terms(self, charges: Charges) -> Terms:
        return charges.path, charges.move, self.view.max_paths, self.view.max_stretch

    def _survey(self, paths: Held, placed: Floats) -> tuple[Any, ...]:
        view, traffic = self.view, self._traffic(paths)
        delay, limits = sums_along(paths, view.delay), (0.0, 0.0, view.max_paths, view.max_stretch)
        sums = survey(Forest(*paths).first_path, traffic, placed, delay, self.least, limits)
        return *sums, (self.benefits()[owners(paths)] * traffic).sum(), self.is_newcomer

    def _traffic(self, paths: Held) -> Floats:
        return self.units()[owners(paths)] * Forest(*paths).rate

    def _is_too_long(self, paths: Held) -> np.ndarray:
        if self.view.max_stretch == inf:
            return np.zeros(len(Forest(*paths).rate), bool)
        longest = self.view.max_stretch * ROUNDING * self.least[owners(paths)]
        return sums_along(paths, self.view.delay) > longest

    def _least_delays(self) -> Floats:
        """Find each commodity's least delay over all paths, whatever max_hops and the tunnels."""
        view, graph = self.view, tuple(self.view.graph._replace(max_hops=0))
        return distances((graph, view.source, view.target, None), view.delay, inf)

    def _rehearse(self) -> None:
        """Call the kernels of bidding on nothing, so that a host compiles them before it forks."""
        paths, delay, none = self.routing, self.view.delay, np.zeros(0)
        market = (delay, delay, delay), self._terms(Charges())
        best_moves(self.choices, paths, none, delay, *market, np.zeros(0, int), np.zeros((0, 5)))
        round_off(Forest(*paths).first_path, none, none, none)
        worst_along(paths, delay)

    def _given(self) -> Held:
        """Unpack the routing that the run starts from."""
        packed, rates = self.view.given, self.view.given_rates
        arcs = np.frombuffer(b"".join(packed), "<i4").astype(np.int32)
        owner = np.repeat(np.arange(len(packed)), [len(own) // 8 for own in rates])
        rate = np.frombuffer(b"".join(rates), "<f8").astype(float)
        return forests.spelled_out(len(packed), owner, arcs, rate)


def _moves(demands: Any, paths: Any, amounts: Floats, routes: Any, arcs: int) -> Moves:
    """Work out how the moves that `best_moves` has found would change the loads."""
    routes = np.where(np.logical_or.accumulate(routes == NONE, axis=2), NONE, routes)
    mover, side, hop = np.nonzero(routes != NONE)
    cells, cell = np.unique(mover * arcs + routes[mover, side, hop], return_inverse=True)
    change = sum_by(cell, (2 * side - 1) * amounts[mover, side], len(cells))
    entries = (*np.divmod(cells[change != 0], arcs), change[change != 0])
    return Moves(demands, (paths, amounts, routes), *entries)
