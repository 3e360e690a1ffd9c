"""The fenced blocks of the manual. docs/background/development.md explains their convention."""

import re
from typing import NamedTuple

from tests.processes import ROOT

DOCS = ROOT / "docs"


class Block(NamedTuple):
    kind: str  # the words that open the fence, without the title
    title: str
    text: str


def blocks(page):
    """Return the fenced blocks of a page, in order."""
    fence = r'(?ms)^```([\w ]*?)(?: title="([^"\n]+)")?\n(.*?)^```$'
    return [Block(*found) for found in re.findall(fence, page.read_text())]


def shown_file(guide, name):
    """Return the text of a file that a guide shows."""
    (text,) = [block.text for block in blocks(DOCS / "guides" / guide) if block.title == name]
    return text
