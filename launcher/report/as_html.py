"""A document as HTML: a page that works offline, or the output of a notebook's cell."""

from base64 import b64encode
from pathlib import Path
from typing import Any, NamedTuple

from markupsafe import Markup

from billboard import __version__
from launcher.jobs.folder import write_atomically
from launcher.report import as_text, charts, explorer
from launcher.report.document import Document, Map, Plot, Section
from launcher.report.network_map import draw_map, is_drawable
from launcher.report.rendering import render

PLOTS = "plots"
ROOM = 4_400_000  # bytes for the map and its data, which keeps a page under 5 MB
LEAST_ROOM = 500_000  # for the paths, however large the map
MOST_BESIDE_PLOTS, MOST_ALONE = 5, 2  # columns: a table with more takes the whole width


class DrawnPlot(NamedTuple):
    name: str
    svg: Markup
    for_phones: Markup | None
    wide: bool


def write_page(path: Path, document: Document) -> None:
    """Write a document as a page, and beside it each of its pictures as a file of its own."""
    sections = [_drawn(section, is_interactive=True) for section in document.sections]
    pictures = {plot.name: plot.svg for section in sections for plot in section["plots"]}
    if drawn := next((section["map"] for section in sections if section["map"]), None):
        pictures["map"] = drawn["svg"]
    folder = path.with_name(PLOTS)
    folder.mkdir(exist_ok=True)
    for name, svg in pictures.items():
        write_atomically(folder / f"{name}.svg", [svg.encode()])
    page = render("page.html", document=document, sections=sections, version=__version__)
    write_atomically(path, [page.encode()])


def for_notebook(document: Document) -> dict[str, str]:
    """Render a document for Jupyter, by media type. It has no script and no folded section."""
    opened = [section for section in document.sections if not section.folded]
    sections = [_drawn(section, is_interactive=False) for section in opened]
    html = render("notebook.html", document=document, sections=sections, as_image=_as_image)
    brief = Document(document.subject, document.conclusion)
    return {"text/html": str(html), "text/plain": "\n".join(as_text.lines_of(brief))}


def _as_image(svg: Markup) -> str:
    """Make the address of an image, whose ids then cannot clash with those of another cell."""
    return f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"


def _drawn(section: Section, is_interactive: bool) -> dict[str, Any]:
    """Draw the pictures of a section, and return all that its template needs."""
    plots = [_plot(plot, is_interactive and not section.folded) for plot in section.plots]
    tables = [table for table in section.tables if table.rows]
    most_columns = MOST_BESIDE_PLOTS if section.plots else MOST_ALONE
    drawn = {
        "plots": [plot for plot in plots if plot],
        "tables": [(table, len(table.heading) > most_columns) for table in tables],
        "map": None,
    }
    if section.map and is_drawable(section.map.network):
        drawn["map"] = _map(section.map, is_interactive)
    elif section.map and len(section.map.network):
        drawn["sentences"] = [*section.sentences, "The network is too large for a readable map."]
    parts = vars(section) | drawn | {"ranking": section.map and section.map.ranking}
    is_empty = not any(value for name, value in parts.items() if name not in ("heading", "folded"))
    return parts | {"is_empty": is_empty}


def _plot(plot: Plot, for_phones_too: bool) -> DrawnPlot | None:
    if (svg := charts.draw_plot(plot)) is None:
        return None
    narrow = charts.draw_plot(plot, for_phones=True) if for_phones_too else None
    return DrawnPlot(plot.name, svg, narrow, plot.wide or len(plot.panels) > 1)


def _map(picture: Map, is_interactive: bool) -> dict[str, Any]:
    drawn = draw_map(picture.network, picture.shown)
    parts = drawn._asdict() | {"routes": None, "scenes": None}
    if is_interactive and picture.scenes:
        parts["scenes"] = explorer.scenes_data(picture)
    if is_interactive and picture.routes is not None and len(picture.routes.rate):
        room = max(ROOM - len(drawn.svg.encode()) - len(str(parts["scenes"])), LEAST_ROOM)
        parts["routes"] = explorer.routes_data(picture, picture.routes, drawn, room)
    return parts
