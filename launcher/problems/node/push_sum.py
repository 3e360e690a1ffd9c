"""Every router learns the mean of all routers' readings, by push-sum with running totals."""

from math import isclose
from statistics import fmean
from typing import Any
from zlib import crc32

from agent import Node


def reading(name: str) -> float:
    """Make up a router's own number."""
    return crc32(name.encode()) % 100


class PushSum(Node):
    """Each beat, a router splits its sum and its weight evenly with its neighbours.

    A letter has all that was ever pushed over its link, so the next one makes up for a loss. What
    a router holds is a part of the mean, so it is stable.
    """

    class Options:
        tolerance = 1e-5

    survives = "drop", "duplicate", "delay", "partition", "crash"

    def start(self) -> None:
        self.stable.setdefault("held", (1.0, reading(self.name)))  # a weight and a sum
        self.stable.setdefault("pushed", (0.0, 0.0))  # to each neighbour, so far

    def beat(self) -> None:
        weight, total = (part / (len(self.neighbours) + 1) for part in self.stable["held"])
        self.stable["held"] = weight, total
        self.stable["pushed"] = self.stable["pushed"][0] + weight, self.stable["pushed"][1] + total
        for neighbour in self.neighbours:
            self.send(neighbour, self.stable["pushed"])
        if weight:
            self.value = total / weight

    def receive(self, sender: str, content: tuple[float, float]) -> None:
        counted, (weight, total) = self.stable.get(("from", sender), (0, 0)), self.stable["held"]
        if content[0] > counted[0]:  # else it is a duplicate, or has been overtaken
            self.stable["held"] = weight + content[0] - counted[0], total + content[1] - counted[1]
            self.stable["from", sender] = content

    @staticmethod
    def check(values: Any, graph: Any) -> None:
        mean = fmean(map(reading, graph))
        for name, value in values.items():
            assert isclose(value, mean, abs_tol=0.01), f"{name} has {value}, not the mean {mean}"
