"""Writing to the terminal. Names from users' files are shown as text, never obeyed."""

import re

import click

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def say(text: str = "") -> None:
    """Print part of a command's answer, on standard output."""
    click.echo(plain(text))


def tell(text: str) -> None:
    """Print progress, a notice or an error, on standard error."""
    click.echo(plain(text), err=True)
