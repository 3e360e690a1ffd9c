"""The process that holds the routers for one trial: a trial comes in, and its counters go out."""

import json
import os
import sys
import threading

from launcher.model.errors import RunError
from launcher.testbed.packets import play
from launcher.testbed.routers import Routers
from launcher.testbed.trial import Stream, Trial, Wire


def main() -> None:
    ip, tc = sys.argv[1:]
    routers, wires, streams, seconds = json.loads(sys.stdin.readline())
    trial = Trial(routers, [Wire(*w) for w in wires], [Stream(*s) for s in streams], seconds)
    threading.Thread(target=_exit_with_the_command, daemon=True).start()
    try:
        print(json.dumps(play(trial, Routers(trial, ip, tc))))
    except (RunError, OSError) as error:
        sys.exit(str(error))


def _exit_with_the_command() -> None:
    """Input ends however the command does. This is process 1, so its children end with it."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    main()
