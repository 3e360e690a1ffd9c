"""`Node`: an algorithm between neighbouring routers, written as one class."""

from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from agent.programs.node.routers import Routers, Wiring
from agent.programs.node.values import Value


class Node:
    """What one router does. Subclass it, and run it as `--problem FILE.py:Class`.

    Its letters are best-effort: a fault may lose, repeat, delay or reorder them. Like any program
    it must be deterministic, so it draws only from `random`, and reads no files and no clock.
    """

    name: str
    neighbours: dict[str, float]  # the weight of the link to each, while that link is up
    random: np.random.Generator
    stable: dict[Any, Any]  # all that survives a crash
    options: SimpleNamespace  # the run's, with those that a nested class `Options` declares
    value: Value = None  # its part of the answer

    survives: ClassVar[Sequence[str]] = ()  # the kinds of fault for `stress`, if not the usual
    _program: ClassVar[type[Routers]]
    _wiring: Wiring

    def __init_subclass__(cls) -> None:
        # Other processes find a program by its name, so the name leads through the user's class.
        names = {"__module__": cls.__module__, "__qualname__": f"{cls.__qualname__}._program"}
        cls._program = type("Routers", (Routers,), names | {"kind": cls})

    def start(self) -> None:
        """Set up the router's state. It is called at first, and again after a crash."""

    def beat(self) -> None:
        """Act once in every round, or every `clock.round_ms` under the free clock."""

    def receive(self, sender: str, content: Any) -> None:
        """Take a letter from a neighbour."""

    def send(self, neighbour: str, content: Any) -> None:
        """Send a copy of some numbers, text, containers or arrays to a neighbour."""
        self._wiring.send(neighbour, content)

    @staticmethod
    def check(values: Mapping[str, Any], graph: Any) -> None:
        """Raise, or fail an assert, if the living routers' values are wrong at the end.

        `graph` is a networkx DiGraph of those routers and of the links that are up, with `weight`.
        """
