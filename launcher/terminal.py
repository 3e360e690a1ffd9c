"""Writing to the terminal. Names from users' files are shown as text, never obeyed."""

import re
from decimal import ROUND_CEILING, Context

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


def table(heading: list[str], rows: list[list[str]]) -> list[str]:
    """Lines of aligned columns: the first to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(heading, *rows, strict=True)]
    return [
        "  ".join(["", name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])])
        for name, *figures in [heading, *rows]
    ]


def figure(value: float) -> str:
    """A number to about five significant digits, without an exponent at everyday sizes."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:,.5g}"


def percent(fraction: float) -> str:
    """Rounded up to three digits, so that a gap never reads smaller than it is."""
    rounded = Context(prec=3, rounding=ROUND_CEILING).create_decimal(f"{100 * fraction:.9f}")
    return f"{rounded.normalize():,f}%"
