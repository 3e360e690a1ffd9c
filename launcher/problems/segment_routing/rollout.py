"""An order in which to make an answer's changes, with the busiest link on the way."""

from typing import NamedTuple

import numpy as np

from launcher.model.instance import Floats, Indices, Instance
from launcher.model.utilisation import utilisation
from launcher.problems.segment_routing import policies
from launcher.problems.segment_routing.policies import Pair, Policies
from launcher.problems.segment_routing.segments import shares_of, summed

SHARPNESS = 30.0  # of the soft maximum by which changes are compared
SINGLE_STEPS = 25  # a step makes one change, or one for every so many that are made already


class Rollout(NamedTuple):
    pairs: list[Pair]  # that have traffic and change, in order
    made: Indices  # numbers of changes, from none to all
    peak: Floats  # after so many


def rollout(instance: Instance, before: Policies, after: Policies) -> Rollout:
    """Order the changes so that those which relieve the busiest links most come first."""
    network, amount = instance.network, policies.pair_amounts(instance)
    rows = policies.rows_of(instance, policies.changed(before, after))
    rows = rows[(rows >= 0) & (amount[rows] > 0)]
    change, arc, rise = _rises(instance, before, after, rows)
    use = utilisation(policies.loads(instance, before), network.capacity)
    order: list[int] = []
    is_made, made, peaks = np.zeros(len(rows), bool), [0], [use.max()]
    while not is_made.all():
        now, then = use[arc] / (use.max() or 1), (use[arc] + rise) / (use.max() or 1)
        harm = np.exp(SHARPNESS * np.minimum(then, 9)) - np.exp(SHARPNESS * now)
        ranked = np.argsort(np.bincount(change, harm, len(rows)), kind="stable")
        step = ranked[~is_made[ranked]][: max(1, len(order) // SINGLE_STEPS)]
        is_made[step] = True
        is_due = is_made[change]
        use = use + np.bincount(arc[is_due], rise[is_due], len(use))
        change, arc, rise = change[~is_due], arc[~is_due], rise[~is_due]
        order += step.tolist()
        made.append(len(order))
        peaks.append(use.max())
    source, target = instance.demands.source[rows[order]], instance.demands.target[rows[order]]
    pairs = list(zip(source.tolist(), target.tolist(), strict=True))
    return Rollout(pairs, np.array(made), np.array(peaks))


def _rises(
    instance: Instance, before: Policies, after: Policies, rows: Indices
) -> tuple[Indices, Indices, Floats]:
    """List what changes do to utilisations: a change's position in `rows`, an arc, and the rise."""
    network, amount = instance.network, policies.pair_amounts(instance)
    old, new = (policies.legs_of(instance, each, rows) for each in (before, after))
    demand, source, target = map(np.concatenate, zip(old, new, strict=True))
    traffic = amount[demand] * np.repeat([-1, 1], [len(old.demand), len(new.demand)])
    position = np.zeros(len(amount), np.int64)
    position[rows] = np.arange(len(rows))
    leg, arc, share = shares_of(network, source, target)
    key = position[demand[leg]] * len(network) + arc
    key, rise = summed(key, traffic[leg] * share / network.capacity[arc])
    return *np.divmod(key, len(network)), rise
