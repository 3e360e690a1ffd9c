"""Compiled inner loops. `@kernel` marks a function for numba.

numba loads only when a kernel is first called, so the launcher and the billboard, which import
the programs but never step them, do without it.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_announce: Callable[[], None] | None = None


def before_compiling(announce: Callable[[], None] | None) -> None:
    """Have `announce` called, once, if a kernel is missing from numba's cache on disk."""
    global _announce
    _announce = announce


def kernel(function: Function) -> Function:
    """Mark a function to be compiled when it is first called."""
    return cast(Function, _Kernel(function))


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled()(*arguments)

    def compiled(self) -> Any:
        """Return the compiled function.

        It takes this placeholder's place in its module, as do the kernels that the module uses,
        because numba can only call what it has compiled.
        """
        if self._compiled is None:
            self._compiled = load_compiler()(self._function)
            names = self._function.__globals__
            for name, value in list(names.items()):
                if isinstance(value, _Kernel):
                    names[name] = value.compiled()
        return self._compiled


@cache
def load_compiler() -> Callable[..., Any]:
    """Load numba, and return what compiles a kernel."""
    import numba
    from numba.core import event

    from agent.compile_cache import cache_for

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if _announce is not None:
                _announce()
                before_compiling(None)

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())

    def compiled(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True)(function)
        dispatcher._cache = cache_for(function)  # as `cache=True` would, with numba's own class
        return dispatcher

    return compiled
