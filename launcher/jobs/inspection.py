"""What is understood of a network and its demands, without running anything."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from launcher.display.formatting import figure
from launcher.display.terminal import plain
from launcher.formats import Given, NetworkReader
from launcher.formats.connectivity import components, unroutable
from launcher.formats.limits import PastLimit
from launcher.formats.reader import OPTIONAL_COLUMNS
from launcher.jobs.config import Source, resolve
from launcher.jobs.shares import process_count
from launcher.model.errors import InputError
from launcher.model.instance import Exclusion, Floats, Instance
from launcher.model.notices import Convention, NoticeKind, as_notice

MOST_LISTED = 8
MOST_SKIPPED = 1000  # rows that are printed; the facts have them all


@dataclass(frozen=True)
class Spread:
    """The range of a column's numbers. The figures are None if it has no finite one."""

    missing: int
    infinite: int | None
    least: float | None = None
    most: float | None = None
    total: float | None = None

    @classmethod
    def of(cls, values: Floats) -> "Spread":
        """Measure a column."""
        stated = values[np.isfinite(values)]
        figures = (
            [stated.min().item(), stated.max().item(), stated.sum().item()] if len(stated) else []
        )
        return cls(int(np.isnan(values).sum()), int(np.isinf(values).sum()) or None, *figures)

    def in_words(self, unit: str = "") -> str:
        """Write the range, and how many numbers are infinite or not stated."""
        parts = []
        if self.least is not None and self.most is not None:
            parts.append(f"{figure(self.least)} to {figure(self.most)} {unit}".rstrip())
        if self.infinite:
            parts.append(f"{self.infinite:,} infinite")
        if self.missing:
            parts.append(f"{self.missing:,} not stated")
        return ", ".join(parts) or "none"


@dataclass(frozen=True)
class SkippedRow:
    """A row of a file that is in no link and no demand. In memory, its line is 0."""

    file: str
    line: int
    reason: str


@dataclass(frozen=True)
class Inspection:
    """The facts of `billboard inspect`. Those that do not apply to the source are None."""

    summary: str
    nodes: int
    links: int
    demands: int
    agents: int
    processes: int
    dialect: list[Convention]
    skipped: list[SkippedRow]
    excluded: list[Exclusion]
    notices: list[str]
    # Of a network:
    names: list[str] = field(default_factory=list)
    components: list[int] | None = None
    capacity: Spread | None = None
    demand: Spread | None = None
    delay_ms: Spread | None = None
    length: Spread | None = None
    weight: Spread | None = None
    direction: str | None = None
    rate_unit: str | None = None
    unroutable: int | None = None
    matrices: int | None = None  # if only a series can read the demands; the rest is of the first
    # Of a linear program:
    program: str | None = None
    rows: int | None = None
    columns: int | None = None
    entries: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the facts as plain data, as `--json` prints them."""
        return asdict(self, dict_factory=lambda items: {k: v for k, v in items if v is not None})

    def lines(self) -> list[str]:
        """Return the lines that the command prints."""
        rows = list(self._of_program().items() if self.program else self._of_network().items())
        problem = "this LP" if self.program else "a flow problem"
        rows.append(
            ("Processes", f"{self.processes:,}, for the {self.agents:,} agents of {problem}")
        )
        files = [part.file for part in self.dialect] + [row.file for row in self.skipped]
        for file in dict.fromkeys(files):
            rows.append(("Source", file))
            for part in (part for part in self.dialect if part.file == file):
                rows.append(("", f"{part.aspect}: {_spelt(part)} ({part.evidence}: {part.reason})"))
            skipped = (row for row in self.skipped if row.file == file)
            for row in islice(skipped, MOST_SKIPPED):
                rows.append(("", f"skipped line {row.line}: {row.reason}"))
            if more := sum(1 for _ in skipped):
                rows.append(("", f"skipped {more:,} more, which --json lists"))
        notices = [f"notice: {notice}" for notice in self.notices]
        return [self.summary, *(f"{name:<12}{text}" for name, text in rows), *notices]

    def __str__(self) -> str:
        return "\n".join(map(plain, self.lines()))

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return {"text/plain": str(self)}

    def _of_program(self) -> dict[str, str]:
        sizes = {"Rows": self.rows, "Columns": self.columns, "Entries": self.entries}
        return {"Program": str(self.program)} | {name: f"{n:,}" for name, n in sizes.items()}

    def _of_network(self) -> dict[str, str]:
        assert self.capacity and self.delay_ms and self.weight and self.demand and self.components
        more = ", ..." if self.nodes > len(self.names) else ""
        lost = f", {self.unroutable:,} with no route" if self.unroutable else ""
        first = f", in the first of {self.matrices:,} matrices" if self.matrices else ""
        return {
            "Nodes": f"{self.nodes:,}: {', '.join(self.names)}{more}",
            "Arcs": f"{self.links:,}",
            "Components": f"{len(self.components):,}",
            "Capacities": self.capacity.in_words(self.rate_unit or ""),
            "Weights": self.weight.in_words(),
            "Delays": self.delay_ms.in_words("ms"),
            "Demands": f"{self.demands:,}{lost}{first}",
            "Amounts": self.demand.in_words(self.rate_unit or ""),
        }


def _spelt(convention: Convention) -> str:
    return {".": "point", ",": "comma"}.get(convention.value, convention.value)


def inspected(source: Source, given: Given | None = None) -> Inspection:
    """Read a config's inputs as a run would, and return the facts."""
    config, given = resolve(source)[0], given or Given()
    reader = NetworkReader(config.network, config.seed, given, OPTIONAL_COLUMNS)
    demands = config.network.demands if given.demands is None else given.demands
    instance, matrices = _read(reader, demands)
    network, lp = instance.network, instance.program
    agents = len(lp.rows) + len(lp.columns) if lp else len(network) + len(instance.demands)
    left_out = NoticeKind.SKIPPED, NoticeKind.ZERO_DEMANDS
    skipped = [
        SkippedRow(notice.file, int(line), notice.topic)
        for notice in map(as_notice, instance.notices)
        if notice.kind in left_out
        for line in notice.lines
    ]
    return Inspection(
        summary=instance.describe(),
        nodes=len(network.nodes),
        links=len(network),
        demands=len(instance.demands),
        agents=agents,
        processes=process_count(agents, config.processes),
        dialect=list(reader.origin.dialect.values()),
        skipped=sorted(skipped, key=lambda row: (row.file, row.line)),
        excluded=instance.excluded,
        notices=list(map(str, instance.notices)),
        matrices=matrices,
        **_details(instance),
    )


def _read(reader: NetworkReader, demands: Any) -> tuple[Instance, int | None]:
    """Read the demands as a run does. If only a series can, take its first matrix."""
    try:
        instance = reader.instance(demands)
    except PastLimit:
        raise
    except InputError:
        if series := _first_matrix(reader, demands):
            return series
        raise
    has_amounts = instance.program or not np.isnan(instance.demands.amount).all()
    return (None if has_amounts else _first_matrix(reader, demands)) or (instance, None)


def _first_matrix(reader: NetworkReader, demands: Any) -> tuple[Instance, int] | None:
    """Return a series' first matrix with the notices of all, and their number."""
    with suppress(InputError, StopIteration):
        series = reader.matrices(demands)
        label, first = next(series)
        later = [instance.notices for _, instance in series]
        first.notices[:] = dict.fromkeys([*first.notices, *(n for each in later for n in each)])
        if label:
            return first, 1 + len(later)
    return None


def _details(instance: Instance) -> dict[str, Any]:
    if lp := instance.program:
        sizes = {"rows": len(lp.rows), "columns": len(lp.columns), "entries": len(lp.entry_value)}
        return sizes | {"program": "packing" if lp.packing else "covering"}
    network = instance.network
    columns = "capacity", "delay_ms", "length", "weight"
    return {name: Spread.of(getattr(network, name)) for name in columns} | {
        "demand": Spread.of(instance.demands.amount),
        "names": network.nodes[:MOST_LISTED],
        "components": sorted(np.bincount(components(network)).tolist(), reverse=True),
        "direction": network.direction,
        "rate_unit": network.rate_unit,
        "unroutable": int(unroutable(instance).sum()),
    }
