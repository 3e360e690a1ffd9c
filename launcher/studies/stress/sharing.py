"""Fewer seats for a `Node`, which makes a trial quicker.

In lock-step its run does not depend on the shares, if each has routers that follow one another.
Only the names in an error do, so the smallest failure is run once more as its config says.
"""

from dataclasses import replace
from itertools import groupby

import numpy as np

from billboard import codec
from billboard.plan import Seat
from launcher.jobs import events, faults, views
from launcher.jobs.job import Job
from launcher.problems.node.options import NodeOptions


def with_fewer_seats(job: Job) -> Job:
    """Return a job whose routers share seats, but for those that crash, if that changes nothing."""
    config, plan, deal = job.config, job.plan, job.deal
    is_exact = isinstance(config.options, NodeOptions) and config.clock.mode == "lockstep"
    is_plain = not (plan.relays or config.cluster.hosts) and len(plan.seats) == job.agents
    hits_processes = any(fault.hits_messages and fault.kind != "crash" for fault in config.faults)
    if hits_processes or not (is_exact and is_plain):
        return job
    crashing = {seat for fault in plan.faults for seat in fault.crashes}
    seats: list[Seat] = []
    for _, run in groupby(range(job.agents), lambda seat: seat if seat in crashing else None):
        members = np.array(list(run))
        view = codec.pack({"members": members} | views.own_view(deal.agents[0].own, members))
        rows = dict.fromkeys(deal.agents[0].rows, members.astype(np.int32))
        share = replace(plan.seats[members[0]], members=members, view=view, keys=rows)
        seats.append(replace(share, process=len(seats)))
    job = replace(job, plan=replace(plan, seats=seats), placement=job.placement[: len(seats)])
    changes = [
        job.change(change.epoch, epoch.instance)._replace(round=change.round)
        for change, epoch in zip(plan.changes, events.epochs(job.instance, config), strict=True)
    ]
    schedule = faults.schedule(config, job.instance, job.plan, deal, job.placement, cuts=False)
    plan = replace(job.plan, changes=changes, faults=list(schedule.on_messages.values()))
    return replace(job, plan=plan, schedule=schedule)
