"""Which methods a problem really has."""

import re

from launcher.problems import registry
from launcher.problems.interface import Problem
from launcher.problems.plug_in import unwrapped

_READS_THE_METHOD = re.compile(r"""\.method\b|["']method["']|\bonly_for\b""")


def methods_of(name: str, problem: Problem) -> tuple[str, ...]:
    """A plug-in that declares no methods inherits both "fast" and "paper". If its file never
    looks at which one was chosen, it has only the first."""
    bases = type(unwrapped(problem)).__mro__[:-1]
    for module, (_, source) in registry.user_modules(name).items():
        stands_alone = all(base is Problem or base.__module__ == module for base in bases)
        declared = any("methods" in vars(base) for base in bases if base is not Problem)
        if stands_alone and not declared and not _READS_THE_METHOD.search(source):
            return problem.methods[:1]
    return problem.methods
