"""A few rounds on a toy instance, so that forked agents inherit compiled and warmed code."""

from agent.loading import SeatedReferee
from agent.runtime import Worker
from billboard.board import OVER, Board
from billboard.ledger import Ledger
from billboard.plan import Plan
from billboard.updates import Outcome


def run_in_place(plan: Plan) -> Outcome:
    board = Board(Ledger(plan, SeatedReferee(plan.referee)), None, 0.0)
    workers = [Worker() for _ in range(plan.processes)]
    for process in range(plan.processes):
        board.connect(process, 0.0)
    while board.phase != OVER:
        for process, frame in board.take_frames():
            if reply := workers[process].handle(frame):
                board.receive(process, reply, 0.0)
        board.advance(0.0)
    return board.outcome
