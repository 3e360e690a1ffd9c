"""A document for the terminal, which shows its sentences and tables, and no pictures."""

from launcher.display.formatting import Table, table
from launcher.report.document import Document, Section

MOST_ROWS = 8


def lines_of(document: Document, most_rows: int | None = MOST_ROWS) -> list[str]:
    """Render a document as paragraphs of lines, with at most so many rows of each table."""
    paragraphs = [document.conclusion.lines()]
    for section in document.sections:
        if not section.folded:
            paragraphs += _paragraphs(section, most_rows)
    paragraphs.append(list(document.closing))
    lines = [line for paragraph in paragraphs if paragraph for line in ["", *paragraph]]
    return [line.replace(" → ", " -> ") for line in lines[1:]]


def _paragraphs(section: Section, most_rows: int | None) -> list[list[str]]:
    tables = [_table(shown, most_rows) for shown in section.tables if shown.rows]
    return [list(section.sentences), *tables, section.verbatim.splitlines()]


def _table(shown: Table, most_rows: int | None) -> list[str]:
    rows = shown.rows[:most_rows]
    lines = table(shown.heading, rows, shown.text_columns)
    if len(rows) < len(shown.rows):
        lines.append("  and more in the report")
    return lines
