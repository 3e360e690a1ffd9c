"""A few rounds on a toy instance, so that forked agents inherit compiled and warmed code."""

from agent.loading import new_ledger
from agent.runtime import Worker
from billboard.board import OVER, Board
from billboard.plan import Plan
from billboard.updates import Outcome


def run_in_place(plan: Plan) -> Outcome:
    """Run a plan to its end in this process, with no sockets and no journal."""
    board = Board(new_ledger(plan), None, 0.0)
    workers = [Worker() for _ in range(plan.processes)]
    for process in range(plan.processes):
        board.connect(process, 0.0)
    while board.phase != OVER:
        for process, frame in board.take_frames():
            if reply := workers[process].handle(frame):
                board.receive(process, reply, 0.0)
        board.advance(0.0)
    return board.outcome
