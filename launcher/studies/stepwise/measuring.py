"""From the agents' answers to a step's record: the check first, and then the comparisons."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from billboard.journal import Journal
from billboard.state import Best, Start
from launcher.jobs.events import without_the_dead
from launcher.jobs.job import Job, users_code
from launcher.model.errors import Rejected
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Instance, Network
from launcher.model.routing import given_routing, over_surviving_paths, part_moved
from launcher.model.shortest_paths import forwarded_loads
from launcher.model.study import Step
from launcher.model.utilisation import peak_utilisation
from launcher.problems.interface import Findings
from launcher.runs.answers import check_answer, gather, result_of
from launcher.runs.history import dead_of
from launcher.runs.walk import JournalWalk
from launcher.studies.stepwise.kind import Scene
from launcher.studies.stepwise.store import StepRecord


class FlowsInUse(NamedTuple):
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
    """Return the instance as the agents get it, without the demands that are cut off."""
    with users_code(job.config):
        return job.problem.after_events(scene.instance, job.config) if scene.step else job.instance


def measure(
    job: Job, scene: Scene, instance: Instance, found: Found, earlier: FlowsInUse | None
) -> tuple[StepRecord, FlowsInUse | None]:
    """Check a step's answer, and compare it with the routings before and beside it.

    Raises Rejected if the answer does not hold. A problem with no flows gets no comparisons.
    """
    instance = without_the_dead(instance, dead_of(job.plan, found.best))
    network, demands = instance.network, instance.demands
    try:
        status = "converged" if found.best.proven else "stopped"
        result = result_of(job, instance, found.findings, status=status, rounds=found.rounds)
        result = check_answer(job.config, job.problem, instance, result)
    except Rejected as error:
        raise Rejected(f"the answer for {scene.label} failed its check: {error}") from None
    with users_code(job.config):
        traffic = job.problem.traffic(instance, result)
    flows = traffic.flows if traffic and len(traffic.flows) == len(demands) else None
    load = before = shortest = ecmp = np.zeros(0)
    moved, interrupted = None, 0.0
    if flows is not None:
        load = flows.loads(len(network))
        shortest, ecmp = forwarded_loads(network, demands.source, demands.target, flows.totals())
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
    return StepRecord(step, load, before), FlowsInUse(
        flows, scene.instance.demands.amount
    ) if flows else None


def answers_in_journal(job: Job, journal: Journal) -> Iterator[Found]:
    """Rebuild the answer at the end of each epoch that has one, as a study keeps no routings."""
    walk, seconds = JournalWalk(job.plan, journal, with_agents=True), 0.0
    state = walk.ledger.state

    def found(epoch: int) -> Iterator[Found]:
        best, start = state.best, state.began.get(epoch, Start())
        if best.epoch == epoch and best.objective is not None:
            findings = gather(
                job.plan, best, lambda seat: walk.agents[seat].answer(best.kept[seat])
            )
            rounds = walk.ledger.turn.round - start.round
            yield Found(best, findings, rounds, seconds - start.seconds)

    for tick in walk.ticks():
        if tick.closing.change:
            yield from found(tick.turn.epoch)
        seconds = tick.tally.seconds
    yield from found(walk.ledger.turn.epoch)


def unreacted(earlier: FlowsInUse, instance: Instance) -> tuple[Floats, float]:
    """Return the loads while every demand keeps its shares, and the traffic that has no path
    meanwhile.

    A demand sends the same part of its amount as it did, over those of its paths that survive. One
    that had no traffic, and so no paths, takes the way that it would without the agents.
    """
    (flows, was), network, now = earlier, instance.network, instance.demands.amount
    sent, is_limited = flows.totals(), np.isfinite(was) & (was > 0)
    growth = np.divide(now, was, out=np.ones(len(was)), where=is_limited & np.isfinite(now))
    offered = np.fmin(sent * growth, now)
    carried = flows.with_rates(over_surviving_paths(flows, network, offered))
    load = flows.tree.loads(carried.rate, len(network))
    if (is_new := (was == 0) & (now > 0) & np.isfinite(now)).any():
        admitted = sent[is_limited].sum() / was[is_limited].sum() if is_limited.any() else 1.0
        load += _by_default(instance, np.where(is_new, admitted * now, 0.0))
    return load, float(offered[carried.totals() == 0].sum())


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
        load += forwarded_loads(
            network, demands.source[rows], demands.target[rows], amount[rows]
        ).shortest
    return load


def _peak(network: Network, load: Floats) -> float | None:
    return peak_utilisation(load, network.capacity) if len(load) else None
