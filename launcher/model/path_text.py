"""Paths as text. There may be millions of hops, so none of them passes through a Python loop:
a path's text is that of its parent in the tree, and one more word."""

from collections.abc import Iterable, Iterator
from itertools import pairwise, repeat
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from launcher.model.instance import Indices, Network
from launcher.model.path_tree import PathTree

FLOWS_AT_A_TIME = 2_000  # few enough that their text needs no fresh pages of memory

Words = NDArray[Any]  # of bytes objects


def words(texts: Iterable[bytes]) -> Words:
    """Make an array of bytes objects, which numpy can index and join."""
    return np.array(list(texts), object)


def numbers(values: NDArray[Any]) -> list[bytes]:
    """Write each as JSON has it, which is the shortest text that reads back the same."""
    text = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[1:-1].split(b",") if len(values) else []


def link_ids(tree: PathTree, separator: bytes) -> list[bytes]:
    """Write each path as the ids of its links."""
    ids, place = np.unique(tree.link, return_inverse=True)
    first = words(numbers(ids))
    return PathTree(tree.parent, place.astype(np.int32), tree.end).texts(
        first, words([separator]) + first
    )


def one_by_one(network: Network, tree: PathTree) -> Iterator[tuple[list[str], list[int]]]:
    """Yield each path as the names of its routers and the ids of its links, the slow way."""
    starts, links = tree.spelled()
    for start, end in pairwise(starts):
        stops = [network.tail[links[start]], *network.head[links[start:end]]]
        yield [network.nodes[node] for node in stops], links[start:end].tolist()


def batches(first_path: Indices, tree: PathTree) -> Iterator[tuple[slice, slice, PathTree]]:
    """Yield some consecutive flows at a time, their paths, and the tree of those."""
    for start in range(0, len(first_path) - 1, FLOWS_AT_A_TIME):
        end = min(start + FLOWS_AT_A_TIME, len(first_path) - 1)
        paths = slice(first_path[start], first_path[end])
        yield slice(start, end), paths, tree.select(paths)


def lines(*columns: list[bytes] | bytes) -> bytes:
    """Join some columns into rows. One that is the same in every row may be given once."""
    rows = min(len(column) for column in columns if not isinstance(column, bytes))
    cells = [b""] * (rows * len(columns))
    for at, column in enumerate(columns):
        cells[at :: len(columns)] = repeat(column, rows) if isinstance(column, bytes) else column
    return b"".join(cells)
