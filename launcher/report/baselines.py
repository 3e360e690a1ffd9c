"""The answer's traffic as today's routers would carry it: on shortest paths by `weight`."""

from weakref import WeakKeyDictionary

import numpy as np

from launcher.display.formatting import Table, as_utilisation, counted
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import FinishedRun
from launcher.model.charts import Axis, Chart, Level, Line
from launcher.model.instance import Floats, Network
from launcher.model.shortest_paths import ForwardedLoads, forwarded_loads
from launcher.model.utilisation import FULL, peak_utilisation, utilisation
from launcher.problems.presentation import Presentation
from launcher.report.document import Figure, MapScene, Plot, Section

AGENTS, TODAY, FIRST_HOP = "the agents' routing", "today's routing", "shortest paths without ECMP"
TODAY_IN_FULL = "today's routing (shortest paths with ECMP)"
CAPACITY = Level("capacity", 1.0)

# A command shows its run twice, and on the largest networks these take a second to compute.
_FORWARDED: WeakKeyDictionary[RunFolder, ForwardedLoads] = WeakKeyDictionary()


def apply_to(run: FinishedRun, shown: Presentation) -> bool:
    """Say whether a run has traffic to compare, on links that have capacities."""
    network, result = run.instance.network, run.result
    has_loads = len(result.links) == len(network) and run.problem.carries_all_demand
    has_limits = (np.isfinite(network.capacity) & (network.capacity > 0)).any()
    return bool(
        shown.against_shortest_paths and has_limits and (len(result.flows.rate) or has_loads)
    )


def in_words(run: FinishedRun) -> list[str]:
    """Say what today's routers would make of the answer's traffic."""
    network, load = run.instance.network, _forwarded(run).ecmp
    peak, over = _busiest(network, load), _overloaded(network, load)
    overloads = f", and overloads {counted(over, 'link')}" if over else ""
    return [f"On {TODAY_IN_FULL}, the same traffic takes the busiest link to {peak}{overloads}."]


def overloads_today(run: FinishedRun) -> bool:
    """Say whether the answer's traffic overloads a link on today's routing."""
    return _overloaded(run.instance.network, _forwarded(run).ecmp) > 0


def figures(run: FinishedRun) -> list[Figure]:
    """Return the busiest link on today's routing, to stand beside the objective."""
    network, load = run.instance.network, _forwarded(run).ecmp
    name = f"busiest link on {TODAY}"
    return [Figure(_busiest(network, load), name, "bad" if overloads_today(run) else "plain")]


def scene(run: FinishedRun) -> MapScene:
    """Let the map show either routing."""
    loads = {name: _loads(run)[name] for name in (AGENTS, TODAY)}
    captions = {name: caption(run.instance.network, load) for name, load in loads.items()}
    return MapScene("", loads, captions)


def caption(network: Network, load: Floats) -> str:
    """Say how full some loads leave the links."""
    over = _overloaded(network, load)
    overloads = f", with {counted(over, 'link')} overloaded" if over else ""
    return f"The busiest link is at {_busiest(network, load)}{overloads}."


def section(run: FinishedRun) -> Section:
    """Compare the routings in a table, and link by link in a chart."""
    network, loads = run.instance.network, _loads(run)
    rows = [
        [name, _busiest(network, load), f"{_overloaded(network, load):,}"]
        for name, load in loads.items()
    ]
    alarms = [(row, 1) for row, load in enumerate(loads.values()) if _overloaded(network, load)]
    note = (
        "Today's routing takes the shortest paths by the links' weights, and every router splits"
        " evenly over equal next hops (ECMP). Each row carries the same traffic. Each direction of"
        " a link counts by itself."
    )
    table = Table(["Routing", "busiest link", "overloaded links"], rows, note, alarms=alarms)
    limited = np.isfinite(network.capacity) & (network.capacity > 0)
    use = {name: utilisation(load, network.capacity)[limited] for name, load in loads.items()}
    rank = np.arange(1.0, limited.sum() + 1)
    chart = Chart(
        "Utilisation of every link",
        Axis("links, busiest first", whole=True, from_zero=True, tight=True),
        Axis("utilisation", percent=True, from_zero=True),
        [Line(name, rank, np.sort(used)[::-1]) for name, used in use.items()],
        level=CAPACITY if max(map(np.max, use.values())) > 0.5 else None,
    )
    return Section(f"Against {TODAY}", plots=[Plot("utilisation", [chart])], tables=[table])


def _loads(run: FinishedRun) -> dict[str, Floats]:
    network, result, forwarded = run.instance.network, run.result, _forwarded(run)
    if len(result.links) == len(network):
        ours = np.array([link.load for link in result.links])
    else:
        ours = result.flows.loads(len(network))
    return {AGENTS: ours, TODAY: forwarded.ecmp, FIRST_HOP: forwarded.shortest}


def _forwarded(run: FinishedRun) -> ForwardedLoads:
    if run.folder not in _FORWARDED:
        network, demands, flows = run.instance.network, run.instance.demands, run.result.flows
        if len(flows.rate):
            traffic = *flows.ends_in(network), flows.totals()
        else:
            traffic = demands.source, demands.target, demands.amount
        _FORWARDED[run.folder] = forwarded_loads(network, *traffic)
    return _FORWARDED[run.folder]


def _busiest(network: Network, load: Floats) -> str:
    return as_utilisation(peak_utilisation(load, network.capacity) or 0)


def _overloaded(network: Network, load: Floats) -> int:
    return int(np.count_nonzero(utilisation(load, network.capacity) > FULL))
