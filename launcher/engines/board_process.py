"""The billboard's process: the board, and the problem's referee beside it.

The referee sits here, not among the agents, to save a round trip in every tick.

    order     setup (plan, journal, endpoint, ...), go, lose (process), order (command), stop
    report    listening (endpoint), progress (status), cue (round), updates, log, outcome, failed
"""

import contextlib
import gc
import logging
import os
import signal
import time
from pathlib import Path

import zmq

from agent.limits import raise_descriptor_limit
from agent.loading import RefereeFailed, install, new_ledger
from agent.system import on_parent_death, private_folder, remove_endpoint, set_title
from billboard.gate import Keys
from billboard.journal import Journal
from billboard.pipe import Note, Parent, unwrap
from billboard.relayed_board import open_board
from billboard.server import Server
from billboard.switchboard import listen


class _Forward(logging.Handler):
    def __init__(self, launcher: Parent) -> None:
        super().__init__()
        self._launcher = launcher

    def emit(self, record: logging.LogRecord) -> None:
        self._launcher.tell("log", level=record.levelno, text=record.getMessage())


def _serve(launcher: Parent, setup: Note, endpoint: str) -> None:
    socket, gate = listen(endpoint, setup["keys"] and Keys(*setup["keys"]))
    launcher.tell("listening", endpoint=socket.getsockopt_string(zmq.LAST_ENDPOINT))
    install(setup["modules"])
    plan = unwrap(setup.pop("plan"))
    ledger = new_ledger(plan)
    journal = Journal(Path(setup["journal"]))
    board = open_board(ledger, journal, time.monotonic(), setup["life"], setup["origin"])
    gc.freeze()
    launcher.await_note("go")
    board.excuse(time.monotonic())
    Server(socket, gate, board, launcher, setup["cues"]).serve()


def main() -> None:
    """Serve one run, and tell the launcher if that fails."""
    set_title("billboard board")
    # Woken, if it was paused, it finds its input at an end and clears up after itself.
    on_parent_death(signal.SIGCONT, os.getppid())
    raise_descriptor_limit()
    launcher, endpoint = Parent(), ""
    logging.basicConfig(level=logging.INFO, handlers=[_Forward(launcher)])
    with contextlib.suppress(EOFError):
        try:
            setup = launcher.await_note("setup")
            endpoint = setup["endpoint"] or f"ipc://{private_folder()}/board"
            _serve(launcher, setup, endpoint)
        except OSError as error:
            launcher.tell("failed", error=error.strerror, errno=error.errno)
        except zmq.ZMQError as error:
            launcher.tell(
                "failed", error=f"the billboard cannot listen on {endpoint}: {error.strerror}"
            )
        except RefereeFailed as error:
            launcher.tell("failed", error=str(error))
        finally:
            remove_endpoint(endpoint)
    os._exit(0)


if __name__ == "__main__":
    main()
