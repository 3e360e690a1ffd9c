from dataclasses import replace
from itertools import chain

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from launcher.model.flows import Flows, tree_flows
from launcher.model.path_text import link_ids
from launcher.model.path_tree import PathTree, offsets

PATHS = st.lists(st.lists(st.integers(0, 3), max_size=5), max_size=12)


def tree_of(paths):
    return PathTree.of(offsets([len(path) for path in paths]), np.fromiter(chain(*paths), np.int32))


def listed(tree):
    first_link, links = tree.spelled()
    return [part.tolist() for part in np.split(links, first_link[1:])][:-1]


@given(PATHS)
def test_a_tree_computes_what_its_paths_do(paths):
    tree, value = tree_of(paths), np.array([1.0, 10, 100, 1000])
    assert listed(tree) == paths
    assert len(tree.link) == 1 + len({tuple(p[: n + 1]) for p in paths for n in range(len(p))})
    assert tree.along(value).tolist() == [value[path].sum() for path in paths]
    loads = [sum(rate * path.count(arc) for rate, path in enumerate(paths)) for arc in range(4)]
    assert tree.loads(np.arange(len(paths), dtype=float), 4).tolist() == loads
    assert link_ids(tree, b" ") == [" ".join(map(str, path)).encode() for path in paths]
    some = tree.select(slice(None, None, 2))
    assert listed(some) == paths[::2] and len(some.link) == len(tree_of(paths[::2]).link)


def test_forests_join_in_order_of_length():
    chain_of_three, fork = ([-1, 0, 1], [7, 8, 9], [2, 0]), ([-1, 0, 0], [1, 2, 3], [2, 1])
    tree = PathTree.of_forests(
        [tuple(np.int32(part) for part in f) for f in (chain_of_three, fork)]
    )
    assert listed(tree) == [[7, 8, 9], [7], [1, 3], [1, 2]] and len(tree.levels) == 3


def test_flows_in_a_tree_stand_in_for_any():
    ends = ["a", "b"], np.array([0]), np.array([1])
    flows = tree_flows(ends, offsets([2]), tree_of([[0, 2], [1]]), np.array([1.0, 2.0]))
    paths = [{"links": [0, 2], "rate": 1}, {"links": [1], "rate": 2}]
    assert flows == Flows.from_json([{"source": "a", "target": "b", "paths": paths}])
    assert replace(flows, links=flows.links[::-1]).loads(3).tolist() == [2, 1, 1]
