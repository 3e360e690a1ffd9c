"""When two spellings name one node."""

import re
import unicodedata
from decimal import Decimal

_NUMBER = re.compile(r"[+-]?\d{1,40}(\.\d{0,40}([eE][+-]?\d\d?)?|[eE][+-]\d\d?|,00?)?", re.ASCII)


def number_in(name: str) -> Decimal | None:
    """The number that a name spells, if it does. Equal numbers name one node."""
    return Decimal(name.replace(",", ".")) if _NUMBER.fullmatch(name) else None


def loosely(name: str) -> str:
    """A name without its case and its spacing, for where no node has the exact spelling."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
