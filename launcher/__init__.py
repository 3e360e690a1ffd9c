"""Billboard from Python: `launcher.run(...)` returns a verified `Result`.

The names in `__all__` are the public interface. They load on first use, so that the command
starts at once.
"""

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from billboard.plan import Mailbox, Total
    from launcher.errors import BillboardError, InputError, Rejected, RunError
    from launcher.flows import Flows
    from launcher.instance import Instance
    from launcher.problem import Agents, Deal, Findings, Problem
    from launcher.replaying import replay
    from launcher.result import Answer, Link, Result
    from launcher.running import resume, run
    from launcher.settings import Config, Options
    from launcher.verification import verify

__all__ = [
    "Agents",
    "Answer",
    "BillboardError",
    "Config",
    "Deal",
    "Findings",
    "Flows",
    "InputError",
    "Instance",
    "Link",
    "Mailbox",
    "Options",
    "Problem",
    "Rejected",
    "Result",
    "RunError",
    "Total",
    "replay",
    "resume",
    "run",
    "verify",
]

_HOMES = {
    "billboard.plan": ["Mailbox", "Total"],
    "launcher.errors": ["BillboardError", "InputError", "Rejected", "RunError"],
    "launcher.flows": ["Flows"],
    "launcher.instance": ["Instance"],
    "launcher.problem": ["Agents", "Deal", "Findings", "Problem"],
    "launcher.replaying": ["replay"],
    "launcher.result": ["Answer", "Link", "Result"],
    "launcher.running": ["resume", "run"],
    "launcher.settings": ["Config", "Options"],
    "launcher.verification": ["verify"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'launcher' has no attribute {name!r}")


def _import_sibling(name: str) -> None:
    """Import the package beside this one, and not a user's file that has the same name."""
    spec = PathFinder.find_spec(name, [str(Path(__file__).parent.parent)])
    if name not in sys.modules and spec is not None and spec.loader is not None:
        sys.modules[name] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])


_import_sibling("billboard")
_import_sibling("agent")
