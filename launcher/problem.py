"""What a problem tells the launcher: how to deal out local views, assemble an answer, check it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from agent.program import Program, Referee
from billboard.plan import Mailbox, Total
from launcher.errors import InputError
from launcher.instance import Indices, Instance
from launcher.result import Answer, Result
from launcher.settings import Config, LinearOptions, Options
from launcher.terminal import figure


@dataclass(frozen=True)
class Agents:
    """The agents of one role, and all that they will know."""

    role: str
    program: type[Program]
    count: int
    common: Mapping[str, Any] = field(default_factory=dict)
    own: Mapping[str, Any] = field(default_factory=dict)  # arrays or lists, an entry for each agent
    # total: the only rows of it that each agent may read and write; "own": that of its own index.
    # A share has the rows of all its members, in ascending order.
    rows: Mapping[str, Literal["own"] | Sequence[Sequence[int]]] = field(default_factory=dict)
    group_by: Indices | None = None  # shares keep agents with equal values together
    at: Indices | None = None  # the node at which each sits, for delays that follow the topology
    expendable: bool = False  # agent i is demand i, and under a deadline the rest outlive it


@dataclass(frozen=True)
class Deal:
    agents: list[Agents]  # a round is one tick for each, in this order
    channels: list[Total | Mailbox]
    referee: type[Referee]
    referee_view: Mapping[str, Any] = field(default_factory=dict)
    dual: bool = False  # the agents solve the dual, so the referee's bound is the objective


@dataclass(frozen=True)
class Findings:
    """What the agents and the referee had at the best round."""

    shares: dict[str, list[tuple[Indices, Any]]]  # role: each living agent's members and answer
    objective: float
    bound: float | None
    proof: Any

    def column(self, role: str, count: int) -> np.ndarray:
        """Answers that are one number for each member, as one array. The dead have 0."""
        values = np.zeros(count)
        for members, answer in self.shares[role]:
            values[members] = answer
        return values


class Problem:
    """Subclass this to add an algorithm; docs/tutorial.md walks through one."""

    Options: ClassVar[type[Options]] = Options
    methods: ClassVar[tuple[str, ...]] = ("fast", "paper")
    objective_name: ClassVar[str] = "objective"

    def clocks(self, config: Config) -> tuple[str, ...]:
        """The clock modes under which the configured method is sound."""
        return ("lockstep",)

    def follows_events(self, config: Config) -> bool:
        return False

    def target_gap(self, config: Config) -> float | None:
        """The gap that "converged" promises, if it promises one."""
        options = config.options
        return (
            options.gap if isinstance(options, LinearOptions) and config.method == "fast" else None
        )

    def prepare(self, instance: Instance, config: Config) -> Instance:
        """Raise InputError for what this problem cannot take, or leave it out with a notice."""
        return instance

    def after_events(self, instance: Instance, config: Config) -> Instance:
        """Set to zero, and list as excluded, the demands that events have cut off."""
        return instance

    def deal(self, instance: Instance, config: Config) -> Deal:
        raise NotImplementedError

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        raise NotImplementedError

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        """Raise Rejected unless the answer is feasible, with the objective and bound it claims."""
        raise NotImplementedError

    def summary(self, instance: Instance, result: Result) -> list[str]:
        """Lines for the terminal: the answer in a sentence, then any detail."""
        return [f"The {self.objective_name} is {figure(result.objective)}."]

    def exact(self, instance: Instance, config: Config) -> float:
        """The optimum by a central solver, as a reference."""
        raise InputError(f"--exact is for the linear problems, not {config.problem}")

    def toy(self) -> Instance | None:
        """A tiny instance on which each host compiles the programs' kernels before it forks."""
        return None
