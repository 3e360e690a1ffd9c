"""From the agents' answers to a step's record: the check first, and then the comparisons."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from billboard.journal import Journal
from billboard.state import Best, Start
from launcher.jobs.events import without_the_dead
from launcher.jobs.job import Job, users_code
from launcher.jobs.walk import JournalWalk
from launcher.model.bundles import by_bundle, pooled, spread
from launcher.model.errors import Rejected
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Instance, Network
from launcher.model.result import Result
from launcher.model.routing import given_routing, over_surviving_paths, part_moved
from launcher.model.shortest_paths import ForwardedLoads, forwarded_loads
from launcher.model.study import Step
from launcher.model.utilisation import peak_utilisation
from launcher.problems.interface import Findings, Reaction
from launcher.problems.plug_in import objective_kind
from launcher.runs.answers import check_answer, gather, result_of
from launcher.runs.history import dead_of
from launcher.studies.stepwise.kind import Scene
from launcher.studies.stepwise.store import StepRecord


class InUse(NamedTuple):
    """The answer of a step, with which later steps are compared."""

    result: Result
    flows: Flows | None  # one for each demand, if the problem has such
    amount: Floats  # that its demands asked for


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
    job: Job, scene: Scene, instance: Instance, found: Found, earlier: InUse | None
) -> tuple[StepRecord, InUse]:
    """Check a step's answer, and compare it with the routings before and beside it.

    Raises Rejected if the answer does not hold.
    """
    problem, dead = job.problem, dead_of(job.plan, found.best)
    instance = without_the_dead(instance, dead)
    network, result = instance.network, _checked(job, scene, instance, found)
    with users_code(job.config):
        missed = problem.missed_aims(instance, job.config, result)
        reaction = problem.reaction(instance, result, earlier.result if earlier else None)
        traffic = problem.traffic(instance, result) if reaction is None else None
    flows = traffic.flows if traffic and len(traffic.flows) == len(instance.demands) else None
    now, interrupted = InUse(result, flows, scene.instance.demands.amount), 0.0
    if flows and earlier and earlier.flows:
        old, new = by_bundle(network, earlier.flows), by_bundle(network, flows)
        before, interrupted = unreacted(old, earlier.amount, pooled(instance))
        reaction = Reaction(spread(network, before), part_moved(old, new, len(network)))
    reaction = reaction or Reaction()
    load, today = _loads(network, now), _on_todays_routing(job, scene.instance, now)
    before = np.zeros(0) if reaction.before is None else reaction.before
    step = Step(
        **result.model_dump(include={"objective", "bound", "gap", "bound_checked"}),
        **_demand_figures(job, instance, [agent.number for agent in dead], now, earlier),
        rounds=found.rounds,
        seconds=found.seconds,
        step=scene.step,
        label=scene.label,
        matrix=scene.matrix,
        converged=found.best.proven,
        utilisation=_peak(network, load),
        before=_peak(network, before),
        shortest_paths=_peak(network, today.shortest),
        ecmp=_peak(network, today.ecmp),
        moved=reaction.moved,
        interrupted=interrupted,
        dead=[str(job.plan.seats[seat]) for seat in found.best.retired],
        missed_aims=list(missed),
        figures=dict(reaction.columns),
    )
    return StepRecord(step, load, before, today.ecmp), now


def _checked(job: Job, scene: Scene, instance: Instance, found: Found) -> Result:
    try:
        status = "converged" if found.best.proven else "stopped"
        result = result_of(job, instance, found.findings, status=status, rounds=found.rounds)
        return check_answer(job.config, job.problem, instance, result)
    except Rejected as error:
        raise Rejected(f"the answer for {scene.label} failed its check: {error}") from None


def _loads(network: Network, answer: InUse) -> Floats:
    if answer.flows:
        return answer.flows.loads(len(network))
    links = answer.result.links
    return np.array([link.load for link in links if len(links) == len(network)], float)


def _on_todays_routing(job: Job, whole: Instance, answer: InUse) -> ForwardedLoads:
    """Forward the traffic as today's routers would. They need no agent, and know no tunnels."""
    demands = whole.demands
    if job.problem.carries_all_demand and np.isfinite(demands.amount).all():
        return forwarded_loads(whole.network, demands.source, demands.target, demands.amount)
    if answer.flows:
        return forwarded_loads(whole.network, demands.source, demands.target, answer.flows.totals())
    return ForwardedLoads(np.zeros(0), np.zeros(0))


def _demand_figures(
    job: Job, instance: Instance, dead_rows: list[int], now: InUse, earlier: InUse | None
) -> dict[str, Any]:
    """Add up the demand, and the parts of it that the answer does not carry."""
    is_dead, is_limited = np.zeros(len(now.amount), bool), np.isfinite(now.amount)
    is_dead[dead_rows] = True
    # A demand with no limit counts for what it was getting.
    flows = earlier.flows if earlier and earlier.flows else now.flows
    asked = np.where(is_limited, now.amount, flows.totals() if flows else 0.0)
    figures = {
        "demand": asked.sum(),
        "lost_demand": asked[(instance.demands.amount == 0) & ~is_dead].sum(),
        "dead_demand": asked[is_dead].sum(),
    }
    if objective_kind(job.problem) == "benefit" and now.flows and is_limited.any():
        rows = is_limited & ~is_dead
        figures["turned_away"] = max(0.0, (asked - now.flows.totals())[rows].sum())
        figures["benefit_offered"] = (instance.demands.benefit * asked)[rows].sum()
    return figures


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


def unreacted(flows: Flows, was: Floats, instance: Instance) -> tuple[Floats, float]:
    """Return the loads while every demand keeps its shares, and the traffic that has no path
    meanwhile.

    A demand sends the same part of its amount as it did, over those of its paths that survive. One
    that had no traffic, and so no paths, takes the way that it would without the agents.
    """
    network, now = instance.network, instance.demands.amount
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
