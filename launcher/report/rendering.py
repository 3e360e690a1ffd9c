"""From templates to markup. Whatever is not marked as our own markup is escaped."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from launcher.display.terminal import plain


def render(template: str, **values: Any) -> Markup:
    """Fill in a template."""
    return Markup(environment().get_template(template).render(values))


def compile_templates() -> None:
    """Compile every template now, so that no report has to wait for that."""
    for name in environment().list_templates():
        environment().get_template(name)


def text_width(text: str, size: float) -> float:
    """Guess a text's width generously, as the font is unknown. East Asian characters are square."""
    return size * sum(1.0 if character >= "\u2e80" else 0.6 for character in text)


@cache
def environment(*more: Path) -> Environment:
    """Return the environment of the report's templates, and of those in some more folders."""
    return Environment(
        loader=FileSystemLoader([Path(__file__).with_name("templates"), *more]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )


def _shown(value: Any) -> Any:
    """Round floats, which are coordinates, and spell out control characters, which SVG forbids."""
    if isinstance(value, float):
        return round(value, 2)
    return plain(value) if isinstance(value, str) and not isinstance(value, Markup) else value
