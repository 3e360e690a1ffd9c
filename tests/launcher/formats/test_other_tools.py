"""One small instance, as pandas, R, Excel and people write it, and as the release read it."""

import json

import networkx as nx
import pandas as pd
import pytest

from launcher.model.errors import InputError
from tests.launcher.formats.samples import arcs, demands, notices, read
from tests.launcher.formats.writers import workbook

LINKS = "source,target,capacity (Mbps)\nA,B,10\nB,C,20\n"
ONE_WAY = [("A -> B", 10), ("B -> C", 20)]
WANTED = [("A -> C", 5), ("B -> A", 7)]
TABLE = pd.DataFrame({"target": ["C", "A"], "source": ["A", "B"], "demand": [5, 7]})
SQUARE = pd.DataFrame([[0, 0, 5], [7, 0, 0], [0, 0, 0]], list("ABC"), list("ABC"))
PIVOT = TABLE.pivot_table(index="source", columns="target")
RECORDS = [{"from": "A", "to": "B", "bw": 10}, {"from": "B", "to": "C", "bw": 20}]

DEMANDS = {
    **{way: TABLE.to_json(orient=way) for way in ("split", "index", "columns", "table")},
    "split matrix": SQUARE.loc[list("CAB"), list("BCA")].to_json(orient="split"),
    "printed frame": TABLE[["source", "target", "demand"]].to_string(),
    "printed array": str(SQUARE.to_numpy()),
    "stacked": SQUARE.stack().to_csv(),
    "numbered by pandas": pd.DataFrame(SQUARE.to_numpy()).to_csv(),
    "numbered by R": '"","V1","V2","V3"\n"1",0,0,5\n"2",7,0,0\n"3",0,0,0',
    "pivot": [PIVOT],
    "saved pivot": PIVOT.to_csv(),
    "turned pivot": [TABLE.pivot(index="target", columns="source", values="demand")],
    "Excel's turned pivot": "Sum of demand,source,\ntarget,A,B\nA,,7\nC,5,",
    "said to be turned": "# rows are destinations\n0 7 0\n0 0 0\n5 0 0",
    "empty column": ",A,,C\nA,0,,5\nB,7,,0",
    "titled sides": ",,From,\n,,A,B\nTo,A,0,7\n,C,5,0",
    "series": [(TABLE.set_index(["target", "source"]).demand * 1000).rename("kbps")],
    "named tuples": [list(TABLE.itertuples())],
    "rows under a heading": [[list(TABLE), *TABLE.to_numpy().tolist()]],
    "items": [{("A", "C"): 5, ("B", "A"): 7}.items()],
    "tuples as keys": json.dumps({str(("A", "C")): 5, str(("B", "A")): 7}),
    "unit among sources": json.dumps({"unit": "kbps", "A": {"C": 5000}, "B": {"A": 7000}}),
    **{
        remark: f"# {remark}\nsource,target,demand\nA,C,50\nB,A,70"
        for remark in ("in 100 kbps", "unit: 100 kbps", "traffic (x100 kbps)", "in 10^5 bit/s")
    },
    "thousands": "# in thousands of kbps\nsource,target,demand\nA,C,5\nB,A,7",
    "a size is no unit": "# in 40G steps (100 Gbps)\nsource,target,demand\nA,C,5\nB,A,7",
    "footnote": "source,target,demand\nA,C,5000\nB,A,7000\nNote: in kbps",
}


@pytest.mark.parametrize("given", DEMANDS.values(), ids=DEMANDS)
def test_demands(tmp_path, given):
    assert sorted(demands(read(tmp_path, LINKS, given))) == WANTED


@pytest.mark.parametrize(
    "network",
    [
        json.dumps({"bidirectional": False, "links": RECORDS}),
        json.dumps({"options": {"type": "directed"}, "edges": RECORDS}),
        "# directed\nNODES\nname,x,y\nA,1,1\n\nLINKS\n" + LINKS,
        workbook(
            Notes=[["Links are one-way"]], Links=[row.split(",") for row in LINKS.splitlines()]
        ),
    ],
    ids=range(4),
)
def test_a_direction_stated_away_from_the_links(tmp_path, network):
    assert arcs(read(tmp_path, network)) == ONE_WAY


def test_only_ticked_links_are_bidirectional(tmp_path):
    text = "source,target,capacity,bidirectional\nA,B,10,\nB,C,20,x"
    assert arcs(read(tmp_path, text)) == [*ONE_WAY, ("C -> B", 20)]


@pytest.mark.parametrize(
    "network",
    [
        "source,target,delay,unit\nA,B,5000,us",
        "source,target,capacity,unit,delay,unit\nA,B,10,Gbps,5000,us",
        json.dumps({"units": {"time": "us"}, "links": [{"from": "A", "to": "B", "delay": 5000}]}),
        [pd.DataFrame({"from": ["A"], "to": ["B"], "delay": pd.to_timedelta([5], unit="ms")})],
        '<graphml><graph><node id="A"/><node id="B"/><edge source="A" target="B" delay="5"/>'
        "</graph></graphml>",
    ],
    ids=range(5),
)
def test_delays(tmp_path, network):
    assert read(tmp_path, network).network.delay_ms.tolist() == [5, 5]


def test_tables_side_by_side(tmp_path):
    instance = read(tmp_path, "from,to,capacity,,from,to,demand\nA,B,10,,A,C,5\nB,C,20,,,,")
    assert (arcs(instance)[::2], demands(instance)) == (ONE_WAY, WANTED[:1])


def test_adjacency_lists_and_bare_coordinates(tmp_path):
    network = read(tmp_path, [{"A": ["B"], "B": ["C"]}], nodes="A 1 2\nB 3 4\nC 5 6").network
    assert (len(network), network.position.tolist()) == (4, [[1, 2], [3, 4], [5, 6]])


def test_a_second_matrix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 5: a second matrix .*billboard series"):
        read(tmp_path, LINKS, SQUARE.to_csv() * 2)


def test_three_bare_columns_are_one_arc_a_row(tmp_path):
    text = "A B 1\nB A 2\nB C 3"
    assert read(tmp_path, text).network.weight.tolist() == [1, 2, 3]
    assert len(read(tmp_path, text, directed=False).network) == 6


@pytest.mark.parametrize("key", ["cost", "metric"])
def test_only_a_graphs_weight_decides_its_routes(tmp_path, key):
    instance = read(tmp_path, [nx.Graph([("A", "B", {key: 9})])])
    assert instance.network.weight.tolist() == [1, 1]
    assert f"{key!r} is not used; routes follow only" in notices(instance)


def test_lengths_keep_the_unit_of_their_column(tmp_path):
    network = read(tmp_path, "source,target,length (miles)\nA,B,10").network
    assert (network.length.tolist(), network.km_per_length) == ([10, 10], 1.609344)


def test_volumes_are_converted_to_those_of_the_links(tmp_path):
    instance = read(tmp_path, LINKS.replace("Mbps", "GB"), "source,target,demand (MB)\nA,C,5000")
    assert demands(instance) == WANTED[:1]
