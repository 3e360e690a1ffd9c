"""What each agent knows at first, and what of that a change revises."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from billboard import codec
from billboard.plan import Change, Seat
from launcher.model.errors import RunError
from launcher.model.instance import Indices
from launcher.problems.interface import Deal

Entries = Mapping[str, Any]


def own_view(own: Entries, members: Indices) -> dict[str, Any]:
    """Pick the entries of a seat's members from a role's own data."""
    return {
        name: data[members] if isinstance(data, np.ndarray) else [data[i] for i in members]
        for name, data in own.items()
    }


def change_between(first: Deal, later: Deal, seats: list[Seat], epoch: int) -> Change:
    """Make the change that takes the agents from the first deal to a later one.

    Only the entries that differ travel, and only to the seats at which they do.
    """
    common, own = {}, {}
    for before, after in zip(first.agents, later.agents, strict=True):
        if after.count != before.count:
            raise RunError(f"the number of agents of role {before.role!r} cannot change in a run")
        if revision := _revision(before.common, after.common):
            common[before.role] = revision
        revised, dropped = _difference(before.own, after.own)
        earlier = {name: before.own[name] for name in [*revised, *dropped] if name in before.own}
        for index, seat in enumerate(seats if revised or dropped else ()):
            if seat.role == before.role:
                views = own_view(earlier, seat.members), own_view(revised, seat.members)
                if revision := _revision(*views):
                    own[index] = revision
    return Change(epoch, common, own, _revision(first.referee_view, later.referee_view))


def _revision(first: Entries, later: Entries) -> bytes:
    revised, dropped = _difference(first, later)
    return codec.pack([revised, dropped]) if revised or dropped else b""


def _difference(first: Entries, later: Entries) -> tuple[dict[str, Any], list[str]]:
    revised = {
        name: value
        for name, value in later.items()
        if name not in first or codec.pack(value) != codec.pack(first[name])
    }
    return revised, [name for name in first if name not in later]
