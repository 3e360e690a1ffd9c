"""Which links are one arc and which are two: by the user's word, the file's, or else its rows."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from launcher.display.formatting import counted
from launcher.formats.raw import Origin, Rows
from launcher.formats.values.quantities import MISSING
from launcher.formats.values.schemas import DIRECTIONS, plain
from launcher.model.instance import Floats, Indices
from launcher.model.notices import Evidence

UNSTATED, ONE_WAY, TWO_WAY, BACKWARD = np.nan, 1.0, 2.0, -1.0
_KEY = "network.directed"

ARROWS = dict.fromkeys(("->", "-->", "=>", ">", "→", "⟶", "⇒"), ONE_WAY)
ARROWS |= dict.fromkeys(("<-", "<--", "<=", "<", "←", "⟵", "⇐"), BACKWARD)
ARROWS |= dict.fromkeys(("<->", "<-->", "<=>", "<>", "--", "↔", "⟷", "⇔", "⇄"), TWO_WAY)
_WORDS = {
    ONE_WAY: "directed oneway 1way unidirectional unidir uni simplex forward fwd to ab atob"
    " az asym",
    BACKWARD: "backward backwards back reverse reversed rev from ba btoa za",
    TWO_WAY: "undirected twoway 2way bidirectional bidirected bidir bidi bi both bothways duplex"
    " full fullduplex mutual symmetric sym tofrom fromto",
}
_WAYS = {word: way for way, words in _WORDS.items() for word in words.split()}
_TRUTH = dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "x", "✓", "✔"), True)
_TRUTH |= dict.fromkeys(("false", "no", "n", "f", "0", "0.0"), False)
_STATED = re.compile(
    r"(?i)(not |non-?)?\b((?:un)?directed|(?:uni|bi)directional|(?:one|two)-way|(?<=^% )a?sym)\b"
    r"(?! (?:delay|latenc|traffic|demand))(?:\W+(true|false|yes|no|[01])\b)?"
)


def way_of(value: Any, column: str = "direction") -> float | None:
    """Return the way that a cell gives in such a column, or None if we cannot tell."""
    text = str(value).strip().lower()
    if text in _TRUTH and column in ("one_way", "two_way"):
        return ONE_WAY if _TRUTH[text] == (column == "one_way") else TWO_WAY
    if arrow := ARROWS.get(re.sub(r"^[abz] ?(\W+?) ?[abz]$", r"\1", text)):
        return -arrow if text[0] in "bz" and arrow != TWO_WAY else arrow
    return UNSTATED if text in MISSING else _WAYS.get(plain(text))


def declared(value: Any, origin: Origin, line: int | None = None) -> float:
    """Return the way that the attribute "directed" gives a graph or an edge."""
    if (way := way_of(value, "one_way")) is None:
        raise origin.error(f"directed should be true or false, not {value!r:.40}", line)
    return way


def of_columns(columns: Mapping[str, Any], origin: Origin) -> Floats | None:
    """Return the way of each row, if any column tells it."""
    ways = None
    for name in DIRECTIONS:
        if (column := columns.get(name)) is None:
            continue
        texts = list(map(str, column.cells))
        meant = {text: way_of(text, name) for text in dict.fromkeys(texts)}
        is_ticked = TWO_WAY in meant.values() and ONE_WAY not in meant.values()
        if name == "two_way" and is_ticked and "" in meant:
            origin.guess(f"rows with nothing under {column.heading!r} are one-way", key=_KEY)
            meant[""] = ONE_WAY
        unknown = ", ".join([f"{text!r:.30}" for text, way in meant.items() if way is None][:5])
        if any(way in (ONE_WAY, TWO_WAY, BACKWARD) for way in meant.values()):
            found = np.array([meant[text] or UNSTATED for text in texts])
            ways = found if ways is None else np.where(np.isnan(ways), found, ways)
            if unknown:
                origin.missing(f"under {column.heading!r}, no direction is known for {unknown}")
        elif unknown:
            origin.unused(f"{column.heading!r} is not used, as it gives no direction: {unknown}")
    return ways


def stated_in(titles: list[str], origin: Origin) -> float:
    """Return the way that a title or a comment gives all links, as in "# Directed graph"."""
    for title in titles:
        if said := _STATED.search(title):
            is_denied = bool(said[1]) == _TRUTH[(said[3] or "yes").lower()]
            one_way = (way_of(said[2]) == ONE_WAY) != is_denied
            kind = "one-way" if one_way else "two-way"
            origin.notice(f"links are {kind}, as the file says {title.strip()!r:.60}")
            return ONE_WAY if one_way else TWO_WAY
    return UNSTATED


def has_reverse(tail: Indices, head: Indices) -> np.ndarray:
    """Mark the links whose reverse is there too."""
    size = max(tail.max(initial=0), head.max(initial=0)) + 1
    pairs, reverse = np.sort(tail * size + head), head * size + tail  # np.isin imports numpy.ma
    return pairs.take(np.searchsorted(pairs, reverse), mode="clip") == reverse


def settle(links: Rows, origin: Origin) -> tuple[Indices, Indices, np.ndarray]:
    """Return each link's tail and head, and whether it is a single arc."""
    way = links.column("way")
    tail = np.where(way == BACKWARD, links.target, links.source)
    head = np.where(way == BACKWARD, links.source, links.target)
    one_way, is_link = np.abs(way) == ONE_WAY, tail != head
    if (chosen := origin.settings.directed) is not None:
        origin.settle("direction", "one-way" if chosen else "two-way", Evidence.SET, _KEY)
        if not chosen and one_way.all() and _is_symmetric(tail, head, links.column("capacity", -1)):
            origin.notice("its one-way links already pair up into two-way links, so none is added")
            return tail, head, one_way
        if overruled := int((is_link & ~np.isnan(way) & (one_way != chosen)).sum()):
            stated, taken = ("two-way", "one-way") if chosen else ("one-way", "two-way")
            origin.notice(f"network.directed makes {counted(overruled, f'{stated} link')} {taken}")
        return tail, head, np.full(len(way), chosen)
    unstated = np.isnan(way) & is_link
    if unstated.any() and has_reverse(tail[unstated], head[unstated]).all():
        reason = "every link is listed in both directions, so each row is one arc"
        guess("one-way", reason, "false makes each row two", origin)
        one_way |= unstated
    both_ways = np.flatnonzero(is_link & ~one_way)
    if (twice := both_ways[has_reverse(tail[both_ways], head[both_ways])]).size:
        reason = f"{len(twice):,} of {is_link.sum():,} links are listed in both directions"
        reason += "; each row is taken as a two-way link of its own"
        guess("two-way", reason, "true makes each row one arc", origin, links.line[twice[0]])
    if unstated.any():
        origin.settle("direction", in_words(one_way[is_link]), Evidence.GUESSED, "as is usual")
    origin.settle("direction", in_words(one_way[is_link]), Evidence.STATED, "for every link")
    return tail, head, one_way


def guess(way: str, reason: str, otherwise: str, origin: Origin, line: int = 0) -> None:
    """Tell the user which direction is taken, and what the key that overrides it does."""
    origin.settle("direction", way, Evidence.GUESSED, reason)
    origin.guess(f"{reason}; --set {_KEY}={otherwise}", line, _KEY)


def in_words(one_way: np.ndarray) -> str:
    """Say whether links are "one-way", "two-way" or "mixed"."""
    if one_way.all():
        return "one-way"
    return "mixed" if one_way.any() else "two-way"


def _is_symmetric(tail: Indices, head: Indices, capacity: Floats) -> bool:
    there, back = (np.array([*ends, capacity]) for ends in ((tail, head), (head, tail)))
    return np.array_equal(there[:, np.lexsort(there)], back[:, np.lexsort(back)])
