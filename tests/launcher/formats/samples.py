"""One small network in every format: A - B - C, with two links between A and B."""

import numpy as np

from launcher.formats import Given, read_instance
from launcher.model.settings import NetworkSettings

LINKS = "source,target,capacity\nZürich,B,12500\nZürich,B,2.5\nB,C,1000000\n"
DEMANDS = "source,target,demand\nZürich,C,1500.25\nC,B,3\n"

GML = """graph [
  node [ id 0 label "Z&#252;rich" Longitude 8.5 Latitude 47.4 ]
  node [ id 1 label "B" ]
  node [ id 2 label "C" ]
  edge [ source 0 target 1 capacity 12500 ]
  edge [ source 0 target 1 capacity 2.5 ]
  edge [ source 1 target 2 capacity 1e6 ]
]
"""
GRAPHML = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d0" for="node" attr.name="label"/>
  <key id="d1" for="edge" attr.name="capacity"><default>2.5</default></key>
  <graph edgedefault="undirected">
    <node id="0"><data key="d0">Zürich</data></node><node id="B"/><node id="C"/>
    <edge source="0" target="B"><data key="d1">12500</data></edge>
    <edge source="0" target="B"/>
    <edge source="B" target="C"><data key="d1">1000000</data></edge>
  </graph>
</graphml>
"""
NODE_LINK = """{"nodes": [{"id": 7, "name": "Zürich"}, {"id": "B"}, {"id": "C"}],
"links": [{"source": 7, "target": "B", "capacity": 12500},
{"source": 7, "target": "B", "bw": 2.5}, {"source": "B", "target": "C", "capacity": 1e6}],
"graph": {"demands": {"7": {"C": 1500.25}, "C": {"B": 3}}}}
"""
SNDLIB = """?SNDlib native format; type: network; version: 1.0
NODES (
  Zürich ( 8.5 47.4 )
  B ( 9 48 )  # a comment
  C ( 10 49 )
)
LINKS (
  L1 ( Zürich B ) 12500.00 0 0 0 ( 40000 9 )
  L2 ( Zürich B ) 2.5 0 0 0 ( )
  L3 ( B C ) 0.00 0 0 0 ( 1000000 5 100 1 )
)
DEMANDS (
  D1 ( Zürich C ) 1 1500.25 UNLIMITED
  D2 ( C B ) 2 1.5 UNLIMITED
)
"""
SNDLIB_XML = """<network xmlns="http://sndlib.zib.de/network"><networkStructure>
<nodes><node id="Zürich"/><node id="B"/><node id="C"/></nodes><links>
<link><source>Zürich</source><target>B</target>
<preInstalledModule><capacity>12500</capacity></preInstalledModule></link>
<link><source>Zürich</source><target>B</target>
<preInstalledModule><capacity>2.5</capacity></preInstalledModule></link>
<link><source>B</source><target>C</target>
<additionalModules><addModule><capacity>1e6</capacity></addModule></additionalModules></link>
</links></networkStructure><demands>
<demand><source>Zürich</source><target>C</target><demandValue> 1500.25 </demandValue></demand>
<demand><source>C</source><target>B</target><demandValue>3</demandValue></demand>
</demands></network>
"""
REPETITA = """NODES 3
label x y
Zürich 8.5 47.4
B 0.0 0.0
C 10 49

EDGES 6
label src dest weight bw delay
a 0 1 1 12500 900
b 1 0 1 12500 900
c 0 1 1 2.5 900
d 1 0 1 2.5 900
e 1 2 1 1000000 900
f 2 1 1 1000000 900
"""
REPETITA_DEMANDS = "DEMANDS 2\nlabel src dest bw\nx 0 2 1500.25\ny 2 1 3\n"
MATRIX = ",Zürich,B,C\nZürich,0,0,1500.25\nB,,,\nC,0,3,-\n"
BARE_MATRIX = "0 0 1500.25\n0 0 0\n0 3 0\n"
ROCKETFUEL = "Perth,+Australia1 Darwin,+Australia2 7\nDarwin,+Australia2 Perth,+Australia1 7\n"
SET_COVER = "2 3\n4 5 6\n2 1 2\n2\n2 3\n"
MPS = """NAME tiny
OBJSENSE
    MAX
ROWS
 N gain
 L wood
 L iron
COLUMNS
    chair gain 3 wood 2
    table gain 5 wood 4
    table iron 1
RHS
    rhs wood 10 iron 2
BOUNDS
 UP b chair 4
ENDATA
"""

NETWORKS = [LINKS, GML, GRAPHML, NODE_LINK, SNDLIB, SNDLIB_XML, REPETITA]
DEMAND_FILES = [DEMANDS, SNDLIB, SNDLIB_XML, REPETITA_DEMANDS, MATRIX, BARE_MATRIX]


def read(folder, network, demands=None, nodes=None, **settings):
    """Each input is a file's content, or a Python object in a list. Names say nothing of either."""
    objects = []
    for name, content in {"source": network, "demands": demands, "nodes": nodes}.items():
        objects.append(content[0] if isinstance(content, list) else None)
        if isinstance(content, str | bytes):
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        if content is not None:
            settings[name] = str(folder / name)
    return read_instance(NetworkSettings(**settings), graph=Given(*objects))


def load(source, seed=0, **settings):
    return read_instance(NetworkSettings(source=str(source), **settings), seed=seed)


def arcs(instance):
    network = instance.network
    return [(network.name(arc), np.nan_to_num(c)) for arc, c in enumerate(network.capacity)]


def demands(instance):
    return [(instance.demand_name(row), d) for row, d in enumerate(instance.demands.amount)]


def notices(instance):
    return "\n".join(instance.notices)
