"""What a column's heading, a record's key or a title says. All formats share these words."""

import re
import unicodedata
from collections.abc import Container, Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from launcher.formats.values.units import DIMENSIONS, RATE, is_unit, with_plain_factors

_PLACES = ("", "node", "nodeid", "nodename", "id", "name", "router", "site", "city", "pop", "host")
_RARE_PLACES = ("device", "switch", "location", "zone", "vertex", "label", "address", "ip")
_QUALIFIERS = (
    *("", "link", "edge", "arc", "total", "max", "maximum", "installed", "fibre", "fiber"),
    *("propagation", "prop", "oneway", "traffic", "avg", "average", "mean", "peak", "offered"),
    *("circuit", "port", "interface"),
)
# Units that we cannot convert, but can tell from a heading such as "capacity_used".
_FOREIGN = r"(?i)[kmg]?pps|erl(angs?)?|([kmgt]i?)?(b|bytes?)|bits|packets|pkts|vph|lambdas|slots"
_ASKED = r"(?i)in[\s_]+(?=\S)|units?\s*[:=]\s*"


def plain(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


class Meaning(NamedTuple):
    rank: int  # of two headings for one thing, that of the lower rank is used
    name: str
    unit: str = ""


class Vocabulary:
    """Our name for each thing, and the words for it in order of preference."""

    def __init__(self, synonyms: Mapping[str, str]) -> None:
        self.synonyms = dict(synonyms)
        self._words: dict[str, Meaning] = {}
        for name, words in synonyms.items():
            forms = [
                before + word
                for before in (_QUALIFIERS if name in DIMENSIONS else ("",))
                for word in words.split()
            ]
            for rank, form in enumerate(forms):
                self._words.setdefault(form, Meaning(rank, name))
        self.meaning = lru_cache(4096)(self._meaning)

    def _meaning(self, heading: str) -> Meaning | None:
        text = unicodedata.normalize("NFKC", heading[:100]).strip()
        if whole := self._words.get(plain(text)):
            return whole._replace(unit="km") if plain(text) == "km" else whole
        for cut in range(len(text) - 1, 0, -1):
            if word := self._words.get(plain(text[:cut])):
                rest = text[cut:]
                if word.name in DIMENSIONS and plain(rest) in ("unit", "units"):
                    return Meaning(word.rank, f"{word.name} unit")
                if not text[cut - 1].isalnum():
                    continue
                if (unit := _unit_behind(word.name, rest)) is not None:
                    return word._replace(unit=unit)
        # The unit may also come first, as in "Mbps capacity", or stand alone.
        unit, rest = [*re.split(r"[\s_]+", text, maxsplit=1), ""][:2]
        unit, word = unit.strip("()[]"), self._words.get(plain(rest))
        for name in [word.name] if word else [] if rest else self.synonyms:
            if name in DIMENSIONS and len(unit) > 2 and DIMENSIONS[name].size(unit):
                return Meaning(word.rank if word else UNIT_ALONE, name, unit)
        return None

    def columns(self, headings: Iterable[str]) -> dict[str, list[tuple[Meaning, int]]]:
        """For each thing, the headings that give it and their positions, the best first."""
        found: dict[str, list[tuple[Meaning, int]]] = {}
        meanings = ((self.meaning(heading), at) for at, heading in enumerate(headings))
        for meaning, at in sorted((meaning, at) for meaning, at in meanings if meaning):
            found.setdefault(meaning.name, []).append((meaning, at))
        return found


def _unit_behind(name: str, rest: str) -> str | None:
    """The unit in what follows a heading's word. None if that makes it another heading."""
    text = rest.strip(" \t\n_-.,:/")
    is_remark = text.startswith(("(", "[", "{", "<")) or bool(re.match(_ASKED, text))
    if name not in DIMENSIONS:
        return "" if is_remark and len(rest) > 2 else None
    if text == rest and len(text) < 2:  # "delays" are not delays in seconds
        return None
    pieces = [
        re.sub(rf"{_ASKED}|^In(?=[A-Z])", "", piece.strip(), count=1)
        for piece in re.split(r"[()\[\]{}<>,;]", text)
        if piece.strip()
    ]
    known = [piece for piece in pieces if DIMENSIONS[name].size(piece)]
    if not known and is_remark:  # as in "(Gbps per direction)", but not "(thousands of Gbps)"
        firsts = (piece.split()[0] for piece in pieces if piece)
        known = [word for word in firsts if DIMENSIONS[name].size(word)]
    if known and (is_remark or known[0] == pieces[0]):
        return known[0]
    return ", ".join(pieces) if is_remark or re.fullmatch(_FOREIGN, text) else None


def _ends(words: str, others: str) -> str:
    usual, rare = (
        " ".join(word + place for place in places for word in words.split())
        for places in (_PLACES, _RARE_PLACES)
    )
    return f"{usual} {others} {rare}"


UNIT_ALONE = 10_000
ENDS = {
    "source": _ends(
        "source src from origin start tail ingress",
        "node1 nodea nodefrom sitea site1 routera router1 aend enda anode asite endpoint1 endpointa"
        " initnode localnode nodeobjectname orig u a s",
    ),
    "target": _ends(
        "target dst dest destination to sink end head egress",
        "node2 nodeb nodez nodeto siteb sitez site2 routerb router2 bend zend endb bnode znode"
        " zsite endpoint2 endpointb termnode remotenode remotenodeobjectname tgt v b z t",
    ),
}
DIRECTIONS = {
    "one_way": "directed isdirected oneway unidirectional simplex",
    "two_way": "bidirectional isbidirectional bidir undirected twoway bothways duplex symmetric",
    "direction": "direction dir directionality arrows arrow",
    "type": "type edgetype linktype kind",
}
_OF_LINKS = DIRECTIONS | {
    "capacity": "capacity capacities cap bw bandwidth speed rate datarate bitrate",
    "length": "length lengths len distance dist km",
    "weight": "weight weights metric igp igpweight igpmetric igpcost ospfcost linkweight cost",
    "delay_ms": "delay latency",
    "capacity unit": "unit units",
}
# Graphs often carry a cost or a metric beside the weight, which alone decides their routes.
LINK_ATTRIBUTES = Vocabulary(_OF_LINKS | {"weight": "weight"})
LINKS = Vocabulary(ENDS | _OF_LINKS)
DEMANDS = Vocabulary(
    ENDS
    | DIRECTIONS
    | {
        "demand": "demand demands demandvalue traffic volume amount bw bandwidth rate value flow"
        " load throughput",
        "benefit": "benefit profit utility",
        "cost": "cost",
        "path": "path route",
        "demand unit": "unit units",
    }
)
NODES = Vocabulary(
    {
        "name": "name label node nodename router site city pop hostname location",
        "id": "id nodeid",
        "longitude": "longitude lon lng long",
        "latitude": "latitude lat",
        "x": "x xcoord posx",
        "y": "y ycoord posy",
    }
)

_SUBJECTS = {
    "capacity": r"capacit|speed",
    "demand": r"demand|traffic",
    "delay_ms": r"delay|latenc",
    "length": r"length|distance",
}
_WORD = r"[^\W\d_]+(?:(?: ?/ ?| per )\d* ?[^\W\d_]+)?"
_STATED = re.compile(
    r"(?i)(?P<lead>\bunits?\b(?: ?[:=]| are| is| of| in)* ?|\b(?:in|are) |[(\[:=] ?"
    r"|(?<![\w/])(?<!\d ))(?!in |are |units?\b)"
    rf"(?P<factor>(?:(?<=of )|(?<=in )|(?<=unit: )|(?<=units: )|(?<=\()x?)\d+ ?)?(?P<unit>{_WORD})"
)


def units_stated(lines: Iterable[str]) -> dict[str, str]:
    """The units that titles or comments state, as in "Capacities in Gbps" or "unit: Mbit/s"."""
    units: dict[str, str] = {}
    for line in lines:
        text, since = with_plain_factors(" ".join(line[:500].replace("_", " ").split())), 0
        for match in _STATED.finditer(text):
            unit, lead, factor = match["unit"], match["lead"].lower(), match["factor"] or ""
            is_declared = bool(re.match(r"unit.*[:=]|unit ", lead))
            is_declared |= bool(lead and len(unit) > 1 and re.fullmatch(_FOREIGN, unit))
            is_plain_rate = RATE.size(unit) and re.search("(?i)ps$|/|per", unit)
            is_announced = lead and is_unit(unit) and (lead != "are " or len(unit) > 1)
            if not (is_plain_rate or is_announced or is_declared):
                continue
            is_scale = lead.startswith("unit") or (lead == "in " and is_plain_rate)
            if factor and not (is_scale or factor[0] == "x"):
                continue  # "(10 Gbps)" and "in 40G steps" are sizes
            unit = f"x{factor.lstrip('x')}{unit}" if factor else unit
            before, since = text[since : match.start("unit")].lower(), match.end()
            units |= dict.fromkeys(_measured_in(unit, before, is_declared, units), unit)
    return units


def _measured_in(unit: str, before: str, is_declared: bool, taken: Container[str]) -> list[str]:
    """What a unit is meant for: what the words before it name, or else all that it could fit."""
    named = [name for name, word in _SUBJECTS.items() if re.search(word, before)]
    if fitting := [name for name in named if DIMENSIONS[name].size(unit)]:
        return fitting
    if RATE.size(unit) or (is_declared and not is_unit(unit)):
        return named or [name for name in ("capacity", "demand") if name not in taken]
    return [name for name, kind in DIMENSIONS.items() if is_declared and kind.size(unit)]


def metadata_lines(metadata: Mapping[Any, Any]) -> list[str]:
    """Those of a file's own attributes that could state a unit, as lines for `units_stated`."""
    lines = []
    for key, value in metadata.items():
        word = re.sub("(?i)(?<=[a-z])(?=units?$)", " ", str(key))
        if isinstance(value, Mapping) and plain(word) in ("unit", "units"):
            lines += [f"{name} unit: {unit}" for name, unit in value.items()]
        elif isinstance(value, Mapping) and plain(word) in ("meta", "metadata"):
            lines += metadata_lines(value)
        elif isinstance(value, str) and re.search("(?i)units?$|comment|desc|note", word):
            lines.append(f"{word}: {value}")
    return lines
