import psutil

from launcher.engines import prestart
from launcher.model.python import BOARD, python_module


def test_a_run_takes_the_process_that_it_needs_and_the_other_ends():
    before = set(psutil.Process().children())
    with prestart.prestarted():
        held = {child.pid for child in set(psutil.Process().children()) - before}
        board = prestart.start(python_module(BOARD))
    with board:
        assert len(held) == 2 and set(filter(psutil.pid_exists, held)) == {board.pid}
