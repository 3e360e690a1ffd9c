import csv

import networkx as nx
import pytest

from tests.helpers import simulate

NAMES = ["</script><b>x", "=1+1", "[red]Zürich", 'a "b", c']


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A run on a ring of awkward names, whose first demand needs both ways round."""
    graph = nx.cycle_graph(NAMES)
    nx.set_edge_attributes(graph, 10, "capacity")
    demands = {(NAMES[0], NAMES[2]): 12, (NAMES[1], NAMES[0]): 1}
    return simulate(tmp_path_factory.mktemp("awkward"), network=graph, demands=demands, processes=1)
