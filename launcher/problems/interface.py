"""What a problem tells the launcher: how to deal out local views, assemble an answer, check it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

import numpy as np

from agent.program import Program, Referee
from billboard.plan import Mailbox, OnCrash, Total
from launcher.display.formatting import figure
from launcher.model.errors import InputError
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Indices, Instance
from launcher.model.result import Answer, Result
from launcher.model.settings import Config, LinearOptions, Options
from launcher.problems.presentation import Listing, Presentation, Presenter, by_default, numbered

OwnOptions = TypeVar("OwnOptions", bound=Options)
# The busiest link's utilisation; the worth of the traffic that is admitted; or anything else.
ObjectiveKind = Literal["utilisation", "benefit", "other"]


@dataclass(frozen=True)
class Agents:
    """The agents of one role, their program, and all that they will know."""

    role: str
    program: type[Program]
    count: int
    common: Mapping[str, Any] = field(default_factory=dict)
    own: Mapping[str, Any] = field(default_factory=dict)  # arrays or lists, an entry for each agent
    # total: the only rows of it that each agent may read and write; "own": that of its own index.
    # A share has the rows of all its members, in ascending order.
    rows: Mapping[str, Literal["own"] | Sequence[Sequence[int]]] = field(default_factory=dict)
    group_by: Indices | None = None  # shares keep agents with equal values together
    at: Indices | None = None  # the node at which each sits, for its name and its delays
    expendable: bool = False  # agent i is demand i, and under a deadline the rest outlive it
    alias: str = ""  # another name by which a fault's target may call the role
    to: Indices | None = None  # the node at the far end of each one's link or demand, to name it
    on_crash: OnCrash = "refuse"


@dataclass(frozen=True)
class Deal:
    """A problem as the billboard runs it: the roles, the channels between them, and the referee."""

    agents: list[Agents]  # a round is one tick for each, in this order
    channels: list[Total | Mailbox]
    referee: type[Referee]
    referee_view: Mapping[str, Any] = field(default_factory=dict)
    dual: bool = False  # the agents solve the dual, so the referee's bound is the objective
    survives: Sequence[str] = ()  # the kinds of fault that `stress` draws, if not the usual ones

    def surviving_crashes(self) -> "Deal":
        """Return the deal for a method in which any agent may start over. No answer counts while
        one is down, and the referee's `change` is called when it goes and when it is back."""
        return replace(self, agents=[replace(role, on_crash="wait") for role in self.agents])


@dataclass(frozen=True)
class Findings:
    """What the agents and the referee had at the best round."""

    shares: dict[str, list[tuple[Indices, Any]]]  # role: each living agent's members and answer
    objective: float
    bound: float | None
    proof: Any

    def column(self, role: str, count: int) -> np.ndarray:
        """Join answers that are one number for each member into one array. The dead have 0."""
        values = np.zeros(count)
        for members, answer in self.shares[role]:
            values[members] = answer
        return values


class Traffic(NamedTuple):
    """The testbed sends these flows, and limits each arc to its capacity (NaN for no limit)."""

    flows: Flows
    capacity: Floats
    remark: str = ""  # printed with the measurements
    fixed_paths: bool = False  # the run chose no routes, so ties among shortest paths go its way
    walks: bool = False  # a path may pass a router twice, as on the way back from a waypoint


Walk = tuple[Sequence[int], float]  # its arcs, and how often it is probed


class Probing(NamedTuple):
    """The testbed sends probes along these walks, and then along the baseline's for comparison.

    Each of `differences` holds the positions of two walks. The first crosses one link more than
    the second, which is None for a walk of no arcs. The difference between their times measures
    that link.
    """

    walks: Sequence[Walk]
    baseline: Sequence[Walk]
    baseline_name: str
    differences: Sequence[tuple[int, int | None]] = ()


class Reaction(NamedTuple):
    """How the answer to one step of a study differs from the answer that was in use."""

    before: Floats | None = None  # each arc's load until the agents react
    moved: float | None = None  # the fraction of all traffic that changed path
    columns: Mapping[str, float] = {}  # the problem's own, for the study's table


class Problem:
    """Subclass this to add an algorithm. Only `deal`, `assemble` and `check` are required."""

    Options: ClassVar[type[Options]] = Options
    methods: ClassVar[tuple[str, ...]] = ("fast", "paper")
    objective_name: ClassVar[str] = "objective"
    objective_kind: ClassVar[ObjectiveKind | None] = None  # decides what a study calls worst
    takes_tunnels: ClassVar[bool] = False  # it keeps to the paths that network.tunnels names
    takes_policies: ClassVar[bool] = False  # it starts from those that network.policies names
    file_options: ClassVar[tuple[str, ...]] = ()  # options that name files, relative to the config
    # In a live emulation, senders offer their whole demand, and not the rates of their agents.
    carries_all_demand: ClassVar[bool] = False

    def clocks(self, config: Config) -> tuple[str, ...]:
        """Return the clock modes under which the configured method is sound."""
        return ("lockstep",)

    def follows_events(self, config: Config) -> bool:
        """Say whether the configured method can go on after the network has changed."""
        return False

    def target_gap(self, config: Config) -> float | None:
        """Return the gap that "converged" promises, if it promises one."""
        options = config.options
        is_fast = config.method == "fast"
        return options.gap if is_fast and isinstance(options, LinearOptions) else None

    def prepare(self, instance: Instance, config: Config) -> Instance:
        """Raise InputError for what this problem cannot take, or leave it out with a notice."""
        return instance

    def notices(self, instance: Instance, config: Config) -> list[str]:
        """Return what the user should know before the rounds start, such as that they are many."""
        return []

    def after_events(self, instance: Instance, config: Config) -> Instance:
        """Set to zero, and list as excluded, the demands that events have cut off."""
        return instance

    def deal(self, instance: Instance, config: Config) -> Deal:
        """Divide the instance into what each agent knows, and declare the channels."""
        raise NotImplementedError

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        """Put the agents' parts of the answer together."""
        raise NotImplementedError

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        """Raise Rejected unless the answer is feasible, and has the objective that it claims."""
        raise NotImplementedError

    def proven_bound(self, instance: Instance, config: Config, result: Result) -> float | None:
        """Compute the bound again from the proof in a result that has passed `check`. Without
        this, a result's bound is only called a claim of the program."""
        return None

    def maximises(self, instance: Instance) -> bool | None:
        """Say whether a larger objective is better. With None, the bound's side of it tells."""
        return None

    def in_words(self, objective: float, bound: float | None) -> str:
        """Return a clause that says where a run stood, such as "the total benefit is 12"."""
        return f"the {self.objective_name} is {figure(objective)}"

    def what_was_checked(self, result: Result) -> str | None:
        """Return a sentence on the check of an answer, for a problem that seeks no optimum."""
        return None

    def path_limits(self, config: Config) -> Mapping[str, float]:
        """Return the options that limit the paths, by name. Every verdict names them."""
        return {}

    def missed_aims(self, instance: Instance, config: Config, result: Result) -> dict[str, str]:
        """Return a warning for each aim that an answer has missed, under the aim's short name."""
        return {}

    def summary(self, instance: Instance, result: Result) -> list[str]:
        """Return sentences for the verdict: the answer in one, and then any detail."""
        return [f"The {self.objective_name} is {figure(result.objective)}."]

    def present(self, instance: Instance, result: Result) -> Presentation:
        """Say what the report shows: by default the links' loads and the variables."""
        return by_default(instance.network, result)

    def present_totals(self, instance: Instance, config: Config) -> Presenter | None:
        """Return a function that says how the totals of a round appear on the map of `watch`."""
        return None

    def listings(self, instance: Instance, result: Result) -> dict[str, Listing]:
        """Return a heading and rows for each file NAME.csv of an answer. `verify` checks them."""
        return {name: numbered(*listing) for name, listing in result.listings().items()}

    def reaction(
        self, instance: Instance, result: Result, earlier: Result | None
    ) -> Reaction | None:
        """Compare a step of a study with the answer that was in use, if there was one. With None,
        the study compares the paths of their `traffic`."""
        return None

    def traffic(self, instance: Instance, result: Result) -> Traffic | None:
        """Say what the testbed sends: by default the answer's flows. None refuses an emulation."""
        return Traffic(result.flows, instance.network.capacity) if len(result.flows) else None

    def probing(self, instance: Instance, config: Config, result: Result) -> Probing | None:
        """Say which probes the testbed sends, for a problem that measures a network. If there are
        any, they take the place of `traffic`."""
        return None

    def exact(self, instance: Instance, config: Config) -> float:
        """Compute the optimum with a central solver, as a reference for `--exact`."""
        raise InputError(f"{config.problem} has no central solver for --exact")

    def toy(self) -> Instance | None:
        """Return a tiny instance, on which a host compiles the kernels before it forks."""
        return None


def options_of(config: Config, kind: type[OwnOptions]) -> OwnOptions:
    """Return a config's options as the class that its problem declares, or a base of that."""
    assert isinstance(config.options, kind)
    return config.options
