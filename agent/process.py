"""An agent process: a worker on a connection to the billboard, or to a relay. It only replies."""

import contextlib
from collections.abc import Mapping
from typing import Any, NoReturn

import zmq

from agent.local_link import LocalLink
from agent.runtime import Worker
from agent.uplink import Uplink
from billboard import wire


def serve(ticket: Mapping[str, Any]) -> NoReturn:
    """Answer calls, for ever.

    A process wakes with cold caches, in which any call of Python code costs microseconds.
    """
    link: LocalLink | Uplink
    if ticket["endpoint"].startswith("ipc://"):
        link = LocalLink(ticket["endpoint"], ticket["identity"])
    else:
        link = Uplink(ticket, zmq.Context())
    worker = Worker()
    while True:
        try:
            first = wire.decode(link.receive())
        except wire.Damaged:
            continue
        for call in _newest_first(first, link) if worker.under_deadline else (first,):
            if reply := worker.reply(call):
                link.send(reply)


def _newest_first(first: wire.Message, link: LocalLink | Uplink) -> list[wire.Message]:
    """Return all the calls that have queued up.

    A worker ignores one that a later one has overtaken.
    """
    calls = [first]
    while link.has_more():
        with contextlib.suppress(wire.Damaged):
            calls.append(wire.decode(link.receive()))
    return sorted(calls, key=lambda call: (call[2], call[3]), reverse=True)
