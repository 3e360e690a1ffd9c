"""Which column a heading or a key names. Each kind of table is a schema over the same rules."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from launcher.formats.values.quantities import DIMENSIONS, unit_behind, unit_ending
from launcher.model.errors import ConfigKeyError, did_you_mean

CHOSEN, UNIT_ALONE, LAST_RESORT = -1, 10_000, 20_000  # ranks

_PLACES = ("", "node", "nodeid", "nodename", "id", "name", "router", "site", "city", "pop", "host")
_RARE_PLACES = ("device", "switch", "location", "zone", "vertex", "label", "address", "ip")
_QUALIFIERS = "link edge arc total max maximum installed fibre fiber propagation prop oneway"
_QUALIFIERS += " traffic avg average mean peak offered circuit port interface busyhour"


@lru_cache(4096, typed=True)
def plain(heading: object) -> str:
    """Return a heading's letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", str(heading).lower())


class Meaning(NamedTuple):
    rank: int  # of two headings for one column, that of the lower rank is used
    name: str
    unit: str = ""


class Schema:
    """A kind of table: our name for each of its columns, and the headings that people give it.

    Headings are `plain` words in order of preference, and those after a | are a last resort. Every
    row fills the `keys`, or in a `sparse` table any two cells. `needs` are other required columns.
    """

    def __init__(
        self,
        topic: str,
        synonyms: Mapping[str, str],
        keys: tuple[str, ...] = ("source", "target"),
        needs: tuple[str, ...] = (),
        sparse: bool = False,
    ) -> None:
        self.topic, self.synonyms, self.keys = topic, dict(synonyms), keys
        self.needs, self.sparse = (*keys, *needs), sparse
        self.chosen: dict[str, str] = {}  # for a column, the heading that the user has named
        self._words: dict[str, Meaning] = {}
        for name, words in synonyms.items():
            usual, _, rare = words.partition("|")
            qualifiers = ["", *_QUALIFIERS.split()] if name in DIMENSIONS else [""]
            forms = enumerate(map("".join, product(qualifiers, usual.split())))
            for rank, form in (*forms, *enumerate(rare.split(), LAST_RESORT)):
                self._words.setdefault(form, Meaning(rank, name))
        self.meaning = lru_cache(4096)(self._meaning)
        self._variant = lru_cache(16)(self._choosing)

    def with_headings(self, headings: Mapping[str, str] | None) -> "Schema":
        """Return the schema in which the user's own headings come before any others."""
        return self._variant(tuple(headings.items())) if headings else self

    def columns(self, headings: Iterable[str]) -> dict[str, list[tuple[Meaning, int]]]:
        """Return, for each column, the headings that give it and their positions, best first."""
        found: dict[str, list[tuple[Meaning, int]]] = {}
        meanings = ((self.meaning(heading), at) for at, heading in enumerate(headings))
        for meaning, at in sorted((meaning, at) for meaning, at in meanings if meaning):
            found.setdefault(meaning.name, []).append((meaning, at))
        return found

    def name_of(self, heading: str) -> str:
        """Return our name for the column under a heading, or "" if it is none of ours."""
        return meaning.name if (meaning := self.meaning(heading)) else ""

    def _choosing(self, headings: tuple[tuple[str, str], ...]) -> "Schema":
        schema = Schema(self.topic, self.synonyms, self.keys, sparse=self.sparse)
        schema.needs = self.needs
        for key, heading in headings:
            if not (name := _CHOOSABLE.get(plain(key))):
                hint = did_you_mean(key, _CHOOSABLE.values()) or '; write as in weight = "Metric"'
                raise ConfigKeyError(("network", "columns"), f"no column is called {key!r}{hint}")
            if name in self.synonyms:
                schema.chosen[name] = heading
        return schema

    def _meaning(self, heading: str) -> Meaning | None:
        text = unicodedata.normalize("NFKC", heading[:100]).strip()
        for name, chosen in self.chosen.items():
            bare, unit = unit_ending(text, name)
            spellings = [plain(bare), plain(text), text.casefold()]
            for closeness in (2, 1, 0):
                if spellings[closeness] in (plain(chosen), chosen.casefold()):
                    return Meaning(CHOSEN - closeness, name, unit)
        if whole := self._words.get(plain(text)):
            return whole._replace(unit="km") if plain(text) == "km" else whole
        if (word := self._words.get(plain(text).rstrip("0123456789"))) and word.name == "group":
            return word  # as in "SRLG 1" and "SRLG 2"
        for cut in range(len(text) - 1, 0, -1):
            if word := self._words.get(plain(text[:cut])):
                if word.name in DIMENSIONS and plain(text[cut:]) in ("unit", "units"):
                    return Meaning(word.rank, f"{word.name} unit")
                behind = unit_behind(word.name, text[cut:]) if text[cut - 1].isalnum() else None
                if behind is not None:
                    return word._replace(unit=behind)
        # The unit may also come first, as in "Mbps capacity", or stand alone.
        unit, rest = [*re.split(r"[\s_]+", text, maxsplit=1), ""][:2]
        unit, word = unit.strip("()[]"), self._words.get(plain(rest))
        for name in [word.name] if word else [] if rest else self.synonyms:
            if name in DIMENSIONS and len(unit) > 2 and DIMENSIONS[name].size(unit):
                return Meaning(word.rank if word else UNIT_ALONE, name, unit)
        return None


def _ends(words: str, others: str) -> str:
    usual, rare = (
        " ".join(word + place for place in places for word in words.split())
        for places in (_PLACES, _RARE_PLACES)
    )
    return f"{usual} {others} {rare}"


ENDS = {
    "source": _ends(
        "source src from origin start tail ingress",
        "node1 nodea nodefrom sitea site1 routera router1 aend enda anode asite endpoint1 endpointa"
        " initnode localnode nodeobjectname orig headend arouter u a s",
    ),
    "target": _ends(
        "target dst dest destination to sink end head egress",
        "node2 nodeb nodez nodeto siteb sitez site2 routerb router2 bend zend endb bnode znode"
        " zsite endpoint2 endpointb termnode remotenode remotenodeobjectname tgt tailend zrouter"
        " brouter routerz v b z t",
    ),
}
DIRECTIONS = {
    "one_way": "directed isdirected oneway unidirectional simplex",
    "two_way": "bidirectional isbidirectional bidir undirected twoway bothways duplex symmetric",
    "direction": "direction dir directionality arrows arrow",
    "type": "type edgetype linktype kind",
}
LINK_ID = "circuitid circuit circuitname circuitref circuitno cktid ckt linkid linkname link edgeid"
LINK_ID += " cableid cable fibreid fiberid | id"
UNHEADED_TIME = "other time"  # columns that only their cells show to be times
# Each part of a time may have a column of its own. These go from the coarsest to the finest.
_TIMES = "scenario year quarter month week date day timestamp datetime time epoch moment when hour"
_TIMES += " minute second timezone period interval slot step snapshot matrix label"
TIMES = {name: name for name in _TIMES.split()} | {
    "year": "year yr yyyy",
    "month": "month mon",
    "day": "day dd dayofmonth weekday dayofweek",
    "hour": "hour hr hh hourofday hourending",
    "time": "time timeofday localtime utctime timeutc polltime starttime intervalstart",
    "timestamp": "timestamp timestamputc ts",
    "timezone": "timezone tz utcoffset tzoffset gmtoffset",
    UNHEADED_TIME: "",
}
_OF_LINKS = DIRECTIONS | {
    "capacity": "capacity capacities cap bw bandwidth speed rate datarate bitrate",
    "length": "length lengths len distance dist km",
    "weight": "weight weights metric igp igpweight igpmetric igpcost ospfcost linkweight isismetric"
    " isisl2metric l2metric isiswidemetric widemetric isisl1metric isiscost isisweight isis"
    " ospfmetric ospfweight ospf linkmetric routingmetric adminweight temetric cost",
    "delay_ms": "delay latency",
    "capacity unit": "unit units",
    "link": LINK_ID,
    "group": "srlg srlgs riskgroup riskgroups",  # which only a study of failures reads
}
_OF_DEMANDS = DIRECTIONS | {
    "demand": "demand demands demandvalue traffic volume amount bw bandwidth rate value flow load"
    " throughput | peak busyhour p95 95th 95thpercentile 95thile",
    "benefit": "benefit profit utility",
    "cost": "cost",
    "path": "path route",
    "demand unit": "unit units",
}
_OF_NODES = {
    "name": "name label node nodename router site city pop hostname location routername",
    "id": "id nodeid",
    "longitude": "longitude lon lng long",
    "latitude": "latitude lat",
    "x": "x xcoord posx",
    "y": "y ycoord posy",
    "sid": "sid nodesid segmentid prefixsid nodesegmentid srsid sidlabel sidindex nodesidindex",
}
LINKS = Schema("links", ENDS | _OF_LINKS)
# Graphs often carry a cost or a metric beside the weight, which alone decides their routes.
LINK_ATTRIBUTES = Schema("links", _OF_LINKS | {"weight": "weight"}, keys=())
DEMANDS = Schema("demands", ENDS | _OF_DEMANDS | TIMES)
NODES = Schema("nodes", _OF_NODES, keys=())
LABELS = {"link", "group", "sid", *TIMES}  # columns that say nothing of the kind of their table

_OF_OTHERS = ("node", "share", "circuits", "waypoints", "station")
_CHOOSABLE = {plain(name): name for name in (*LINKS.synonyms, *DEMANDS.synonyms, *_OF_NODES)}
_CHOOSABLE |= {name: name for name in _OF_OTHERS} | {"delay": "delay_ms", "metric": "weight"}
