"""Writing to the terminal. Names from users' files are shown as text, never obeyed."""

import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

import click

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: str) -> str:
    """Return the text with control characters spelled out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def say(text: str = "") -> None:
    """Print part of a command's answer, on standard output."""
    with unless_gone(sys.stdout):
        click.echo(plain(text))


def tell(text: str) -> None:
    """Print progress, a notice or an error, on standard error."""
    write(plain(text) + "\n")


def write(text: str) -> None:
    """Write to standard error as it is. No failure of that is worth ending a run for."""
    with suppress(OSError, ValueError), unless_gone(sys.stderr):
        click.echo(text, err=True, nl=False, color=True)


@contextmanager
def unless_gone(stream: TextIO) -> Iterator[None]:
    """Discard this and all later output if its reader has gone, as `head` or a closed terminal
    does.

    Otherwise Python would fail once more as it exits.
    """
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EIO, errno.EBADF):
            raise
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, stream.fileno())
        os.close(nowhere)


def fill_closed_streams() -> None:
    """Else the next file to be opened would take a closed stream's place, and get its output."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
        setattr(sys, ("stdin", "stdout", "stderr")[descriptor], os.fdopen(descriptor, "r+"))
    os.close(descriptor)
