"""Which letters a fault hits, and how long they take from one router to another."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from billboard.plan import Aim, Mailbox
from launcher.jobs.targets import Members
from launcher.model.delays import link_delays
from launcher.model.distances import distances
from launcher.model.errors import ConfigKeyError, Key
from launcher.model.instance import Floats, Indices, Network
from launcher.model.settings import Fault
from launcher.problems.interface import Deal


def aims_of(
    fault: Fault, key: Key, members: Members, deal: Deal, network: Network
) -> tuple[dict[str, Aim], dict[str, Aim]]:
    """Find the letters that a fault hits in the best-effort mailboxes, and in the reliable ones.

    A fault on messages already covers the reliable letters that those carry.
    """
    best_effort: dict[str, Aim] = {}
    reliable: dict[str, Aim] = {}
    boxes = [channel for channel in deal.channels if isinstance(channel, Mailbox)]
    for box in boxes if fault.hits_letters else ():
        senders = set() if fault.direction == "to-agent" else members[box.writer]
        recipients = set() if fault.direction == "to-billboard" else members[box.reader]
        is_placed = fault.picks_routers or fault.link_delay
        pairs = _pairs(fault, key, box, deal, network) if is_placed else None
        if (senders or recipients) and pairs != {} and (box.best_effort or not fault.hits_messages):
            aims = best_effort if box.best_effort else reliable
            aims[box.name] = Aim(senders, recipients, fault.ms / 1000, pairs)
    if not (fault.hits_messages or best_effort or reliable):
        way = "between the two sides" if fault.side else fault.way or "to or from its target"
        cause = f"no letters can pass {way}" if boxes else "this problem sends no letters"
        raise ConfigKeyError((*key, "between") if fault.between else key, cause)
    if reliable and (fault.nth or fault.for_rounds):
        name = "nth" if fault.nth else "for_rounds"
        raise ConfigKeyError((*key, name), "it needs letters that are best-effort")
    return best_effort, reliable


def _pairs(
    fault: Fault, key: Key, box: Mailbox, deal: Deal, network: Network
) -> dict[tuple[int, int], float]:
    """Return each sender and recipient whose letters are hit, with the seconds that those take."""
    places = {agents.role: agents.at for agents in deal.agents}
    start, end = places[box.writer], places[box.reader]
    if start is None or end is None:
        raise ConfigKeyError(key, "the agents of this problem do not sit at routers; see `at`")
    ends = {network.node_named(name, (*key, "between")) for name in fault.between or ()}
    side = {network.node_named(name, (*key, "side")) for name in fault.side or ()}

    def agents_at(at: Indices, role: str) -> list[int]:
        name = getattr(fault, role)
        only = None if name is None else network.node_named(name, (*key, role))
        return [i for i, n in enumerate(at) if (n in ends or not ends) and only in (None, n)]

    senders, recipients = agents_at(start, "sender"), agents_at(end, "recipient")
    if box.neighbours is None:
        pairs = list(product(senders, recipients))
    else:
        pairs = [(sender, int(other)) for sender in senders for other in box.neighbours[sender]]
    allowed = set(recipients)
    pairs = [(s, r) for s, r in pairs if r in allowed]
    pairs = [(s, r) for s, r in pairs if not side or (start[s] in side) != (end[r] in side)]
    pairs = [(s, r) for s, r in pairs if not ends or {start[s], end[r]} == ends]
    ms = np.full(len(pairs), float(fault.ms))
    if fault.link_delay and pairs:
        hops = [(start[sender], end[recipient]) for sender, recipient in pairs]
        ms += _link_ms(network, hops, (*key, "link_delay"))
    return dict(zip(pairs, (ms / 1000).tolist(), strict=True))


def _link_ms(network: Network, hops: list[tuple[int, int]], key: Key) -> Floats:
    """Return the milliseconds of each hop.

    Neighbours use their own link, even if there is a quicker way round.
    """
    delay, own = _delays(network, key), {}
    for arc in np.argsort(-delay):
        own[network.tail[arc], network.head[arc]] = delay[arc]
    quickest = travel_ms(network, [start for start, _ in hops], [end for _, end in hops], key)
    found = [own.get(hop, own.get(hop[::-1], ms)) for hop, ms in zip(hops, quickest, strict=True)]
    if np.isinf(found).any():
        start, end = (network.nodes[node] for node in hops[np.argmax(found)])
        raise ConfigKeyError(key, f"letters pass from {start} to {end}, but no path does")
    return np.array(found)


def travel_ms(network: Network, start: ArrayLike, end: ArrayLike, key: Key) -> Floats:
    """Return the milliseconds by the quickest path from each start to its end, using links in
    either direction."""
    delay = _delays(network, key)
    tail, head = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
    ends = np.asarray(start), np.asarray(end)
    return distances(len(network.nodes), tail, head, np.r_[delay, delay], *ends)


def _delays(network: Network, key: Key) -> Floats:
    if (delays := link_delays(network)).basis == "weight":
        raise ConfigKeyError(key, "the network has no delays, lengths or geographic coordinates")
    return delays.of_arcs
