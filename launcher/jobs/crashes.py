"""From a crash in a config to the seats that go down, or to the reason why they cannot."""

from math import ceil, inf

from billboard.plan import MessageFault, Plan
from launcher.jobs.targets import Members, seats_of
from launcher.model.errors import ConfigKeyError, Key
from launcher.model.settings import Fault

_KILL = 'use kind = "kill" with restart_after_ms, from which it comes back with its state'


def crash_of(fault: Fault, key: Key, members: Members, victim: str, plan: Plan) -> MessageFault:
    """Plan a crash of some agents. `victim` is the kind of thing that its target names."""
    if victim in ("billboard", "relay"):
        raise ConfigKeyError((*key, "target"), f"only agents crash; for a {victim}, {_KILL}")
    if plan.clock.mode == "deadline":
        raise ConfigKeyError(key, f"a crash needs the clock 'lockstep' or 'free'; or {_KILL}")
    seats = seats_of(members, plan)
    _check_roles(fault, key, {plan.seats[seat].role for seat in seats}, plan)
    _check_processes(key, members, seats, plan)
    start, last, seconds = max(fault.at_round, 1), fault.last_round, inf
    if last is None and not fault.is_for_good:
        seconds = fault.for_ms / 1000
    if seconds < inf and plan.clock.mode == "lockstep":  # in rounds, to be the same on any machine
        last, seconds = start + max(1, ceil(round(seconds / plan.clock.round, 6))) - 1, inf
    return MessageFault(
        "crash", set(), start, last, duration=max(seconds, 1e-6), crashes=tuple(seats)
    )


def _check_roles(fault: Fault, key: Key, roles: set[str], plan: Plan) -> None:
    for role in map(plan.role, sorted(roles)):
        if role.on_crash == "refuse":
            raise ConfigKeyError(
                key,
                f"this method cannot take the crash of a {role.name}; {_KILL}. The fast flow"
                " methods and any Node can, and so can a plug-in whose Agents have on_crash",
            )
        if role.on_crash == "wait" and fault.is_for_good:
            raise ConfigKeyError(
                key,
                f"this method has no answer while a {role.name} is down, so give for_rounds or"
                " for_ms; to take a link or a demand away for good, use an event",
            )


def _check_processes(key: Key, members: Members, seats: list[int], plan: Plan) -> None:
    """Check that a crash, which ends whole processes, spares no agent within them."""
    for process in sorted({plan.seats[seat].process for seat in seats}):
        for seat in (plan.seats[index] for index in plan.seats_of(process)):
            if not members[seat.role].issuperset(seat.members.tolist()):
                raise ConfigKeyError(
                    (*key, "target"),
                    f"a crash ends a whole process, and this one also runs a share that is not all"
                    f" in the target: {seat}; use --processes each",
                )
