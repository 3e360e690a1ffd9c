"""What an algorithm implements: a `Program` for each role, and a `Referee`.

Neither does any I/O, reads a clock or draws unseeded random numbers: its state must follow from
its view and what it has read, because that is how a restarted agent catches up.
"""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from billboard.reading import Reading, Verdict

__all__ = ["Posts", "Program", "Reading", "Referee", "Sparse", "Verdict", "View"]

Posts = Mapping[str, Any]


class View(SimpleNamespace):
    """All that an agent knows: its role's common data, and its own.

    `members` holds the indices of the commodities, links or routers that it owns: one, or a
    share. Each of its own data has one entry for each member.
    """


class Sparse(NamedTuple):
    """A post to some rows of a total."""

    keys: ArrayLike
    values: ArrayLike


class Program:
    """The local program of an agent."""

    def __init__(self, view: View) -> None:
        self.view = view

    def step(self, board: Reading) -> Posts:
        """Read the board, and return what to post, by channel.

        To a total: values for all the rows that this agent may write, or `Sparse`. A total that
        is left out keeps this agent's last post. To a mailbox: (sender, recipient, content)s.
        """
        raise NotImplementedError

    def answer(self) -> Any:
        """Return this agent's part of the answer. It is asked for after every step and kept
        without a copy, so later steps must replace it and not change it in place."""
        return None

    def change(self, view: View) -> None:
        """Take a new view, as an event has changed the network."""
        self.view = view


class Referee:
    """The program that decides when a run is done. It sees every total, and nothing else."""

    def __init__(self, view: View) -> None:
        self.view = view

    def review(self, board: Reading, role: str | None) -> Verdict:
        """Judge the totals after `role` has posted (None: after a round with no global clock)."""
        raise NotImplementedError

    def change(self, view: View) -> None:
        """Take a new view after an event or a death. Earlier bounds no longer hold."""
        self.view = view
