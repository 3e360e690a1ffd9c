"""The process that holds the routers for one trial: a trial comes in, and its counters go out.

A live trial also says when it has started, and takes orders until it ends. Both ends of the pipes
are this program, so they speak pickle.
"""

import gc
import os
import pickle
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from launcher.model.errors import RunError
from launcher.testbed.inside import steady
from launcher.testbed.inside.routers import Routers, Tools
from launcher.testbed.trial import Trial


def main() -> None:
    """Build the routers for the trial that comes in, play it, and send back its counters."""
    tools, inbox = Tools(*sys.argv[1:]), SimpleQueue[Any]()
    threading.Thread(target=_listen, args=[inbox], daemon=True).start()
    trial = inbox.get()
    try:
        if isinstance(trial, Trial):
            network = Routers(trial.routers, trial.wires, tools, trial.walks)
            _take_precedence()
            _tell(steady.play(trial, network))
        else:
            from launcher.testbed.inside.live import Player  # numpy takes a while to load

            player = Player(trial, Routers(trial.routers, trial.wires, tools, trial.walks))
            _take_precedence()
            _tell(player.play(inbox, _tell))
    except (RunError, OSError) as error:
        sys.exit(str(error))


def _take_precedence() -> None:
    """Run ahead of other processes.

    Links should keep time while others compute. This process sleeps in every tick.
    """
    gc.disable()
    with suppress(OSError):  # only root may
        for thread in threading.enumerate():  # as any of them may hold the interpreter's lock
            os.sched_setscheduler(thread.native_id or 0, os.SCHED_FIFO, os.sched_param(1))


def _tell(news: object) -> None:
    pickle.dump(news, sys.stdout.buffer)
    sys.stdout.flush()


def _listen(inbox: SimpleQueue[Any]) -> None:
    """Queue the orders that come in, and exit when they end.

    Input ends however the command does. This is process 1, so its children end with it.
    """
    try:
        with os.fdopen(sys.stdin.fileno(), "rb") as orders:
            while True:
                inbox.put(pickle.load(orders))
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()
