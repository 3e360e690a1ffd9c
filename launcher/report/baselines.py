"""The answer's traffic as today's routers would carry it: on shortest paths by `weight`."""

import numpy as np

from launcher.display.formatting import Table, as_utilisation
from launcher.model.instance import Floats, Network
from launcher.model.shortest_paths import ForwardedLoads
from launcher.model.utilisation import FULL, utilisation
from launcher.report.axes import Axis
from launcher.report.charts import Chart, Level, Line


def compare(network: Network, load: Floats, baselines: ForwardedLoads) -> tuple[Table, Chart]:
    limited = np.isfinite(network.capacity) & (network.capacity > 0)
    routings = {"This run": load, "Shortest path": baselines.shortest, "ECMP": baselines.ecmp}
    use = {name: utilisation(loads, network.capacity)[limited] for name, loads in routings.items()}
    ours = use["This run"].max()
    rows = [
        [
            name,
            as_utilisation(used.max()),
            f"{used.max() / ours:,.2f} ×" if ours else "",
            f"{np.count_nonzero(used > FULL):,}",
        ]
        for name, used in use.items()
    ]
    note = (
        "The baselines carry the same traffic between the same nodes, by link weight and with no"
        " limit on hops. Shortest path takes the first of equal next hops; ECMP splits evenly over"
        " them at every router."
    )
    rank = np.arange(1.0, limited.sum() + 1)
    chart = Chart(
        "Utilisation of every link",
        Axis("links, busiest first", whole=True, from_zero=True, tight=True),
        Axis("utilisation", percent=True, from_zero=True),
        [Line(name, rank, np.sort(used)[::-1]) for name, used in use.items()],
        level=Level("capacity", 1.0) if max(map(np.max, use.values())) > 0.5 else None,
    )
    return Table(["Routing", "busiest link", "to this run", "overloaded links"], rows, note), chart
