import io

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.sparse import csr_array

from launcher.formats import ENDS, NetworkReader, Schema, read_table
from launcher.model.errors import InputError
from launcher.model.settings import NetworkSettings
from tests.helpers import simulate
from tests.launcher.formats.samples import arcs, demands, load, notices, read
from tests.launcher.formats.writers import npy, workbook

LINKS = [["source", "target", "capacity"], ["A", "B", 1.5], ["B", "C", "2,5"]]
TRAFFIC = [["source", "target", "demand"], ["A", "C", 5]]
NODES = [["name", "lat", "lon"], ["C", 3, -30], ["A", 1, 10], ["B", 2, 20]]
LINE, NUMBERED = "source,target\nA,B\nB,C", "source,target\n0,2\n2,1"
AMOUNTS = np.array([[0, 5, 0], [0, 0, 0], [7, 0, 0]])


def edited(content, change):
    book = openpyxl.load_workbook(io.BytesIO(content))
    change(book.worksheets[0])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_one_workbook_holds_links_demands_and_nodes(tmp_path):
    instance = read(tmp_path, workbook(About=[["Draft"]], One=TRAFFIC, Two=NODES, Three=LINKS))
    assert arcs(instance)[::2] == [("A -> B", 1.5), ("B -> C", 2.5)]
    assert demands(instance) == [("A -> C", 5)] and "#About, line 1" in notices(instance)
    assert instance.network.position.tolist() == [[10, 1], [20, 2], [-30, 3]]


def test_a_sheet_can_be_named(tmp_path):
    later = [TRAFFIC[0], ["A", "C", 6]]
    (book := tmp_path / "net.xlsx").write_bytes(workbook(Links=LINKS, May=TRAFFIC, June=later))
    assert "#June, line 1: the table headed" in notices(load(book))
    assert demands(load(book, demands=f"{book}#june")) == [("A -> C", 6)]
    with pytest.raises(InputError, match="no sheet 'Jun'; did you mean 'June'"):
        load(book, demands=f"{book}#Jun")


def test_merged_cells_and_formats(tmp_path):
    def change(page):
        page.merge_cells("A2:A3")
        page["C2"].number_format = '0.0 "Gbps"'
        page["C3"] = "2,5G"

    instance = read(tmp_path, edited(workbook(Links=LINKS), change))
    assert arcs(instance)[::2] == [("A -> B", 1.5e9), ("A -> C", 2.5e9)]


def test_a_damaged_workbook_is_refused(tmp_path):
    with pytest.raises(InputError, match="the workbook is damaged"):
        read(tmp_path, workbook(Links=LINKS)[:-30])


@pytest.mark.parametrize(
    "nodes",
    [
        "name,longitude,latitude\nA,10,1\nB,20,2\nC,-30,3\nD,0,0",
        "Node;Lat;Lon\nA;1,000;10\nB;2° N;20° E\nC;3;30 W",
        workbook(Sites=NODES),
        [pd.DataFrame(NODES[1:], columns=NODES[0]).set_index("name")],
        [{"A": (10, 1), "B": np.array([20, 2]), "C": {"x": -30, "y": 3}}],
    ],
    ids=range(5),
)
def test_a_table_of_nodes_places_them(tmp_path, nodes):
    assert read(tmp_path, LINE, nodes=nodes).network.position.tolist() == [
        [10, 1],
        [20, 2],
        [-30, 3],
    ]


def test_places_that_are_not_on_the_globe_are_only_drawn(tmp_path):
    instance = read(tmp_path, LINE, nodes="name,lon,lat\nA,30,120\nB,here,1")
    assert not instance.network.geographic
    assert "line 2: 'A' is not on the globe" in notices(instance)
    assert "no place is given for 2 nodes" in notices(instance)


@pytest.mark.parametrize(
    "amounts",
    [
        npy(AMOUNTS),
        npy(np.asfortranarray(AMOUNTS, np.float32)),
        [AMOUNTS.ravel()],
        [AMOUNTS.tolist()],
        [csr_array(AMOUNTS)],
        [np.array([[0, 1, 5], [2, 0, 7.0]])],
        [pd.DataFrame(AMOUNTS)],
        [pd.DataFrame(AMOUNTS).iloc[::-1, ::-1]],
        [pd.DataFrame(AMOUNTS).loc[[2, 0], [1, 0]]],
        [pd.DataFrame(AMOUNTS).stack()],
        [pd.DataFrame({"source": [0, 2], "target": [1, 0], "demand": [5, 7]}, index=[4, 9])],
        [pd.DataFrame({"src": [0, 2], "dst": [1, 0], "bw": [5, 7]}).set_index(["src", "dst"])],
        [{0: {1: {"demand": 5}}, np.int64(2): {0: np.float32(7)}}],
        [{(0, 1): {"traffic": 5}, (2, 0): 7}],
    ],
    ids=range(14),
)
def test_demands_from_numpy_and_pandas(tmp_path, amounts):
    assert sorted(demands(read(tmp_path, NUMBERED, amounts))) == [("0 -> 1", 5), ("2 -> 0", 7)]


@pytest.mark.parametrize(
    "network",
    [
        [AMOUNTS],
        npy(AMOUNTS),
        [pd.DataFrame(AMOUNTS, index=list("012"), columns=list("012"))],
        [nx.to_pandas_edgelist(nx.DiGraph(AMOUNTS)).rename(columns={"weight": "capacity"})],
        [np.array([[0, 1, 5], [2, 0, 7.0]])],
    ],
    ids=range(5),
)
def test_networks_from_numpy_and_pandas(tmp_path, network):
    assert arcs(read(tmp_path, network, directed=True)) == [("0 -> 1", 5), ("2 -> 0", 7)]


@pytest.mark.parametrize(
    ("amounts", "message"),
    [
        (npy(np.ones((4, 3, 3))), "billboard series"),
        (npy(-AMOUNTS), r"the demand at \[0, 1\] is -5"),
        (npy(np.array([{}], object)), "cannot be read"),
        (npy(AMOUNTS)[:-4], "cannot be read"),
        ([5], "demands should be"),
        ([pd.DataFrame({"who": ["x"]})], "needs the columns source and target"),
    ],
    ids=range(6),
)
def test_other_objects_are_refused(tmp_path, amounts, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, NUMBERED, amounts)


def test_a_run_takes_frames_and_arrays(tmp_path):
    links = pd.DataFrame({"source": [0, 2], "target": [2, 1], "capacity": [10, 20]})
    places = {node: (node, 1) for node in range(3)}
    result = simulate(tmp_path, links, demands=AMOUNTS, nodes=places, processes=1)
    assert result.objective == pytest.approx(0.7)


def test_one_network_takes_many_sets_of_demands(tmp_path):
    read(tmp_path, NUMBERED)
    reader = NetworkReader(NetworkSettings(source=str(tmp_path / "source")))
    (tmp_path / "source").unlink()
    first, second = reader.instance(AMOUNTS), reader.instance({(1, 2): 3})
    assert first.network is second.network and demands(second) == [("1 -> 2", 3)]
    assert first.notices and not second.notices


def test_a_table_with_a_caller_s_own_columns(tmp_path):
    (file := tmp_path / "costs.csv").write_text("Probes\nMonitor;To;cost\nA;B;2\n\nA;C;")
    columns = ENDS | {"station": "station monitor", "cost": "cost"}
    schema, network = Schema("costs", columns, ("station", "target")), read(tmp_path, LINE).network
    table = read_table(str(file), schema, network, NetworkSettings(source=""), [])
    assert (list(table.lines), table.texts("cost")) == ([3, 5], ["2", ""])
    assert table.nodes(network, schema.keys) == {"station": [0, 0], "target": [1, 2]}
