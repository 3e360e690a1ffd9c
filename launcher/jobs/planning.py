"""From a problem's deal to the plan that a billboard runs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from agent.loading import reference
from billboard import codec
from billboard.plan import Clock, Mailbox, Plan, Role, Seat, Total
from launcher.jobs import events, shares, views
from launcher.model.errors import RunError
from launcher.model.instance import Indices, Instance
from launcher.model.settings import ClockSettings, Config, Event
from launcher.problems.interface import Agents, Deal, Problem
from launcher.problems.registry import BUILT_IN

WARM_UP_ROUNDS = 30


def make_plan(instance: Instance, config: Config, problem: Problem) -> tuple[Plan, Deal]:
    """Make the plan, as yet without faults, and the deal of its first epoch."""
    deal = problem.deal(instance, config)
    _check(deal, config)
    counts = [agents.count for agents in deal.agents]
    dealt = shares.deal_out(counts, shares.process_count(sum(counts), config.processes))
    roles, seats = [], []
    for agents, processes in zip(deal.agents, dealt, strict=True):
        common = codec.pack(dict(agents.common))
        program = reference(agents.program)
        traits = agents.expendable, agents.count, agents.on_crash
        roles.append(Role(agents.role, program, common, *traits))
        seats += _seats(agents, processes, instance.network.nodes)
    changes = []
    for number, epoch in enumerate(events.epochs(instance, config), 1):
        later = problem.deal(problem.after_events(epoch.instance, config), config)
        change = views.change_between(deal, later, seats, number)
        changes.append(change._replace(round=epoch.events[0].at_round))
    plan = Plan(
        roles=roles,
        seats=seats,
        totals=[channel for channel in deal.channels if isinstance(channel, Total)],
        mailboxes=[channel for channel in deal.channels if isinstance(channel, Mailbox)],
        referee=Role("referee", reference(deal.referee), codec.pack(dict(deal.referee_view))),
        clock=Clock(
            mode=config.clock.mode,
            deadline=(config.clock.deadline_ms or 0) / 1000,
            timeout=float(config.clock.timeout_s),
            max_rounds=config.options.max_rounds,
            snapshot_rounds=config.clock.snapshot_rounds,
            round=config.clock.round_ms / 1000,
            repeat=config.clock.repeat_ms and config.clock.repeat_ms / 1000,
            # The sim engine keeps the pace itself, outside its virtual time.
            pace=(config.clock.pace_ms or 0) / 1000 if config.engine == "processes" else 0.0,
            min_rounds=config.clock.min_rounds or 0,
        ),
        changes=changes,
        seed=config.seed,
        dual=deal.dual,
    )
    return plan, deal


def warm_up_plan(config: Config, problem: Problem) -> Plan | None:
    """Plan a few rounds on the problem's toy instance, if it has one."""
    if (toy := problem.toy()) is None:
        return None
    # What a program compiles for its first event would otherwise hold up that very round.
    # A plug-in may follow only some kinds of event, so it gets none that its user did not ask for.
    has_events = config.events and config.problem in BUILT_IN
    failures = [Event(kind="link-down", link="busiest", at_round=3)] if has_events else []
    plain = config.model_copy(update={"events": failures, "processes": 1, "clock": ClockSettings()})
    plain = events.with_links_named(toy, plain)
    plan = make_plan(toy, plain, problem)[0]
    return replace(plan, clock=replace(plan.clock, max_rounds=WARM_UP_ROUNDS))


def describe(agents: Agents, nodes: list[str], shares: Sequence[Indices]) -> list[str]:
    """Each agent, or share of agents, in the network's words.

    "link/3 (A -> B)"                        it has two ends
    "router/Denver"                          no other of its role sits at that node
    "column/7 (at Denver)"                   others do
    "commodity/share-2 (A -> B and 9 more)"  it is a share
    """
    at, to = agents.at, agents.to
    one_a_node = at is not None and to is None and len(set(at)) == agents.count

    def in_words(index: int, members: Indices) -> str:
        name, first, others = _name(agents, index, members), members[0], len(members) - 1
        if at is None:
            return name
        node = nodes[at[first]]
        if one_a_node and not others and not node.isdecimal():  # which would read as an index
            return f"{agents.role}/{node}"
        place = f"at {node}" if to is None else f"{node} -> {nodes[to[first]]}"
        return f"{name} ({place} and {others:,} more)" if others else f"{name} ({place})"

    return [in_words(index, members) for index, members in enumerate(shares)]


def _name(agents: Agents, index: int, members: Indices) -> str:
    return f"{agents.role}/{members[0] if len(members) == 1 else f'share-{index}'}"


def _seats(agents: Agents, processes: list[int], nodes: list[str]) -> list[Seat]:
    order = np.arange(agents.count)
    if agents.group_by is not None and len(processes) < agents.count:
        order = np.argsort(agents.group_by, kind="stable")
    shares = np.array_split(order, len(processes))
    descriptions = describe(agents, nodes, shares)
    return [
        Seat(
            name=_name(agents, index, members),
            role=agents.role,
            process=process,
            members=members,
            view=codec.pack({"members": members} | views.own_view(agents.own, members)),
            keys={total: _rows(rows, members) for total, rows in agents.rows.items()},
            description=descriptions[index],
        )
        for index, (process, members) in enumerate(zip(processes, shares, strict=True))
    ]


def _rows(rows: Any, members: Indices) -> np.ndarray:
    if isinstance(rows, str):
        return members.astype(np.int32)
    return np.unique(np.concatenate([rows[member] for member in members])).astype(np.int32)


def _check(deal: Deal, config: Config) -> None:
    """Refuse the mistakes that a user's own problem might make, which would otherwise show much
    later."""
    roles = {agents.role for agents in deal.agents}
    totals = {channel.name for channel in deal.channels if isinstance(channel, Total)}
    for channel in deal.channels:
        readers = channel.readers if isinstance(channel, Total) else (channel.reader,)
        if unknown := {channel.writer, *readers} - roles:
            raise RunError(f"channel {channel.name!r} names the unknown role {min(unknown)!r}")
        if isinstance(channel, Mailbox) and config.clock.mode == "deadline":
            raise RunError("late agents would miss letters, so a deadline allows no mailboxes")
    for agents in deal.agents:
        if agents.count < 1:
            raise RunError(f"role {agents.role!r} has no agents")
        if unknown := agents.rows.keys() - totals:
            raise RunError(f"role {agents.role!r} has rows of the unknown total {min(unknown)!r}")
        if any(ends is not None and len(ends) != agents.count for ends in (agents.at, agents.to)):
            raise RunError(f"`at` and `to` need one node for each {agents.role}")
        for name, data in agents.own.items():
            if len(data) != agents.count:
                raise RunError(f"own data {name!r} needs one entry for each {agents.role}")
