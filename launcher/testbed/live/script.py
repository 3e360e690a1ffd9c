"""What a live trial's testbed is told: its wires, the events, and each routing as it comes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from launcher.jobs.events import epochs
from launcher.jobs.job import Job
from launcher.model.errors import InputError
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Instance, Network
from launcher.model.settings import Event
from launcher.problems.interface import Traffic
from launcher.testbed import wiring
from launcher.testbed.trial import LIVE_BUCKET_SECONDS, LiveTrial, Order, Split
from launcher.testbed.wiring import LinkDelays


class Moment(NamedTuple):
    """The network and the demands from some time on, including demands that are cut off."""

    at: float
    instance: Instance
    event: str = ""


def moments_of(job: Job) -> list[Moment]:
    """List the start of a job's traffic, and each moment at which it has events."""
    return [Moment(0.0, job.instance)] + [
        Moment(due[0].moment, instance, ", ".join(map(_name, due)))
        for due, instance in epochs(job.instance, job.config)
    ]


def _name(event: Event) -> str:
    return f"{event.kind} {event.node or f'{event.source} → {event.target}'}"


def _shaped(network: Network, at_first: Network, chosen: Floats) -> Network:
    """Return the network as the testbed shapes it.

    An arc has the capacity that the problem chose for the testbed, until an event changes it.
    """
    is_unchanged = np.isclose(network.capacity, at_first.capacity, 0, 0, equal_nan=True)
    capacity = np.where(is_unchanged, chosen, network.capacity)
    return replace(network, capacity=np.nan_to_num(capacity, nan=np.inf, posinf=np.inf))


class Script:
    """It remembers the rates that it has ordered, so that shortest paths can carry the same."""

    def __init__(
        self, moments: Sequence[Moment], delays: LinkDelays, traffic: Traffic, carries_all: bool
    ) -> None:
        self.moments, self.delays, self._carries_all = moments, delays, carries_all
        self._walks = traffic.walks
        networks, first = [moment.instance.network for moment in moments], traffic.flows
        self._networks = [_shaped(each, networks[0], traffic.capacity) for each in networks]
        self.remark = f"{traffic.remark} {delays.remark}".strip()
        ever = np.max([network.capacity for network in self._networks], axis=0)
        self._widest = replace(self._networks[0], capacity=ever)
        self.arcs = np.flatnonzero(ever > 0)
        self._wire_of = (np.cumsum(ever > 0) - 1).tolist()
        self.scale = self._scale(first)
        crowd = np.bincount(first.links, minlength=len(ever))[self.arcs]
        self._chosen = traffic.capacity
        self._shape = self.arcs, self.scale, delays.emulated, crowd, LIVE_BUCKET_SECONDS
        self._wires = [wiring.shaped_wires(network, *self._shape) for network in self._networks]
        self._splits: list[Split] = [[]] * len(first)
        self._rates = np.zeros(len(first))
        self._rate_orders: list[Order] = []
        self._known_paths: dict[tuple[int, ...], list[int]] = {}

    def trial(self, seconds: float, orders: list[Order]) -> LiveTrial:
        """Make a trial of the events and of these orders."""
        events = [
            Order(moment.at, [(n, wire) for n, wire in enumerate(after) if wire != before[n]])
            for moment, (before, after) in zip(self.moments[1:], pairwise(self._wires), strict=True)
        ]
        events += self._offers()
        routers, commodities = len(self._widest.nodes), len(self._rates)
        return LiveTrial(
            routers, self._wires[0], commodities, events + orders, seconds, self._walks
        )

    def _offers(self) -> list[Order]:
        """Order each moment's demands, for senders that offer all of theirs."""
        return [
            Order(at, rates=list(enumerate((instance.demands.amount * self.scale).tolist())))
            for at, instance, _ in (self.moments if self._carries_all else ())
        ]

    def require_wires(self, moments: Sequence[Moment]) -> None:
        """Refuse moments in which a link works that the testbed was built without."""
        for moment in moments:
            if (moment.instance.network.capacity[self._widest.capacity == 0] > 0).any():
                raise InputError("the testbed has no wire for a link that had no capacity")

    def amend(self, moments: Sequence[Moment], since: float) -> list[Order]:
        """Take other moments from some time on, and return the orders that overrule the earlier."""
        first, earlier = moments[0].instance.network, self._wires
        self.moments = moments
        self._networks = [_shaped(each.instance.network, first, self._chosen) for each in moments]
        self._wires = [wiring.shaped_wires(network, *self._shape) for network in self._networks]
        versions = enumerate(zip(*earlier, *self._wires, strict=True))
        changing = [number for number, wires in versions if len(set(wires)) > 1]
        orders = [
            Order(moment.at, [(number, wires[number]) for number in changing])
            for moment, wires in zip(moments, self._wires, strict=True)
        ]
        return [order for order in orders + self._offers() if order.at >= since]

    def steer(self, at: float, flows: Flows) -> Order:
        """Make the order that takes the senders to these flows.

        A commodity with no flow keeps its paths, and so goes on sending into a failed link if its
        sender does not listen.
        """
        first_path, first_link = flows.first_path.tolist(), flows.first_link.tolist()
        arcs, totals = flows.links.tolist(), flows.totals()
        shares = (flows.rate / np.where(totals > 0, totals, 1)[flows.owner]).tolist()
        splits = []
        for commodity in np.flatnonzero(totals > 0).tolist():
            split = [
                (self._wires_of(arcs[first_link[p] : first_link[p + 1]], commodity), shares[p])
                for p in range(first_path[commodity], first_path[commodity + 1])
                if shares[p] > 0
            ]
            if split != self._splits[commodity]:
                self._splits[commodity] = split
                splits.append((commodity, split))
        return Order(at, rates=self._new_rates(at, totals), splits=splits)

    def on_shortest_paths(self, detection: float) -> list[Order]:
        """Order the same rates, on paths that are recomputed as soon as an event is detected."""
        orders, demands, before = list(self._rate_orders), self.moments[0].instance.demands, None
        for number, (moment, network) in enumerate(zip(self.moments, self._networks, strict=True)):
            paths = wiring.baseline_paths(network, demands.source, demands.target, demands.routes)
            splits = [
                (commodity, [([self._wire_of[arc] for arc in path], 1.0)])
                for commodity, path in enumerate(paths)
                if path and (before is None or path != before[commodity])
            ]
            orders.append(Order(moment.at + detection if number else 0.0, splits=splits))
            before = paths
        return orders

    def _new_rates(self, at: float, totals: Floats) -> list[tuple[int, float]]:
        changed = [] if self._carries_all else np.flatnonzero(totals != self._rates).tolist()
        if rates := [(commodity, float(totals[commodity] * self.scale)) for commodity in changed]:
            self._rates = totals
            self._rate_orders.append(Order(at, rates=rates))
        return rates

    def _wires_of(self, arcs: list[int], commodity: int) -> list[int]:
        if (key := tuple(arcs)) not in self._known_paths:
            owner = self.moments[0].instance.demand_name(commodity)
            wiring.require_path(self._widest, arcs, owner, self._walks)
            self._known_paths[key] = [self._wire_of[arc] for arc in arcs]
        return self._known_paths[key]

    def _scale(self, first: Flows) -> float:
        """Choose the bytes a second for each unit of rate.

        The machine must keep pace with the most traffic that the events can bring.
        """
        totals, crossing = first.totals(), first.loads(len(self._widest)).sum()
        amounts = np.array([moment.instance.demands.amount for moment in self.moments])
        added = np.nan_to_num(amounts - amounts[0]).clip(0).sum(axis=1).max()
        growth = 1 + added / totals.sum()
        if not self._carries_all:  # the agents admit no more than the links carry
            start, ever = self._networks[0].capacity, self._widest.capacity
            limited = np.isfinite(ever)
            growth += (ever[limited] - start[limited]).sum() / crossing
            growth = min(growth, max(1.0, ever.sum() / crossing))
        return wiring.bytes_per_unit(growth * totals.sum(), growth * crossing)
