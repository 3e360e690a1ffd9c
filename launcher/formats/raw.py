"""What a reader hands over: a file's links and demands as written, with no defaults filled in."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from launcher.model.errors import InputError
from launcher.model.notices import Notice, NoticeKind
from launcher.model.settings import NetworkSettings


@dataclass(frozen=True)
class Origin:
    """The file that is being read, the user's settings for it, and where its notices go."""

    file: str
    settings: NetworkSettings
    notices: list[str]

    def notice(
        self,
        text: str,
        line: int | None = None,
        kind: NoticeKind = NoticeKind.REMARK,
        topic: str = "",
    ) -> None:
        place = f"{self.file}, line {line}" if line else self.file
        self.notices.append(Notice(f"{place}: {text}", kind, topic or text))

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.file, line)

    def named(self, file: str) -> "Origin":
        return replace(self, file=file)


@dataclass
class Rows:
    """Links or demands. Numbers that a row does not state are NaN."""

    file: str
    source: Any  # node names, or positions in `RawNetwork.nodes` as an integer array
    target: Any
    line: Sequence[int]
    values: dict[str, Any] = field(default_factory=dict)  # column: a number for each row
    unit: float | None = None  # the bit/s in one unit of capacity or demand, if the file says
    written_unit: str = ""  # as the heading has it, whether we know it or not
    km_per_length: float = 1.0
    paths: dict[int, list[str]] = field(default_factory=dict)
    ids_first: bool = False  # the file names nodes by id elsewhere, as a graph's edges do

    def column(self, name: str, default: float = np.nan) -> np.ndarray:
        values = np.array(self.values.get(name, np.full(len(self.line), np.nan)), float)
        return np.where(np.isnan(values), default, values)


@dataclass
class RawNetwork:
    nodes: list[str]
    links: Rows  # their ends are positions, and their column "way" has any stated direction
    demands: Rows | None = None
    position: Any = None
    geographic: bool | None = None  # None: if the coordinates look so
    ids: dict[str, int] = field(default_factory=dict)  # other names of the nodes
    spare_capacity: Any = None  # for links that state none, if there is no default either
    if_two_way: str = ""  # a notice for the case that links turn out to be two-way
