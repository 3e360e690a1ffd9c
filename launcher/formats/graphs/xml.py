"""XML as a small tree that knows its lines. Entities are refused, so none is ever expanded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from xml.parsers import expat

from launcher.formats import limits
from launcher.model.errors import InputError

_CHUNK = 1 << 22


@dataclass(slots=True)
class Element:
    tag: str  # without its prefix
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""
    comments: Sequence[str] = ()  # for the root: the first of the whole file

    def all(self, *path: str) -> Iterator["Element"]:
        """Yield the elements at a path of tags below this one."""
        for child in self.children:
            if child.tag == path[0]:
                yield from child.all(*path[1:]) if path[1:] else [child]

    def text_of(self, *path: str) -> str | None:
        """Return the text of the first element at a path."""
        return next((element.text.strip() for element in self.all(*path)), None)

    def descendants(self, tag: str) -> Iterator["Element"]:
        """Yield the elements with a tag, at any depth."""
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.descendants(tag)


def parse(text: str, file: str) -> Element:
    """Parse a document, and return its root."""
    for what, tags in (("nodes", "node"), ("links", "(?:edge|link)"), ("demands", "demand")):
        limits.check_matches(what, rf"<(?:\w+:)?{tags}[\s/>]", text, file)
    parser = expat.ParserCreate("utf-8")  # whatever it declares, it has been decoded
    parser.buffer_text = True
    open_elements = [Element("", {}, 0)]
    first = text.index("<")
    blank_lines, comments = text.count("\n", 0, first), list[str]()

    def line() -> int:
        return parser.CurrentLineNumber + blank_lines

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, line())
        open_elements[-1].children.append(element)
        open_elements.append(element)
        limits.check_depth(len(open_elements), file, element.line)

    def characters(data: str) -> None:
        if not open_elements[-1].children:
            open_elements[-1].text += data

    def refuse(*_: object) -> None:
        raise InputError("it declares an XML entity; these are never expanded", file, line())

    parser.StartElementHandler, parser.CharacterDataHandler = start, characters
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CommentHandler = comments.append
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        for at in range(first, len(text), _CHUNK):
            parser.Parse(text[at : at + _CHUNK].encode(errors="replace"), False)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = f"not well-formed XML: {expat.ErrorString(error.code)}"
        raise InputError(cause, file, error.lineno + blank_lines) from None
    root = open_elements[0].children[0]
    root.comments = comments[:20]
    return root
