"""The routing that a network does by itself, which some problems take as given."""

import heapq

from launcher.instance import Indices, Network


def shortest_path_tree(network: Network, root: int, usable: Indices) -> dict[int, int]:
    """The arc into each node that the root reaches, nearest node first. Paths are shortest by
    weight, and ties go to the lowest parent and then the lowest arc."""
    out: dict[int, list[tuple[int, int, float]]] = {}
    columns = (column[usable].tolist() for column in (network.tail, network.head, network.weight))
    for arc, tail, head, weight in zip(usable.tolist(), *columns, strict=True):
        out.setdefault(tail, []).append((arc, head, weight))
    tree: dict[int, int] = {}
    frontier = [(0.0, root, -1, root)]
    while frontier:
        distance, _, arc, node = heapq.heappop(frontier)
        if node not in tree:
            tree[node] = arc
            for arc, head, weight in out.get(node, ()):
                if head not in tree:
                    heapq.heappush(frontier, (distance + weight, node, arc, head))
    del tree[root]
    return tree
