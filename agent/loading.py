"""Finding programs by name, and running a referee."""

import importlib
import linecache
import sys
import traceback
from collections.abc import Mapping
from functools import reduce
from types import ModuleType
from typing import Any

from agent.mistakes import BadPost, place_of
from agent.seated import Seated
from billboard import codec
from billboard.ledger import Ledger
from billboard.plan import Plan, Role
from billboard.reading import Reading, Verdict


def reference(kind: type) -> str:
    """Name a class so that another process can load it."""
    return f"{kind.__module__}:{kind.__qualname__}"


def load(reference: str) -> Any:
    """Find the class that a reference names."""
    module, _, name = reference.partition(":")
    return reduce(getattr, name.split("."), importlib.import_module(module))


def install(modules: Mapping[str, tuple[str, str]]) -> None:
    """Make modules from (file name, source), so that a host needs none of the user's files."""
    for name, (file, source) in modules.items():
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            linecache.cache[file] = (len(source), None, source.splitlines(True), file)
            try:
                exec(compile(source, file, "exec"), vars(module))
            except BaseException:
                del sys.modules[name]
                raise


def describe(error: BaseException) -> tuple[str, str]:
    """Describe an error in one line, with the user's line that it is about, and then in full."""
    cause = str(error) if isinstance(error, BadPost) else f"{type(error).__name__}: {error}"
    if place := place_of(error):
        cause += f" ({place[0]}, line {place[1]})"
    return cause, "".join(traceback.format_exception(error))


class RefereeFailed(Exception):
    pass


class SeatedReferee:
    """A referee program, as the board's ledger calls it."""

    def __init__(self, role: Role) -> None:
        self._seated: Seated = self._guarded(Seated, load(role.program), [role.view])
        self.program = self._seated.program

    def review(self, board: Reading, role: str | None) -> Verdict:
        verdict = self._guarded(self.program.review, board, role)
        if not isinstance(verdict, Verdict):
            raise RefereeFailed(f"the referee returned {verdict!r:.60}, not a Verdict")
        return verdict

    def enter(self, revision: bytes, rewinds: bool) -> None:
        self._guarded(self._seated.change, [revision] if revision else [], rewinds)

    def save(self) -> bytes:
        return codec.pack(self._seated.save())

    def restore(self, state: bytes) -> None:
        self._seated.restore(codec.unpack(state))

    @staticmethod
    def _guarded(function: Any, *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise RefereeFailed(f"the referee failed: {describe(error)[0]}") from error


def new_ledger(plan: Plan) -> Ledger:
    """Make the ledger of a run before its first tick, with the plan's referee in its seat."""
    return Ledger(plan, SeatedReferee(plan.referee))
