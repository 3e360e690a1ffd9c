"""What a deployable run claims of its delay and its limits, and the checks of that."""

from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from launcher.display.formatting import as_gap, as_settings, as_utilisation
from launcher.model.delays import link_delays
from launcher.model.details import (
    DelayClaim,
    details_of,
)
from launcher.model.errors import Rejected
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Instance
from launcher.model.result import Result, relative_gap
from launcher.problems.common import checks, routing_figures
from launcher.problems.common.checks import refuse_paths

CANCELLING = 1e-12  # relative: more than rounding can add to the terms of a difference

# What a deployable run aims for: the delay's gap in gaps, the part of the demands that is split,
# and the least part of its demand on any path.
DELAY_GAPS, MOST_SPLIT, LEAST_SHARE = 2, 0.04, 0.01


class Proof(NamedTuple):
    """No routing whose objective is as good as `limit` has less delay than these prove."""

    limit: float
    tolls: Floats  # for each arc, in units of delay
    benefit_worth: float  # the delay that a unit of benefit is worth


def safe_difference(larger: float, smaller: float) -> float:
    """Subtract, and never come out above the true difference, however many digits cancel.

    It is 0 if either term has overflowed.
    """
    difference = larger * (1 - CANCELLING) - smaller * (1 + CANCELLING)
    return float(difference) if isfinite(difference) and difference > 0 else 0.0


def total_delay(instance: Instance, flows: Flows) -> float:
    """Add up rate × delay over all paths."""
    return float((flows.rate * flows.tree.along(link_delays(instance.network).of_arcs)).sum())


def claim(total: float, bound: float, proof: Proof) -> DelayClaim:
    """State a total delay with its bound and its proof, for `details.delay`."""
    bound = min(bound, total)
    return {
        "total": total,
        "bound": bound,
        "gap": relative_gap(total, bound),
        "limit": proof.limit,
        "benefit_worth": proof.benefit_worth,
        "tolls": proof.tolls.tolist(),
    }


def stated_proof(instance: Instance, result: Result) -> tuple[float, Proof]:
    """Read the bound that a result claims, and its proof."""
    try:
        stated = details_of(result)["delay"]
        bound, limit, worth = map(
            float, (stated["bound"], stated["limit"], stated["benefit_worth"])
        )
        tolls = np.array(stated["tolls"], float).reshape(len(instance.network))
    except (KeyError, TypeError, ValueError, OverflowError):
        raise Rejected("details.delay lacks the bound on the delay, or its proof") from None
    checks.require((np.r_[tolls, worth] >= 0).all(), "details.delay has a negative toll or worth")
    return bound, Proof(limit, tolls, worth)


def check_limits(
    instance: Instance, flows: Flows, max_paths: int | None, max_stretch: float | None
) -> None:
    """Check that the flows keep to max_paths and max_stretch."""
    if max_paths and (row := checks.first(np.diff(flows.first_path) > max_paths)) is not None:
        raise Rejected(f"{instance.demand_name(row)} has more than max_paths = {max_paths} paths")
    if max_stretch:
        too_long = exceeds(
            instance,
            flows.tree.along(link_delays(instance.network).of_arcs),
            max_stretch,
            flows.owner,
        )
        refuse_paths(instance, flows, too_long, f"exceeds max_stretch = {max_stretch:g}")


def exceeds(
    instance: Instance, delay: Floats, stretch: float, rows: Any, room: float = checks.TOLERANCE
) -> np.ndarray:
    """Mark which of some delays are above `stretch` times the least for their demands."""
    return delay > stretch * (1 + room) * routing_figures.least_delays(instance)[rows]


def in_words(result: Result, condition: str) -> list[str]:
    """Say what is proven of the delay, and what the limits may cost.

    `condition` says which routings the bound is for.
    """
    delay, limits, lines = details_of(result)["delay"], details_of(result).get("limits"), []
    if delay["gap"] is not None:
        how_near = (
            "the least" if delay["gap"] < 1e-9 else f"within {as_gap(delay['gap'])} of the least"
        )
        lines.append(f"The total delay is proven to be {how_near} of any routing {condition}.")
    if limits and result.gap is not None:
        lines.append(
            f"Keeping to {as_settings(limits)} costs at most {as_gap(result.gap)}: the bound is for"
            " routings without such limits."
        )
    return lines


def missed_aims(result: Result, gap: float) -> dict[str, str]:
    """Return a warning for each aim of a deployable routing that a result has missed."""
    routing, delay_gap = details_of(result)["routing"], details_of(result)["delay"]["gap"]
    split, carrying = routing["split_demands"], routing_figures.carrying(result)
    missed = {}
    if result.status == "converged" and (result.gap or 0) > gap + checks.TOLERANCE:
        missed["the gap"] = (
            f"The limits on the paths leave a gap above the {as_gap(gap)} asked for."
        )
    if delay_gap is None:
        missed["low delay"] = "Nothing is proven of how much lower the total delay could be."
    elif delay_gap > DELAY_GAPS * gap + checks.TOLERANCE:
        missed["low delay"] = (
            f"The total delay may be {as_gap(delay_gap)} above the least; the aim was"
            f" {as_gap(DELAY_GAPS * gap)}."
        )
    if split > MOST_SPLIT * carrying:
        missed["few split demands"] = (
            f"The routing splits {as_utilisation(split / carrying)} of the demands; the aim was at"
            f" most {MOST_SPLIT:.0%}."
        )
    if (smallest := routing["smallest_share"]) < LEAST_SHARE:
        missed["no tiny shares"] = (
            f"One path carries only {as_utilisation(smallest)} of its demand; the aim was at least"
            f" {LEAST_SHARE:.0%}."
        )
    return missed
