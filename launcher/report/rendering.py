"""From templates to files. Whatever is not marked as our own markup is escaped."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from launcher.display.terminal import plain
from launcher.jobs.folder import write_atomically

PLOTS = "plots"


def render(template: str, **values: Any) -> Markup:
    return Markup(_environment().get_template(template).render(values))


def compile_templates() -> None:
    for name in _environment().list_templates():
        _environment().get_template(name)


def save(page: Path, html: str, plots: Mapping[str, str]) -> None:
    """Write a page, and beside it each of its plots as a file of its own."""
    folder = page.with_name(PLOTS)
    folder.mkdir(exist_ok=True)
    for name, svg in plots.items():
        write_atomically(folder / f"{name}.svg", [svg.encode()])
    write_atomically(page, [html.encode()])


def text_width(text: str, size: float) -> float:
    """A generous guess, as the reader's font is unknown. East Asian characters are square."""
    return size * sum(1.0 if character >= "\u2e80" else 0.6 for character in text)


@cache
def _environment() -> Environment:
    return Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )


def _shown(value: Any) -> Any:
    """Floats that reach a template are coordinates. Control characters are illegal in SVG."""
    if isinstance(value, float):
        return round(value, 2)
    return plain(value) if isinstance(value, str) and not isinstance(value, Markup) else value
