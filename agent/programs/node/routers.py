"""The program that runs a `Node` for each of its routers, and the referee that ends the run.

The referee numbers the spells of calm: a new one starts whenever a value changes or a fault is at
work. A router counts its beats in the current spell, and posts the spell's number once they reach
the patience. So the rule is the same under any clock, and no run ends while a router lags behind.
"""

import json
from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from agent.program import Posts, Reading, Referee, Verdict, View
from agent.programs.node import values
from agent.programs.node.values import Value
from agent.seated import SavesItself
from billboard import codec
from billboard.reading import listed

if TYPE_CHECKING:
    from agent.node import Node


@dataclass
class Wiring:
    """One router's links, and the letters that it has sent in the current step."""

    number: int
    addresses: dict[str, int]  # of each router that it has a link to, up or down
    up: set[str] = field(default_factory=set)  # those of them that it can reach now
    senders: dict[int, str] = field(default_factory=dict)  # that can reach it now
    sent: list[tuple[int, int, bytes]] = field(default_factory=list)

    def send(self, neighbour: str, content: Any) -> None:
        """Post a letter, unless its link is down."""
        if neighbour in self.up:
            try:
                sealed = codec.pack(content)  # now, so that the sender's later changes miss it
            except TypeError:
                sealed = codec.pack(_in_plain_containers(content))
            self.sent.append((self.number, self.addresses[neighbour], sealed))
        elif neighbour not in self.addresses:
            raise ValueError(f"{neighbour!r:.60} is none of its neighbours: {listed(self.up)}")


class Routers(SavesItself):
    """The agent of one router, or of a share of them."""

    kind: ClassVar[type["Node"]]

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.nodes: list[Node] = []  # from the first step on
        self.stable: list[dict[Any, Any]] = [{} for _ in view.members]
        self.values: list[Value] = []
        self.anchors: list[Value] = [None] * len(view.members)  # each value at its last change
        self.changes = self.spell = self.beats = 0

    def step(self, board: Reading) -> Posts:
        if not self.nodes:
            self._start(board.round)
        self._deliver(board.mail("letters"))
        if (spell := board.notice.get("spell", 0)) != self.spell:
            self.spell, self.beats = spell, 0
        if board.woken:
            board.wake_after(self.view.beat_ms)
            self.beats += 1
            for node in self.nodes:
                node.beat()
        self._take_stock()
        letters = []
        for node in self.nodes:
            letters += node._wiring.sent
            node._wiring.sent = []
        return {
            "letters": letters,
            "values": [values.as_row(value) for value in self.values],
            "changes": float(self.changes),
            "calm": float(self.spell if self.beats >= self.view.options["patience"] else -1),
        }

    def answer(self) -> list[Value]:
        return self.values

    def change(self, view: View) -> None:
        super().change(view)
        for place, node in enumerate(self.nodes):
            self._connect(node, place)

    def _start(self, round: int) -> None:
        view = self.view
        for place, number in enumerate(view.members.tolist()):
            node = object.__new__(self.kind)
            node.name, node.stable = view.name[place], self.stable[place]
            node.options = SimpleNamespace(**view.options)
            # With the round in its seed, it does not draw the same again after a crash.
            node.random = np.random.default_rng([view.seed, number, round])
            node._wiring = Wiring(number, view.addresses[place])
            self._connect(node, place)
            self.nodes.append(node)
            self.kind.__init__(node)
            node.start()

    def _connect(self, node: "Node", place: int) -> None:
        node.neighbours = dict(self.view.neighbours[place])
        node._wiring.up, node._wiring.senders = set(node.neighbours), self.view.senders[place]

    def _deliver(self, letters: list[tuple[int, int, bytes]]) -> None:
        by_number = {node._wiring.number: node for node in self.nodes}
        for sender, recipient, content in letters:
            node = by_number[recipient]
            name = node._wiring.senders.get(sender)
            if name is not None:  # else the link has failed under the letter
                node.receive(name, codec.unpack(content))

    def _take_stock(self) -> None:
        self.stable = [node.stable for node in self.nodes]
        self.values = [values.plain(node.value) for node in self.nodes]
        for place, value in enumerate(self.values):
            if values.differs(value, self.anchors[place], self.view.options["tolerance"]):
                self.anchors[place] = value
                self.changes += 1

    def saved(self) -> dict[str, Any]:
        own = {name: value for name, value in vars(self).items() if name not in ("view", "stable")}
        return own | {"nodes": [_state_of(node) for node in self.nodes]}

    def restore(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved, nodes=[self._node_from(state) for state in saved["nodes"]])
        self.stable = [node.stable for node in self.nodes] or [{} for _ in self.view.members]

    def _node_from(self, state: dict[str, Any]) -> "Node":
        node = object.__new__(self.kind)
        vars(node).update(state, options=SimpleNamespace(**state["options"]))
        node.random = np.random.default_rng(0)
        node.random.bit_generator.state = json.loads(state["random"])
        return node


class Calm(Referee):
    """Ends the run once every living router has sat out the current spell of calm."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.spell, self.changes = 0, 0.0

    def change(self, view: View) -> None:
        super().change(view)
        self.spell += 1

    def review(self, board: Reading, role: str | None) -> Verdict:
        changes = float(board["changes"][0])
        if changes != self.changes or board.disturbed:
            self.spell, self.changes = self.spell + 1, changes
        with_values = np.count_nonzero(board["values"][:, 0] > values.NOTHING)
        is_calm = bool(board["calm"][0] >= self.spell) and not board.disturbed
        return Verdict({"spell": self.spell}, float(with_values), done=is_calm)


def _in_plain_containers(content: Any) -> Any:
    """Turn a Counter, a frozenset or the like into the dict or the set that it stands for."""
    if isinstance(content, Mapping):
        return {key: _in_plain_containers(item) for key, item in content.items()}
    if isinstance(content, Set):
        return set(content)
    if type(content) in (list, tuple):
        return type(content)(map(_in_plain_containers, content))
    return str(content) if isinstance(content, str) else content


def _state_of(node: "Node") -> dict[str, Any]:
    """Return a node's state as plain data, or raise TypeError if a copy would behave otherwise."""
    if not (isinstance(node.random, np.random.Generator) and type(node.options) is SimpleNamespace):
        raise TypeError("it has replaced `random` or `options`")
    random = json.dumps(node.random.bit_generator.state)
    state = vars(node) | {"random": random, "options": vars(node.options)}
    parts, seen = list(state.values()), set()
    for part in parts:
        if isinstance(part, dict | list | set | np.ndarray) or hasattr(part, "__dict__"):
            if id(part) in seen:
                raise TypeError(f"it holds one {type(part).__name__} in two places")
            seen.add(id(part))
        if isinstance(part, dict):
            parts += part.values()
        elif isinstance(part, list | tuple):
            parts += part
        elif hasattr(part, "__dataclass_fields__"):
            parts += vars(part).values()
    return state
