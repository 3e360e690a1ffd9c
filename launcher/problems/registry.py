"""The problems, by name: built in, in a user's file, or behind an entry point."""

import re
from hashlib import sha256
from pathlib import Path

import agent
from agent.loading import describe, install, load
from launcher.formats.text import read_text
from launcher.model.errors import InputError, did_you_mean
from launcher.problems.interface import Problem
from launcher.problems.plug_in import PlugIn

ENTRY_POINTS = "billboard.problems"

BUILT_IN = {
    "concurrent-flow": "launcher.problems.concurrent_flow.problem:ConcurrentFlow",
    "segment-routing": "launcher.problems.segment_routing.problem:SegmentRouting",
    "benefit-flow": "launcher.problems.benefit_flow.problem:BenefitFlow",
    "flow-control": "launcher.problems.flow_control.problem:FlowControl",
    "positive-lp": "launcher.problems.positive_lp.problem:PositiveLp",
    "link-measurement": "launcher.problems.link_measurement.problem:LinkMeasurement",
    "probe-assignment": "launcher.problems.probe_assignment.problem:ProbeAssignment",
    "reserved-delivery": "launcher.problems.reserved_delivery.problem:ReservedDelivery",
}

NODES = {
    "push-sum": "launcher.problems.node.push_sum:PushSum",
    "distance-vector": "launcher.problems.node.distance_vector:DistanceVector",
    "leader-election": "launcher.problems.node.leader_election:LeaderElection",
}

# A stored run replays only with the programs that made it. So when a problem's steps or channels
# change, its earlier class moves to a package `superseded` and is listed here, oldest first.
SUPERSEDED: dict[str, list[str]] = {
    "concurrent-flow": [
        "launcher.problems.superseded.flows_1:ConcurrentFlow1",
        "launcher.problems.superseded.flows_2:ConcurrentFlow2",
    ],
    "benefit-flow": [
        "launcher.problems.superseded.flows_1:BenefitFlow1",
        "launcher.problems.superseded.flows_2:BenefitFlow2",
    ],
    "flow-control": ["launcher.problems.superseded.flows_1:FlowControl1"],
    "positive-lp": ["launcher.problems.superseded.packing_1:PositiveLp1"],
    "reserved-delivery": ["launcher.problems.superseded.reserved_delivery_1:ReservedDelivery1"],
}


def newest_revision(name: str) -> int:
    """Return the revision of a problem's programs that new runs get."""
    return len(SUPERSEDED.get(name, ())) + 1


def split_file(name: str) -> tuple[Path, str] | None:
    """Return the file and the class in "my_file.py:MyProblem"."""
    match = re.fullmatch(r"(.+\.py):([\w.]+)", name)
    return (Path(match[1]), match[2]) if match else None


def user_modules(name: str) -> dict[str, tuple[str, str]]:
    """Return the module to make from a user's file.

    Its name follows from the text, so an edit shows.
    """
    if not (parts := split_file(name)):
        return {}
    source = read_text(parts[0])
    return {f"billboard_user_{sha256(source.encode()).hexdigest()[:12]}": (str(parts[0]), source)}


def find(name: str, revision: int) -> Problem:
    """Load a revision of the problem that a config names, or raise InputError."""
    if name in BUILT_IN:
        return load([*SUPERSEDED.get(name, ()), BUILT_IN[name]][revision - 1])()
    if name in NODES:
        return _problem_of(load(NODES[name]))
    parts, modules = split_file(name), user_modules(name)
    reference = f"{next(iter(modules))}:{parts[1]}" if parts else _entry_point(name)
    try:
        install(modules)
    except SyntaxError as error:
        raise InputError(error.msg, error.filename, error.lineno) from None
    except Exception as error:
        raise InputError(describe(error)[0], name) from None
    try:
        kind = load(reference)
    except (AttributeError, ImportError) as error:
        cause = f"it defines no {parts[1]}" if parts else f"it cannot be loaded: {error}"
        raise InputError(cause, parts[0] if parts else name) from None
    if isinstance(kind, type) and issubclass(kind, agent.Node):
        return PlugIn(_problem_of(kind))
    if not (isinstance(kind, type) and issubclass(kind, Problem)):
        raise InputError("it is not a subclass of launcher.Problem or of agent.Node", name)
    return PlugIn(kind(), next((source for _, source in modules.values()), None))


def _problem_of(kind: "type[agent.Node]") -> Problem:
    from launcher.problems.node.problem import NodeProblem  # late, as it loads networkx

    return NodeProblem(kind)


def _entry_point(name: str) -> str:
    from importlib.metadata import entry_points

    offered = {point.name: point.value for point in entry_points(group=ENTRY_POINTS)}
    if name not in offered:
        known = [*BUILT_IN, *NODES, *offered]
        choices = f"; choose from {', '.join(known)}, or give FILE.py:Class"
        raise InputError(f"unknown problem {name!r}{did_you_mean(name, known) or choices}")
    return offered[name]
