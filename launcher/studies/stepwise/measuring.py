"""From the agents' answers to a step's record: the check first, and then the comparisons."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from billboard.state import Best
from launcher.jobs.events import without_the_dead
from launcher.jobs.job import Job, users_code
from launcher.model.errors import Rejected
from launcher.model.flows import Flows
from launcher.model.forwarding import route
from launcher.model.instance import Floats, Instance, Network
from launcher.model.result import Result, Seconds, relative_gap
from launcher.model.study import Step
from launcher.problems.common.tunnels import given_routing
from launcher.problems.interface import Findings
from launcher.runs.history import dead_of
from launcher.runs.verification import check_answer
from launcher.studies.stepwise.kind import Scene
from launcher.studies.stepwise.store import Record


class Routed(NamedTuple):
    """The flows of a step, and the amounts that its demands asked for."""

    flows: Flows
    amount: Floats


class Found(NamedTuple):
    """The agents' answer for one step, as yet unchecked, and what it took."""

    best: Best
    findings: Findings
    rounds: int
    seconds: float


def settled(job: Job, scene: Scene) -> Instance:
    """The instance as the agents get it, without the demands that are cut off."""
    with users_code(job.config):
        return job.problem.after_events(scene.instance, job.config) if scene.step else job.instance


def measure(
    job: Job, scene: Scene, instance: Instance, found: Found, earlier: Routed | None
) -> tuple[Record, Routed | None]:
    """Raises Rejected if the answer does not hold. A problem with no flows gets no comparisons."""
    instance = without_the_dead(instance, dead_of(job.plan, found.best))
    network, demands = instance.network, instance.demands
    try:
        result = _checked(job, instance, found)
    except Rejected as error:
        raise Rejected(f"the answer for {scene.label} failed its check: {error}") from None
    with users_code(job.config):
        traffic = job.problem.traffic(instance, result)
    flows = traffic.flows if traffic and len(traffic.flows) == len(demands) else None
    load = before = shortest = ecmp = np.zeros(0)
    moved, interrupted = None, 0.0
    if flows is not None:
        load = flows.loads(len(network))
        shortest, ecmp = route(network, demands.source, demands.target, flows.totals())
        if earlier:
            before, interrupted = unreacted(earlier, instance)
            moved = part_moved(earlier.flows, flows, len(network))
    elif len(result.links) == len(network):
        load = np.array([link.load for link in result.links])
    # A demand with no limit counts for what it was getting.
    asked = scene.instance.demands.amount
    getting = earlier.flows.totals() if earlier else flows.totals() if flows else 0.0
    asked = np.where(np.isfinite(asked), asked, getting)
    step = Step(
        **result.model_dump(include={"objective", "bound", "gap", "bound_checked"}),
        rounds=found.rounds,
        seconds=found.seconds,
        step=scene.step,
        label=scene.label,
        converged=found.best.proven,
        utilisation=_peak(network, load),
        before=_peak(network, before),
        shortest_paths=_peak(network, shortest),
        ecmp=_peak(network, ecmp),
        moved=moved,
        demand=asked.sum(),
        lost_demand=asked[demands.amount == 0].sum(),
        interrupted=interrupted,
    )
    return Record(step, load, before), Routed(
        flows, scene.instance.demands.amount
    ) if flows else None


def _checked(job: Job, instance: Instance, found: Found) -> Result:
    with users_code(job.config):
        answer = job.problem.assemble(instance, job.config, found.findings)
    parts: dict[str, Any] = dict(answer) | {"excluded": instance.excluded + answer.excluded}
    result = Result(
        **parts,
        problem=job.config.problem,
        method=job.config.method,
        status="converged" if found.best.proven else "stopped",
        gap=relative_gap(answer.objective, answer.bound),
        rounds=found.rounds,
        agents=job.agents,
        processes=job.plan.processes,
        hosts={},
        seconds=Seconds(startup=0, rounds=found.seconds, total=found.seconds),
        messages=0,
        bytes=0,
        faults={},
    )
    return check_answer(job.config, job.problem, instance, result)


def unreacted(earlier: Routed, instance: Instance) -> tuple[Floats, float]:
    """The loads while every demand keeps its shares, and the traffic that has no path meanwhile.

    A demand sends the same part of its amount as it did, over those of its paths that survive. One
    that had no traffic, and so no paths, takes the way that it would without the agents.
    """
    (flows, was), network, now = earlier, instance.network, instance.demands.amount
    sent, is_limited = flows.totals(), np.isfinite(was) & (was > 0)
    growth = np.divide(now, was, out=np.ones(len(was)), where=is_limited & np.isfinite(now))
    offered = np.fmin(sent * growth, now)
    rate = flows.rate * ~flows.tree.along(network.capacity == 0, np.logical_or)
    left = np.bincount(flows.owner, rate, len(flows))
    spread = np.divide(offered, left, out=np.zeros(len(left)), where=left > 0)
    load = flows.tree.loads(rate * spread[flows.owner], len(network))
    if (is_new := (was == 0) & (now > 0) & np.isfinite(now)).any():
        admitted = sent[is_limited].sum() / was[is_limited].sum() if is_limited.any() else 1.0
        load += _by_default(instance, np.where(is_new, admitted * now, 0.0))
    return load, float(offered[left == 0].sum())


def _by_default(instance: Instance, amount: Floats) -> Floats:
    network, demands, load = instance.network, instance.demands, np.zeros(len(instance.network))
    if demands.routes:
        for row in np.flatnonzero(amount).tolist():
            load[demands.routes[row]] += amount[row]
    elif instance.tunnels is not None:
        new = replace(instance, demands=replace(demands, amount=amount))
        load += given_routing(instance).carry(new).loads(len(network))
    else:
        rows = amount > 0
        load += route(network, demands.source[rows], demands.target[rows], amount[rows]).shortest
    return load


def part_moved(earlier: Flows, flows: Flows, arcs: int) -> float:
    """The part of the traffic that is on another path than its earlier shares would put it on."""
    if not flows.rate.any():
        return 0.0
    # A path is known by a sum of random numbers, which spares spelling out its hops.
    marks = np.random.default_rng(0).integers(2**62, size=arcs + len(flows))
    keys = [each.tree.along(marks[:arcs]) + marks[arcs + each.owner] for each in (earlier, flows)]
    order = (key := np.concatenate(keys)).argsort()
    firsts = np.flatnonzero(np.diff(key[order], prepend=-1))
    was, now = earlier.totals(), flows.totals()
    scale = np.divide(now, was, out=np.zeros(len(now)), where=was > 0)
    rates = -earlier.rate * scale[earlier.owner], flows.rate * (was > 0)[flows.owner]
    gained = np.add.reduceat(np.concatenate(rates)[order], firsts)
    return float(gained[gained > 0].sum() / now.sum())


def _peak(network: Network, load: Floats) -> float | None:
    limited = network.capacity > 0
    if not len(load) or not limited.any():
        return None
    return float((load[limited] / network.capacity[limited]).max())
