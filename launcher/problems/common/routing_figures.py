"""How usable a routing is: its paths, its split demands and its detours."""

import numpy as np

from launcher.display.formatting import counted, figure
from launcher.model.bundles import by_bundle
from launcher.model.delays import link_delays
from launcher.model.details import (
    RoutingFigures,
    details_of,
)
from launcher.model.distances import demand_distances
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Instance
from launcher.model.result import Result
from launcher.problems.common import checks

LONG_MEAN_STRETCH, LONG_STRETCH = 1.05, 2.0
BASES = {"delay_ms": "the links' delays", "distance": "distance", "weight": "the links' weights"}


def least_delays(instance: Instance) -> Floats:
    """Return each demand's least delay over any path."""
    return demand_distances(instance, link_delays(instance.network).of_arcs)


def figures(instance: Instance, flows: Flows) -> RoutingFigures:
    """Measure a routing for `details.routing`. A demand whose least delay is 0 has no stretch of
    its own."""
    flows = by_bundle(instance.network, flows)
    delays, counts, owner = link_delays(instance.network), np.diff(flows.first_path), flows.owner
    delay, least = flows.tree.along(delays.of_arcs), least_delays(instance)[owner]
    stretch = np.divide(delay, least, out=np.ones(len(delay)), where=least > 0)
    weight, totals = flows.rate / (flows.rate.max(initial=0) or 1), flows.totals()[owner]
    fraction = np.divide(flows.rate, totals, out=np.zeros(len(totals)), where=totals > 0)
    least_total = float((weight * least).sum())
    return {
        "paths": len(flows.rate),
        "split_demands": int(np.count_nonzero(counts > 1)),
        "most_paths": int(counts.max(initial=0)),
        "smallest_share": float(fraction.min(initial=1)),
        "mean_stretch": float((weight * delay).sum()) / least_total if least_total else 1.0,
        "max_stretch": float(stretch.max(initial=1)),
        "delay_from": delays.basis,
    }


def check(instance: Instance, result: Result) -> None:
    """Check that `details.routing` is true of the flows.

    Results of the first release have no such figures.
    """
    if "routing" in details_of(result):
        actual = figures(instance, result.flows)
        checks.require_same("details.routing", details_of(result)["routing"], actual)


def in_words(result: Result) -> list[str]:
    """Say how many paths and split demands a routing has, and how long its detours are."""
    if not (routing := details_of(result).get("routing")) or not routing["paths"]:
        return []
    splits = "no demand is split"
    if split := routing["split_demands"]:
        verb = "are" if split > 1 else "is"
        splits = (
            f"{split:,} of {carrying(result):,} demands {verb} split, over at most"
            f" {routing['most_paths']:,} paths"
        )
    mean, worst = routing["mean_stretch"], routing["max_stretch"]
    basis = BASES[routing["delay_from"]]
    if worst < 1.005:
        detours = f"By {basis}, no path is a detour."
    else:
        detours = (
            f"By {basis}, paths are {mean - 1:.0%} longer than the shortest on average, and"
            f" {figure(worst, 3)} times as long at worst."
        )
    return [f"The routing has {counted(routing['paths'], 'path')}; {splits}.", detours]


def carrying(result: Result) -> int:
    """Count the demands that have a path."""
    return int(np.count_nonzero(np.diff(result.flows.first_path)))


def has_long_detours(result: Result) -> bool:
    """Say whether a routing's stretch is worth suggesting a deployable one for."""
    if not (routing := details_of(result).get("routing")):
        return False
    return routing["mean_stretch"] > LONG_MEAN_STRETCH or routing["max_stretch"] > LONG_STRETCH
