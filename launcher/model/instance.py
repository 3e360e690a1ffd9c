"""An instance as read: a network with demands, or a linear program. All of it is columns."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from launcher.display.formatting import counted, figure
from launcher.model.errors import ConfigKeyError, InputError, Key, did_you_mean
from launcher.model.notices import unused_columns

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Network:
    """Directed arcs between uniquely named nodes. An arc's position is its id."""

    nodes: list[str]
    tail: Indices
    head: Indices
    capacity: Floats  # NaN where the source states none; 0 carries nothing, and inf never fills
    length: Floats
    weight: Floats
    delay_ms: Floats  # NaN where the source states none
    position: Floats  # a row (x, y) for each node, NaN where unknown
    geographic: bool  # x is longitude and y latitude
    file: str
    line: Indices  # where each arc stands in the file; 0 if unknown
    rate_unit: str = ""  # of the capacities and the demands, such as "Mbit/s"; "" if unknown
    direction: str = ""  # of the links as read: "two-way", "one-way" or "mixed"; "" if unknown
    km_per_length: float = 1.0  # lengths stay in the unit of their column, which is so many km
    # The user's own ids. Each list is empty if the source gives none, and has "" for a gap.
    link_ids: list[str] = field(default_factory=list)  # for each arc, such as its circuit's id
    node_ids: list[str] = field(default_factory=list)  # for each node, a second name
    segment_ids: list[str] = field(default_factory=list)  # for each node, its SID
    # For each arc, the first circuit of its bundle. Empty if a run has no bundles.
    bundle_of: list[int] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.tail)

    def name(self, arc: int) -> str:
        return f"{self.nodes[self.tail[arc]]} -> {self.nodes[self.head[arc]]}"

    def parallel_arcs(self) -> dict[tuple[int, int], list[int]]:
        """Return the arcs from each node to each of its neighbours."""
        arcs: dict[tuple[int, int], list[int]] = {}
        for arc, ends in enumerate(zip(self.tail.tolist(), self.head.tolist(), strict=True)):
            arcs.setdefault(ends, []).append(arc)
        return arcs

    def circuit_names(self) -> dict[int, str]:
        """Name each arc that has parallel ones, in a way that survives a new row in its file.

        The name is the user's id. Where that does not tell the arcs apart, it is the capacity and
        the weight, with a number for arcs that are alike in both.
        """
        names = {}
        for arcs in self.parallel_arcs().values():
            if len(arcs) == 1:
                continue
            ids = [self.link_ids[arc] if self.link_ids else "" for arc in arcs]
            seen = Counter[str]()
            for arc, id in zip(arcs, ids, strict=True):
                if id and ids.count(id) == 1 and ">" not in id:
                    names[arc] = id
                    continue
                name = f"capacity {self.capacity[arc]:.12g} weight {self.weight[arc]:.12g}"
                seen[name] += 1
                names[arc] = name if seen[name] == 1 else f"{name} ({seen[name]})"
        return names

    def node_named(self, name: str, key: Key) -> int:
        """Find the node that a config's key names, in any case if that leaves no doubt."""
        for spell in (str, _loose_key):
            found = [index for index, node in enumerate(self.nodes) if spell(node) == spell(name)]
            if len(found) == 1:
                return found[0]
        raise ConfigKeyError(key, f"no node is named {name!r}{did_you_mean(name, self.nodes)}")

    def error(self, arc: int, cause: str) -> InputError:
        return InputError(f"link {self.name(arc)} {cause}", self.file, int(self.line[arc]))


@dataclass(frozen=True)
class Demands:
    """One commodity a row. A pair of nodes may have several."""

    source: Indices
    target: Indices
    amount: Floats  # NaN where the source states none
    benefit: Floats
    cost: Floats
    file: str
    line: Indices
    paths: dict[int, list[int]] = field(default_factory=dict)  # row: the nodes of its given path
    routes: list[list[int]] = field(default_factory=list)  # each row's arcs, once they are fixed

    def __len__(self) -> int:
        return len(self.source)

    def select(self, keep: NDArray[np.bool_]) -> "Demands":
        new_row = np.cumsum(keep) - 1
        return replace(
            self,
            source=self.source[keep],
            target=self.target[keep],
            amount=self.amount[keep],
            benefit=self.benefit[keep],
            cost=self.cost[keep],
            line=self.line[keep],
            paths={int(new_row[row]): path for row, path in self.paths.items() if keep[row]},
            routes=list(compress(self.routes, keep)),
        )


@dataclass(frozen=True)
class LinearProgram:
    """Packing (max c·x, Ax ≤ b) or covering (min c·x, Ax ≥ b), with x ≥ 0 and A, b, c ≥ 0."""

    packing: bool
    rows: list[str]
    columns: list[str]
    objective: Floats  # c
    limit: Floats  # b
    entry_row: Indices  # the positive entries of A
    entry_column: Indices
    entry_value: Floats
    file: str
    constant: float = 0.0  # of either sign: the objective's value is c·x + constant


@dataclass(frozen=True)
class Exclusion:
    """Something that the run leaves out, and why."""

    what: str
    reason: str


@dataclass(frozen=True)
class Tunnels:
    """Some paths from a file: the only ones that the demands may take, or those in place."""

    first_link: Indices  # tunnel t has links[first_link[t]:first_link[t + 1]]
    links: NDArray[np.int32]
    share: Floats  # of its pair's traffic; NaN where the source states none
    file: str
    admitted: Floats = field(
        default_factory=lambda: np.zeros(0)
    )  # traffic; empty unless all state it


@dataclass(frozen=True)
class Instance:
    """What a run is about. With a `program`, the network and the demands are empty."""

    network: Network
    demands: Demands
    program: LinearProgram | None = None
    excluded: list[Exclusion] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)  # to tell the user before the run
    tables: dict[str, Floats] = field(default_factory=dict)  # what a problem read from its files
    tunnels: Tunnels | None = None
    in_place: Tunnels | None = None  # the routing that a run starts from

    def describe(self) -> str:
        """Say in one line what was understood of the input."""
        if (lp := self.program) is not None:
            kind = "packing LP (maximise)" if lp.packing else "covering LP (minimise)"
            sizes = f"{counted(len(lp.columns), 'variable')}, {counted(len(lp.rows), 'row')}"
            constant = f", a constant of {figure(lp.constant)}" if lp.constant else ""
            return f"a {kind}: {sizes}{constant}"
        network, amount = self.network, self.demands.amount
        links = {
            "two-way": f" (undirected: {counted(len(network) // 2, 'two-way link')})",
            "one-way": " (directed: each link is one-way)",
            "mixed": " (mixed: one-way and two-way links)",
        }.get(network.direction, "")
        demands = counted(len(amount), "demand")
        if len(stated := amount[~np.isnan(amount)]):
            demands += f" totalling {figure(stated.sum())} {network.rate_unit}".rstrip()
        if unstated := len(amount) - len(stated):
            demands += f" ({unstated:,} with no amount)"
        units = f"rates in {network.rate_unit}" if network.rate_unit else "no units stated"
        sizes = f"{counted(len(network.nodes), 'node')}, {counted(len(network), 'arc')}"
        return f"{sizes}{links}, {demands}; {units}"

    def demand_name(self, row: int) -> str:
        """Name a demand by its ends, as in "A -> B"."""
        nodes = self.network.nodes
        return f"{nodes[self.demands.source[row]]} -> {nodes[self.demands.target[row]]}"

    def demand_error(self, row: int, cause: str) -> InputError:
        """Make an error that points to a demand's line in its file."""
        line = int(self.demands.line[row])
        if np.isnan(self.demands.amount).all():
            cause += unused_columns(self.notices, self.demands.file)
        return InputError(f"demand {self.demand_name(row)} {cause}", self.demands.file, line)


def _loose_key(name: str) -> object:
    return loosely(name) if (number := number_in(name)) is None else number


_NUMBER = re.compile(r"[+-]?\d{1,40}(\.\d{0,40}([eE][+-]?\d\d?)?|[eE][+-]\d\d?|,00?)?", re.ASCII)


def number_in(name: str) -> Decimal | None:
    """Return the number that a name spells, if it does. Equal numbers name one node."""
    return Decimal(name.replace(",", ".")) if _NUMBER.fullmatch(name) else None


def loosely(name: str) -> str:
    """Return a name without its case and its spacing, for where no node has the exact spelling."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
