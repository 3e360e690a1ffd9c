"""A controller for tests."""

from functools import partial

from agent.runtime import unpack_answer
from launcher.engines.control import Controller


class OnTime(Controller):
    """Orders each planned change after its own number of seconds, as a live emulation does."""

    def __init__(self, job, seconds):
        self.changes, self.seconds, self.epochs_seen = job.plan.changes, seconds, set()

    def started(self, board):
        super().started(board)
        for seconds, change in zip(self.seconds, self.changes, strict=True):
            board.later(seconds, partial(board.change, change))
        board.later(self.seconds[-1], board.end)

    def posted(self, board, current):
        if unpack_answer(current.answer) is not None:
            self.epochs_seen.add(current.epoch)
