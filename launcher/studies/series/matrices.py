"""A series of matrices as one list of demands, with an amount of each at every step."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os.path import commonpath
from pathlib import Path
from typing import IO, Any

import numpy as np

from launcher.formats import Given, NetworkReader
from launcher.formats.normalise import ZERO
from launcher.formats.reader import spare_columns
from launcher.model.errors import InputError
from launcher.model.instance import Demands, Floats, Indices, Instance
from launcher.model.notices import Notice, NoticeKind, as_notice
from launcher.model.settings import Config
from launcher.problems.interface import Problem

MOST_NOTICES = 20
MOST_NODES = 1 << 20
_COLUMNS = ("source", "target", "benefit", "cost", "line")


@contextmanager
def read_matrices(config: Config, given: Given | None) -> Iterator["Matrices"]:
    """Read every matrix of the config's demands, and hold them while the context lasts."""
    reader = NetworkReader(config.network, config.seed, given, spare_columns(config))
    source = config.network.demands if given is None or given.demands is None else given.demands
    with tempfile.TemporaryFile() as spool:
        matrices = Matrices(spool)
        for label, instance in reader.matrices(source):
            matrices.add(label, instance)
        if not matrices.labels:
            raise InputError("it has no matrix", source if isinstance(source, str) else None)
        yield matrices


class Matrices:
    """The matrices wait on disk, so that a long series takes no more memory than a short one."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool = spool
        self.labels: list[str] = []
        self.totals: list[float] = []
        self._keys = np.zeros(0, np.int64)  # of the demands, in the order in which they first came
        self._unstated: Instance | None = None  # the first matrix that lacks an amount
        self._notices: dict[str, str] = {}  # the first of each topic
        self._repeats = Counter[str]()

    def add(self, label: str, instance: Instance) -> None:
        """Append a matrix to the series."""
        keys, demands, notices = keys_of(instance.demands), instance.demands, instance.notices
        if not self.labels:
            self.first, self._all = instance, demands.select(np.zeros(len(keys), bool))
        if instance.network.rate_unit != self.first.network.rate_unit:
            cause = f"its unit is not that of the first matrix, {self.labels[0]}"
            raise InputError(cause, demands.file)
        if (is_new := ~np.isin(keys, self._keys)).any():
            self._keys = np.r_[self._keys, keys[is_new]]
            self._all = _joined(self._all, demands.select(is_new))
        rows, amount = _positions(keys, self._keys), np.zeros(len(self._keys))
        amount[rows] = demands.amount
        self._all = replace(self._all, amount=np.maximum(self._all.amount, amount))
        if (self._all.benefit[rows] != demands.benefit).any():
            notices = [
                *notices,
                Notice("each demand keeps the benefit with which it first appears"),
            ]
        if self._unstated is None and np.isnan(amount).any():
            self._unstated = instance
        np.save(self._spool, amount)
        self.labels.append(label)
        self.totals.append(float(np.nansum(amount)))
        for notice in map(as_notice, notices):
            if notice.kind is NoticeKind.ZERO_DEMANDS:
                continue
            first = self._notices.setdefault(notice.topic, notice)
            if notice != first and notice.kind in (NoticeKind.SKIPPED, NoticeKind.MISSING):
                self._repeats[notice.topic] += 1

    def prepared(self, problem: Problem, config: Config) -> Instance:
        """Return the union of the matrices, as a problem prepares it."""
        if self._unstated is not None:  # a problem that needs amounts then names the right line
            problem.prepare(self._unstated, config)
        return problem.prepare(self.union(), config)

    def union(self) -> Instance:
        """Return every demand of any matrix, each with its largest amount."""
        excluded = [entry for entry in self.first.excluded if entry.reason != ZERO]
        notices = [
            f"{notice} (and {more:,} more like it)" if (more := self._repeats[topic]) else notice
            for topic, notice in self._notices.items()
        ]
        if (hidden := len(notices) - MOST_NOTICES) > 0:
            notices[MOST_NOTICES:] = [f"{hidden:,} more notices are not shown"]
        return replace(self.first, demands=self._all, excluded=excluded, notices=notices)

    def amounts(self, demands: Demands) -> Iterator[tuple[str, Floats]]:
        """Yield each matrix as the amounts of these demands, which a problem has kept."""
        keys = keys_of(demands)
        if not np.isin(keys, self._keys).all():
            raise InputError("the problem has added demands, so the matrices do not fit them")
        rows = _positions(keys, self._keys)
        self._spool.seek(0)
        for label in self.labels:
            amount = np.load(self._spool)
            yield label, np.r_[amount, np.zeros(len(self._keys) - len(amount))][rows]


def keys_of(demands: Demands) -> Indices:
    """Number each demand by its ends, and by how many of its pair come before it."""
    pair = demands.source * MOST_NODES + demands.target
    order = np.argsort(pair, kind="stable")
    repeat = np.empty(len(pair), np.int64)
    repeat[order] = np.arange(len(pair)) - pair[order].searchsorted(pair[order])
    return repeat * MOST_NODES**2 + pair


def _positions(keys: Indices, among: Indices) -> Indices:
    order = np.argsort(among, kind="stable")
    return order[among[order].searchsorted(keys)]


def _joined(first: Demands, more: Demands) -> Demands:
    columns: dict[str, Any] = {
        name: np.r_[getattr(first, name), getattr(more, name)] for name in ("amount", *_COLUMNS)
    }
    paths = first.paths | {len(first) + row: path for row, path in more.paths.items()}
    file = more.file
    if len(first) and first.file != more.file:  # an error can then name only their folder
        file = commonpath([Path(name).absolute() for name in (first.file, more.file)])
        columns["line"][:] = 0
    return replace(first, **columns, paths=paths, file=file)
