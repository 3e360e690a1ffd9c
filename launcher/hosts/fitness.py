"""Whether the machines can hold a run, asked before any agent starts."""

from agent.system import raise_descriptor_limit
from billboard import __version__, wire
from billboard.pipe import Note
from launcher.errors import RunError

SPARE_DESCRIPTORS = 64


def check_board(processes: int) -> None:
    limit = raise_descriptor_limit()
    if processes + SPARE_DESCRIPTORS > limit:
        raise RunError(
            f"the billboard needs a file descriptor for each of {processes:,} processes, and may"
            f" have {limit:,}; raise `ulimit -Hn`, or give --processes N"
        )


def check_host(name: str, hello: Note, processes: int) -> None:
    if (hello["version"], hello["wire"]) != (__version__, wire.VERSION):
        raise RunError(
            f"host {name} has billboard-net {hello['version']} (wire format {hello['wire']})"
            f" and the launcher {__version__} (wire format {wire.VERSION}); install the same"
        )
