"""A program or a referee in its place: its view as changes revise it, and its saved state."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

from agent.program import Program, View
from billboard import codec

Fields = dict[str, Any]


class SavesItself(Program):
    """A program whose attributes are not plain data, and which turns them into that for a
    snapshot."""

    def saved(self) -> Fields:
        """Return its state without the view, or raise TypeError."""
        raise NotImplementedError

    def restore(self, saved: Fields) -> None:
        """Take over a state that `saved` has returned."""
        raise NotImplementedError


class Seated:
    """A view has parts, each packed. A revision is (entries, names that are dropped), and always
    revises the *first* view, so nobody needs to know the changes in between."""

    def __init__(self, kind: Any, first: Sequence[bytes]) -> None:
        self._first = first
        self.revisions: Sequence[bytes] = ()
        self._origin: tuple[Sequence[bytes], Fields] | None = None  # what a rewind goes back to
        self.program = kind(self._view())

    def change(self, revisions: Sequence[bytes], rewinds: bool = False) -> None:
        if rewinds and self._origin is None:
            self._origin = self.revisions, deepcopy(self._fields())
        elif rewinds and self._origin is not None:
            vars(self.program).clear()
            self._become(*deepcopy(self._origin))
        self.revisions = revisions
        self.program.change(self._view())

    def restart(self) -> None:
        """Make the program anew after a crash. Only its attribute `stable` is carried over."""
        crashed, self.program = self.program, type(self.program)(self._view())
        if hasattr(crashed, "stable"):
            self.program.stable = crashed.stable

    def save(self) -> list[Any]:
        return [self.revisions, self._fields(), self._origin]

    def restore(self, saved: list[Any]) -> None:
        revisions, fields, self._origin = saved
        self._become(revisions, fields)

    def _become(self, revisions: Sequence[bytes], fields: Fields) -> None:
        self.revisions = revisions
        self.program.view = self._view()
        if isinstance(self.program, SavesItself):
            self.program.restore(fields)
        else:
            vars(self.program).update(fields)

    def _fields(self) -> Fields:
        if isinstance(self.program, SavesItself):
            return self.program.saved()
        return {name: value for name, value in vars(self.program).items() if name != "view"}

    def _view(self) -> View:
        entries = {key: value for part in self._first for key, value in codec.unpack(part).items()}
        for revised, dropped in map(codec.unpack, self.revisions):
            entries = {key: entries[key] for key in entries if key not in dropped} | revised
        return View(**entries)
