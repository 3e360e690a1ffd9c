"""Seeded networks: "waxman:n=50", "torus:15x15", "fat-tree:k=4"."""

from collections.abc import Callable
from itertools import product
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import Field, ValidationError

from launcher.formats.direction import TWO_WAY
from launcher.formats.raw import RawNetwork, Rows
from launcher.model.errors import InputError, did_you_mean
from launcher.model.settings import Positive, Section

Random = np.random.Generator


class Parameters(Section):
    seed: Annotated[int, Field(ge=0)] | None = None


Kind = TypeVar("Kind", bound=Parameters)


def parameters(kind: type[Kind], spec: str, run_seed: int) -> tuple[Kind, Random]:
    """Parse NAME:KEY=VALUE,... A value with no key is the generator's first parameter."""
    names = [name for name in kind.model_fields if name != "seed"]
    items = [item.partition("=") for item in spec.partition(":")[2].split(",") if item.strip()]
    given = {
        key.strip().lower() if equals else names[0]: (value if equals else key).strip()
        for key, equals, value in items
    }
    try:
        found = kind.model_validate(given)
    except ValidationError as invalid:
        error = invalid.errors()[-1]
        key, cause = str(error["loc"][0]), error["msg"]
        if error["type"] == "extra_forbidden":
            cause = (
                f"unknown parameter{did_you_mean(key, names) or '; it takes ' + ', '.join(names)}"
            )
        raise InputError(f"{key}: {cause}", spec) from None
    return found, np.random.default_rng(run_seed if found.seed is None else found.seed)


def _raw(spec: str, nodes: list[str], pairs: Any, position: Any, length: Any = None) -> RawNetwork:
    tail, head = np.array(pairs, np.int64).reshape(-1, 2).T
    values = {} if length is None else {"length": length}
    links = Rows(spec, tail, head, [0] * len(tail), values | {"way": np.full(len(tail), TWO_WAY)})
    return RawNetwork(nodes, links, position=position, geographic=False)


class Waxman(Parameters):
    n: Annotated[int, Field(ge=2, le=5000)] = 50
    alpha: Annotated[float, Field(ge=0.01)] = 0.15
    beta: Annotated[float, Field(gt=0, le=1)] = 0.4
    degree: Positive | None = None


def waxman(spec: str, seed: int) -> RawNetwork:
    """Link two points d apart with probability β·exp(−d/(α·longest d)). A spanning tree drawn with
    the same preference keeps the network connected, and `degree` fixes the number of links."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    given, random = parameters(Waxman, spec, seed)
    position = random.uniform(0, 1000, (given.n, 2))  # km
    u, v = np.triu_indices(given.n, 1)
    distance = np.hypot(*(position[u] - position[v]).T)
    # A pair links if its draw is below 1, so the least draws are the likeliest links.
    draw = (1 - random.random(len(u))) / (
        given.beta * np.exp(-distance / (given.alpha * distance.max()))
    )
    tree = minimum_spanning_tree(coo_array((draw, np.array([u, v], np.int32)), (given.n, given.n)))
    draw[np.isin(draw, tree.data)] = 0
    count = (
        (draw < 1).sum()
        if given.degree is None
        else max(given.n - 1, round(min(given.degree, given.n) * given.n / 2))
    )
    chosen = np.sort(np.argsort(draw, kind="stable")[:count])
    return _raw(
        spec, [f"n{i}" for i in range(given.n)], np.c_[u, v][chosen], position, distance[chosen]
    )


class Torus(Parameters):
    size: Annotated[str, Field(pattern=r"^([3-9]|[1-9][0-9]{1,2})(x([3-9]|[1-9][0-9]{1,2}))?$")] = (
        "5x5"
    )
    lengths: Literal["unit", "random"] = "unit"


def torus(spec: str, seed: int) -> RawNetwork:
    """Make a grid whose edges wrap around."""
    given, random = parameters(Torus, spec, seed)
    sides = [int(side) for side in given.size.split("x")]
    grid = np.arange(sides[0] * sides[-1]).reshape(sides[0], sides[-1])
    pairs = np.concatenate(
        [np.c_[grid.ravel(), np.roll(grid, -1, axis).ravel()] for axis in (1, 0)]
    )
    cells = list(product(*map(range, grid.shape)))
    length = random.uniform(1, 10, len(pairs)) if given.lengths == "random" else None
    return _raw(
        spec, [f"r{row}c{column}" for row, column in cells], pairs, np.fliplr(cells), length
    )


class FatTree(Parameters):
    k: Annotated[int, Field(ge=2, le=128, multiple_of=2)] = 4


def fat_tree(spec: str, seed: int) -> RawNetwork:
    """Make the switches of a fat tree with k pods: core, aggregation and edge."""
    k = parameters(FatTree, spec, seed)[0].k
    half = k // 2
    layers = {"core": half * half, "agg": k * half, "edge": k * half}
    nodes = [f"{layer}{index}" for layer, size in layers.items() for index in range(size)]
    position = [
        ((index + 0.5) / size, -depth / 4)
        for depth, size in enumerate(layers.values())
        for index in range(size)
    ]
    first_agg, first_edge = half * half, half * half + k * half
    pairs = []
    for pod, i, j in product(range(k), range(half), range(half)):
        agg = first_agg + pod * half + i
        pairs += [(i * half + j, agg), (agg, first_edge + pod * half + j)]
    return _raw(spec, nodes, pairs, position)


NETWORKS: dict[str, Callable[[str, int], RawNetwork]] = {
    "waxman": waxman,
    "torus": torus,
    "fat-tree": fat_tree,
}
