"""Agents: the local programs, and the runtime that connects them to a billboard.

These names are the public interface for writing an algorithm; docs/guides/algorithm.md shows how.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agent.node import Node
    from agent.program import Posts, Program, Reading, Referee, Sparse, Verdict, View

__all__ = ["Node", "Posts", "Program", "Reading", "Referee", "Sparse", "Verdict", "View"]


def __getattr__(name: str) -> Any:
    # Late, so that a host can limit numpy's threads before numpy loads.
    if name in __all__:
        return getattr(import_module("agent.node" if name == "Node" else "agent.program"), name)
    raise AttributeError(f"module 'agent' has no attribute {name!r}")
