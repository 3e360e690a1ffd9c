"""What the terminal and the report say of policies."""

import numpy as np

from launcher.display.formatting import figure, percent
from launcher.model.details import details_of
from launcher.model.instance import Instance
from launcher.model.result import Result
from launcher.model.utilisation import utilisation
from launcher.problems.common.peak import room_in_words
from launcher.problems.segment_routing import policies


def in_words(instance: Instance, result: Result) -> list[str]:
    """Say what the policies achieve, what they change, and why the run ended where it did."""
    details, given = details_of(result), policies.in_place(instance)
    count, limits = len(details["policies"]), details["limits"]
    load = policies.loads(instance, policies.reconverged(instance, given))
    today = figure(100 * utilisation(load, instance.network.capacity).max())
    lines = [
        f"With {_policies(count)} for {np.count_nonzero(instance.demands.amount):,} demands, the"
        f" busiest link is at {figure(100 * result.objective)}% of its capacity."
    ]
    if policies.TABLE in instance.tables:
        changes = _changes(given, policies.of_answer(instance.network, result))
        lines.append(f"With the {_policies(len(given))} in place it is at {today}%; {changes}.")
    elif count:
        lines.append(f"On shortest paths with ECMP it is at {today}%.")
    lines.append(f"The bound is for at most {limits['max_segments']} segments a demand.")
    if result.status == "converged" and (result.gap is None or result.gap > limits["gap"]):
        cause = "The bound lets demands split, so it may be out of reach"
        if count >= limits.get("max_policies", np.inf):
            cause = f"It has all the {_policies(count)} that max_policies allows"
        lines.append(
            f"The run ended when it stopped improving, short of the target gap of"
            f" {percent(limits['gap'])}. {cause}."
        )
    return [*lines, room_in_words(result)]


def _policies(count: int) -> str:
    return "1 policy" if count == 1 else f"{count:,} policies"


def _changes(before: policies.Policies, after: policies.Policies) -> str:
    if not (changed := len(policies.changed(before, after))):
        return "nothing changes"
    added, removed = len(after.keys() - before.keys()), len(before.keys() - after.keys())
    return f"this adds {added:,}, alters {changed - added - removed:,} and removes {removed:,}"
