"""The server's process: listening on loopback, opening the browser, and ending."""

import asyncio
import logging
import os
import signal
import socket
import sys
import tempfile
import threading
import time
import webbrowser
from contextlib import ExitStack
from pathlib import Path
from typing import NoReturn

from aiohttp import web
from aiohttp.http import HttpProcessingError

from agent.system import set_title
from launcher.display.terminal import say
from launcher.engines.inbox import own_folder
from launcher.model.errors import BillboardError, InputError
from launcher.watch.server import Server

LAST_LOOK_SECONDS = 0.8  # for a page that is open to see how the run has ended


def serve(run_dir: Path, port: int, opens_browser: bool, ends_with_input: bool = False) -> NoReturn:
    """Print the address of a run's page, serve that until a signal comes, and exit."""
    server = Server(run_dir)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"cannot listen on port {port}: {os.strerror(error.errno or 0)}") from None
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/?token={server.guard.token}"
    set_title("billboard watch")
    logging.getLogger("aiohttp.server").addFilter(_is_our_own_fault)
    with ExitStack() as lasting:
        if opens_browser and _has_browser():
            _open_browser(address, lasting)
        loop = asyncio.new_event_loop()
        loop.run_until_complete(_until_ended(server, listener, address, ends_with_input))
    os._exit(0)  # an orderly exit would wait for threads, which may wait for the launcher


async def _until_ended(
    server: Server, listener: socket.socket, address: str, ends_with_input: bool
) -> None:
    loop, ended = asyncio.get_running_loop(), asyncio.Event()
    for caught in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(caught) != signal.SIG_IGN or caught != signal.SIGHUP:
            loop.add_signal_handler(caught, ended.set)
    if ends_with_input:
        loop.add_reader(sys.stdin, ended.set)
    runner = web.AppRunner(server.application(), access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    await web.SockSite(runner, listener).start()
    say(address)
    await ended.wait()
    if ends_with_input and time.monotonic() < server.last_frame + 2 * LAST_LOOK_SECONDS:
        loop.remove_reader(sys.stdin)
        await asyncio.sleep(LAST_LOOK_SECONDS)
    await runner.cleanup()


def _is_our_own_fault(record: logging.LogRecord) -> bool:
    """Leave broken requests unsaid, as a stranger could fill the terminal with them."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | ConnectionError)


def _has_browser() -> bool:
    """Say whether a graphical browser can be opened.

    Without a screen, Python would start a text browser in the user's terminal.
    """
    signs = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    return sys.platform == "darwin" or any(os.environ.get(name) for name in signs)


def _open_browser(address: str, lasting: ExitStack) -> None:
    """Open a private file that leads to the page, as every user can read a command line."""
    file = lasting.enter_context(
        tempfile.NamedTemporaryFile("w", suffix=".html", dir=own_folder())  # noqa: SIM115
    )
    file.write(f'<!DOCTYPE html><meta http-equiv="refresh" content="0;url={address}">')
    file.flush()
    threading.Thread(target=webbrowser.open, args=[Path(file.name).as_uri()], daemon=True).start()


if __name__ == "__main__":
    try:
        serve(Path(sys.argv[1]), 0, opens_browser=True, ends_with_input=True)
    except (BillboardError, OSError) as failure:
        sys.exit(str(failure))
