"""The real billboard process, with stand-ins for more relays than one machine could hold.

A stand-in has no agents. It replies to each call at once, with a full post to every row that its
bench may write. The billboard does all its usual work: it checks, adds up, referees and journals.
"""

import subprocess
import tempfile
import threading
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import zmq

from agent.limits import raise_descriptor_limit
from agent.uplink import Uplink
from benchmarks import harness
from billboard import pipe, wire
from billboard.benches import Benches, News, Order, Report
from billboard.channels import Posts
from billboard.journal import Journal
from billboard.plan import Change, Plan, Seat
from launcher.jobs.config import Source
from launcher.jobs.job import Job
from launcher.model.python import BOARD, python_module

ROUNDS = 30


def full_posts(plan: Plan, bench: Seat, draw: np.random.Generator) -> Posts:
    posts: Posts = {}
    for total in plan.totals:
        if total.writer == bench.role:
            keys = bench.keys.get(total.name, np.arange(total.size, dtype=np.int32))
            posts[total.name] = keys.tobytes(), draw.random(len(keys) * total.width).tobytes()
    return posts


def start_board(plan: Plan, journal: Journal) -> tuple["subprocess.Popen[bytes]", str]:
    """Start a billboard as the launcher would, and return it with its endpoint."""
    board: Any = subprocess.Popen(
        python_module(BOARD), stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    setup = {"modules": {}, "endpoint": "", "keys": None, "life": 0, "origin": None, "cues": []}
    board.stdin.write(pipe.line("setup", plan=pipe.wrap(plan), journal=str(journal.path), **setup))
    board.stdin.write(pipe.line("go"))
    board.stdin.flush()
    listening = next(filter(None, map(pipe.parse, board.stdout)))
    threading.Thread(target=board.stdout.read, daemon=True).start()  # else its reports would block
    return board, listening["endpoint"]


def round_seconds(config: dict[str, Any]) -> float:
    """Return the median wall time of a round, by the journal."""
    raise_descriptor_limit()
    plan = Job.read(Source(config, {})).plan
    journal = Journal(Path(tempfile.mkdtemp(dir=harness.scratch), "journal.bin"))
    # The posts are made up, so the referee may be done at once. A change to come keeps it going.
    plan = replace(plan, changes=[Change(1, {}, {}, b"", round=plan.clock.max_rounds)])
    benches, draw = Benches(plan).as_shares, np.random.default_rng(0)
    # Two sets take turns, as the billboard does not check a post again that has not changed.
    posts = [{b: full_posts(plan, seat, draw) for b, seat in benches.items()} for _ in range(2)]
    board, endpoint = start_board(plan, journal)
    context, poller, round = zmq.Context(), zmq.Poller(), 0
    for relay in range(plan.relays):
        ticket = {"endpoint": endpoint, "identity": f"{relay}:0:stand-in", "keys": None}
        poller.register(Uplink(ticket, context).socket, zmq.POLLIN)
    assert board.stdin
    with board.stdin:  # it ends with its input
        while round <= ROUNDS:
            if not (ready := poller.poll(60_000)):
                raise RuntimeError("the billboard has stopped calling")
            for socket, _ in ready:
                kind, bench, session, tick, attempt, (fields, _) = wire.decode(socket.recv())
                order = Order(*fields)
                round, news = order.round, News(order.number + 1, {}, 0, (), {})
                report = Report(True, (), posts[round % 2][bench], {}, (), {}, {})
                content = report if kind == wire.STEP else ((), {})
                socket.send(wire.encode((kind + 1, bench, session, tick, attempt, (news, content))))
    board.wait()
    context.destroy()
    ends = {tally.round: tally.seconds for _, tally in journal.records()}
    return float(median(np.diff(list(ends.values())[:ROUNDS])))
