"""Paths as text. There may be millions of hops, so none of them passes through a Python loop:
a batch of paths is spelled as one text, which is then cut up."""

from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np
import orjson

from launcher.model.flows import Flows, offsets
from launcher.model.instance import Indices

FLOWS_AT_A_TIME = 500  # few enough to stay in the processor's cache


class Batch(NamedTuple):
    """Some consecutive flows. Its methods give a text for each of their paths."""

    start: int  # the index of the first
    source: list[str]
    target: list[str]
    first_path: Indices  # these two as in `Flows`, but counted from the batch's start
    first_link: Indices
    links: np.ndarray
    rate: np.ndarray

    def rates(self) -> list[bytes]:
        return _listed(self.rate).split(b",")[:-1]

    def link_ids(self, separator: bytes) -> list[bytes]:
        """The separator is one byte."""
        text = _listed(self.links)
        after_commas = np.flatnonzero(np.frombuffer(b"," + text, np.uint8) == ord(","))
        starts, ends = after_commas[self.first_link[:-1]], after_commas[self.first_link[1:]]
        return _cut(text.replace(b",", separator), starts, np.maximum(ends - 1, 0))

    def link_words(self, words: np.ndarray, sizes: Indices) -> list[bytes]:
        """Each link's word, from an array of bytes objects and one of their sizes."""
        edges = offsets(sizes.take(self.links))[self.first_link]
        return _cut(b"".join(words.take(self.links).tolist()), edges[:-1], edges[1:])

    def for_each_path(self, texts: list[bytes]) -> list[bytes]:
        """From a text for each flow."""
        return np.array(texts, object).repeat(np.diff(self.first_path)).tolist()


def batches(flows: Flows) -> Iterator[Batch]:
    for start in range(0, len(flows), FLOWS_AT_A_TIME):
        end = start + FLOWS_AT_A_TIME
        names = flows.source[start:end], flows.target[start:end]
        paths = flows.first_path[start : end + 1]
        hops = flows.first_link[paths[0] : paths[-1] + 1]
        links, rate = flows.links[hops[0] : hops[-1]], flows.rate[paths[0] : paths[-1]]
        yield Batch(start, *names, paths - paths[0], hops - hops[0], links, rate)


def side_by_side(*columns: list[bytes] | bytes) -> Iterator[bytes]:
    """The rows of some columns, of which one that is the same in every row may be given once."""
    endless = (repeat(column) if isinstance(column, bytes) else column for column in columns)
    return map(b"".join, zip(*endless, strict=False))


def _listed(numbers: np.ndarray) -> bytes:
    """Each number and a comma."""
    text = orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[1:-1] + b"," if len(numbers) else b""


def _cut(text: bytes, starts: Indices, ends: Indices) -> list[bytes]:
    return [text[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
