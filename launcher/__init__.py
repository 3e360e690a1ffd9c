"""Billboard from Python: `launcher.run(...)` returns a verified `Result`.

The names in `__all__` are the public interface. They load on first use, so that the command
starts at once.
"""

import sys
import warnings
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from billboard.plan import Mailbox, Total
    from launcher.display.formatting import Table
    from launcher.engines.rounds import Round
    from launcher.model.charts import Axis, Chart, Line
    from launcher.model.errors import BillboardError, InputError, Rejected, RunError
    from launcher.model.flows import Flows
    from launcher.model.instance import Instance
    from launcher.model.result import Answer, Link, Result
    from launcher.model.routing import Routing
    from launcher.model.settings import Config, Options
    from launcher.model.study import Step, Study
    from launcher.problems.interface import (
        Agents,
        Deal,
        Findings,
        Probing,
        Problem,
        Reaction,
        Traffic,
    )
    from launcher.problems.presentation import Presentation
    from launcher.runs.api import inspect, resume, run, verify
    from launcher.runs.replay import replay
    from launcher.studies.api import failures, resume_study, series, stress, verify_study
    from launcher.studies.sweep.comparison import Sweep
    from launcher.studies.sweep.run import sweep

# fmt: off
__all__ = [
    "Agents", "Answer", "Axis", "BillboardError", "Chart", "Config", "Deal", "Findings", "Flows",
    "InputError", "Instance", "Line", "Link", "Mailbox", "Options", "Presentation", "Probing",
    "Problem", "Reaction", "Rejected", "Result", "Round", "Routing", "RunError", "Step", "Study",
    "Sweep", "Table", "Total", "Traffic", "failures", "inspect", "replay", "resume", "resume_study",
    "run", "series", "stress", "sweep", "verify", "verify_study",
]
# fmt: on

# The lightest come first, as the host of a plug-in needs only those.
_HOMES = (
    "model.errors",
    "problems.interface",
    "display.formatting",
    "model.charts",
    "model.result",
    "model.routing",
    "model.study",
    "engines.rounds",
    "runs.api",
    "runs.replay",
    "studies.api",
    "studies.sweep.run",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if found := getattr(import_module(f"launcher.{home}"), name, None):
            return found
    raise AttributeError(f"module 'launcher' has no attribute {name!r}")


def _import_sibling(name: str) -> None:
    """Import the package beside this one, and not a user's file that has the same name."""
    spec = PathFinder.find_spec(name, [str(Path(__file__).parent.parent)])
    if spec is None or spec.loader is None or spec.origin is None:
        return
    if name in sys.modules:
        other = getattr(sys.modules[name], "__file__", None)
        if other and Path(other).resolve() == Path(spec.origin).resolve():
            return
        warnings.warn(
            f"{other or name} has the name of Billboard's package `{name}`. What you have imported"
            f" from it goes on working, but from here on `import {name}` gives Billboard's, so"
            " rename yours.",
            stacklevel=2,
        )
        for taken in [module for module in sys.modules if module.partition(".")[0] == name]:
            del sys.modules[taken]
    sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])


_import_sibling("billboard")
_import_sibling("agent")
