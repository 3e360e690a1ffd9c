"""What a reader is given, and what it hands over: links and demands as written."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from launcher.formats.values.schemas import LINKS, Schema
from launcher.model.errors import InputError
from launcher.model.instance import Floats, Indices
from launcher.model.notices import Convention, Evidence, Notice, NoticeKind
from launcher.model.settings import NetworkSettings


@dataclass(frozen=True)
class Origin:
    """The file that is being read, what is asked of it, and where the findings go."""

    file: str
    settings: NetworkSettings
    notices: list[str]
    wanted: Schema = LINKS
    spare: Container[str] = ()  # the columns that the run can do without
    dialect: dict[tuple[str, str], Convention] = field(default_factory=dict)  # by file and aspect

    def named(self, file: str, wanted: Schema | None = None) -> "Origin":
        """Return the origin of another file in the same reading."""
        return replace(self, file=file, wanted=wanted or self.wanted)

    def schema(self, schema: Schema) -> Schema:
        """Return a schema that also knows the headings in `network.columns`."""
        return schema.with_headings(self.settings.columns)

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Make an error that names the file and the line."""
        return InputError(cause, self.file, line)

    def tell(
        self, kind: NoticeKind, text: str, lines: Any = (), key: str = "", topic: str = ""
    ) -> None:
        """Add a notice. Those of one `topic` are shown only once in a series."""
        self.notices.append(Notice(text, kind, topic or text, self.file, lines, key))

    def notice(self, text: str, line: int = 0, topic: str = "") -> None:
        """Tell the user of something that the file says, or that follows from it."""
        self.tell(NoticeKind.REMARK, text, [line], topic=topic)

    def guess(self, text: str, line: int = 0, key: str = "") -> None:
        """Tell the user of a reading that is not proven, which any `key` overrides."""
        self.tell(NoticeKind.GUESS, text, [line], key)

    def missing(self, text: str, line: int = 0, topic: str = "") -> None:
        """Tell the user of values that the file does not give."""
        self.tell(NoticeKind.MISSING, text, [line], topic=topic)

    def unused(self, text: str, line: int = 0) -> None:
        """Tell the user of a part of the file that is not used."""
        self.tell(NoticeKind.UNUSED, text, [line])

    def skip(self, text: str, lines: Sequence[int] | Indices, reason: str) -> None:
        """Tell the user of rows that are left out."""
        self.tell(NoticeKind.SKIPPED, text, lines, topic=reason)

    def settle(self, aspect: str, value: str, evidence: Evidence, reason: str) -> str:
        """Fix one part of the file's dialect, unless it is fixed, and return its value."""
        convention = Convention(self.file, aspect, value, evidence, reason)
        return self.dialect.setdefault((self.file, aspect), convention).value


@dataclass
class Rows:
    """Links or demands. Numbers that a row does not state are NaN."""

    file: str
    source: Any  # node names, or the nodes' positions as an integer array
    target: Any
    line: Any
    values: dict[str, Any] = field(default_factory=dict)  # column: a number for each row
    unit: float | None = None  # the bit/s in one unit of capacity or demand, if the file says
    written_unit: str = ""  # as the heading has it, whether we know it or not
    km_per_length: float = 1.0
    paths: dict[int, Any] = field(default_factory=dict)  # as written, or the nodes' positions
    texts: dict[str, Sequence[str]] = field(default_factory=dict)  # a link's id, or the times
    ids_first: bool = False  # the file names nodes by id elsewhere, as a graph's edges do

    def __post_init__(self) -> None:
        self.line = np.asarray(self.line, np.int64)

    def column(self, name: str, default: float = np.nan) -> Floats:
        """Return a column's numbers, with the default for those that are missing."""
        values = np.asarray(self.values.get(name, np.full(len(self.line), np.nan)), float)
        return np.where(np.isnan(values), default, values)

    def select(self, rows: Indices) -> "Rows":
        """Return some rows, in the given order. Their ends must be positions."""
        paths = enumerate(rows.tolist() if self.paths else [])
        return replace(
            self,
            source=self.source[rows],
            target=self.target[rows],
            line=self.line[rows],
            values={name: np.asarray(values)[rows] for name, values in self.values.items()},
            paths={new: self.paths[old] for new, old in paths if old in self.paths},
            texts={name: [texts[row] for row in rows] for name, texts in self.texts.items()},
        )


@dataclass
class RawNetwork:
    """A network as written, with no defaults filled in."""

    nodes: list[str]
    links: Rows  # their ends are positions, and their column "way" has any stated direction
    demands: Rows | None = None
    position: Any = None
    geographic: bool | None = None  # None: if the coordinates look so
    ids: dict[str, int] = field(default_factory=dict)  # other names of the nodes
    segment_ids: dict[int, str] = field(default_factory=dict)
    spare_capacity: Any = None  # for links that state none, if there is no default either
    unread: list[Any] = field(default_factory=list)  # other tables and sheets, for the demands
    if_two_way: str = ""  # a notice for the case that links turn out to be two-way
