"""Where tables and matrices stand in a file, and the shapes of JSON."""

import json

import networkx as nx
import pytest

from launcher.model.errors import InputError
from tests.launcher.formats.samples import arcs, demands, notices, read

LINE, NUMBERED = "source,target\nA,B\nB,C", "source,target\n1,3\n3,2"
ARCS = [("A -> B", 10), ("B -> A", 10), ("B -> C", 20), ("C -> B", 20)]
GRAPH = nx.Graph([("A", "B", {"capacity": 10}), ("B", "C", {"capacity": 20})])


@pytest.mark.parametrize(
    "text",
    [
        "#source target capacity\nA B 10\nB C 20",
        "# Links from A to C\n# Columns: source target capacity\nA B 10  # new\nB C 20",
        "# source target capacity\nA,B,10\nB,C,20",
        "# source,target,capacity\nA B 10\nB C 20",
        "#\tsource\ttarget\tcapacity\nA\tB\t10\nB\tC\t20",
        "#,source,target,capacity\n1,A,B,10\n2,B,C,20",
        "id,source,target,capacity\n#1,A,B,10\n#2,B,C,20",
        "% source target capacity\nA B 10\nB C 20",
        "source,target,capacity\nA,B,10\n#A,C,5\n# A,C,5\n# see below\nB,C,20",
        "source,target,capacity\nA,B,10\nsource,target,capacity\nB,C,20",
        "source,target,capacity\nA,B,10\n\nAccess\nB,C,20\n\nExported on Monday,,",
        "| from | to | capacity |\n|---|---|---|\n| A | B | 10 |\n| B | C | 20 |",
        ",A End,Z End,Link capacity\n0,A,B,10\n1,B,C,20",
        ",A,B,C\nA,0,10,\nB,10,0,20\nC,,20,0",
        "\n".join(nx.generate_edgelist(GRAPH)),
        json.dumps(nx.adjacency_data(GRAPH)),
        json.dumps(nx.cytoscape_data(GRAPH)),
        '{"graph": {"nodes": {"A": {}, "B": {}, "C": {}},'
        ' "edges": [["A", "B", 10], ["B", "C", 20]]}}',
        '{"source": ["A", "B"], "target": ["B", "C"], "capacity": [10, 20]}',
        '{"Source": "A", "Target": "B", "bw": 10}\n{"Source": "B", "Target": "C", "bw": 20}\n',
    ],
)
def test_links(tmp_path, text):
    assert sorted(arcs(read(tmp_path, text))) == ARCS


def test_a_row_behind_a_hash_is_counted_unless_it_names_a_node(tmp_path):
    assert "line 3: left out 1 row behind" in notices(read(tmp_path, "from,to\nA,B\n#B,C"))
    assert read(tmp_path, "from,to\nA,#1\n#1,C").network.nodes == ["A", "#1", "C"]


LINKS, DEMANDS = "source,target,capacity\nA,B,10\nB,C,20\n", "source,target,demand\nA,C,5\n"


@pytest.mark.parametrize(
    "text",
    [
        LINKS + "\n" + DEMANDS,
        LINKS + DEMANDS,
        DEMANDS + "\n" + LINKS,
        "[nodes]\nname,x,y\nA,1,2\nB,2,3\nC,3,1\n[links]\n" + LINKS + "[demands]\n" + DEMANDS,
        "# links\nfrom to bw\nA B 10\nB C 20\n# demands\nfrom to bw\nA C 5",
        "Link table\nfrom to capacity\nA B 10\nB C 20\n\nDemand table\nto traffic from\nC 5 A",
        LINKS + "\nTraffic\n,A,B,C\nA,0,0,5\nB,0,0,0\nC,0,0,0",
    ],
)
def test_several_tables_in_a_file(tmp_path, text):
    for instance in (read(tmp_path, text), read(tmp_path, text, text)):
        assert (arcs(instance), demands(instance)) == (ARCS, [("A -> C", 5)])


def test_a_typo_among_numbered_nodes_is_named(tmp_path):
    with pytest.raises(InputError, match="line 3: unknown node '22'"):
        read(tmp_path, NUMBERED, ",1,2,3\n1,0,5,6\n22,7,0,8\n3,9,1,0")


def test_the_names_of_a_matrix_s_rows_may_come_last(tmp_path):
    assert demands(read(tmp_path, LINE, "C,B,A,\n0,5,0,A\n0,0,0,B\n0,0,0,C")) == [("A -> B", 5)]


def test_a_table_that_is_not_used_is_named(tmp_path):
    instance = read(tmp_path, LINKS + "\n" + DEMANDS + "\nLSPS\nsource,dest,name\nA,C,lsp")
    assert len(instance.demands) == 1 and "'source, dest, name' is not used" in notices(instance)


@pytest.mark.parametrize(
    "text",
    [
        "{A},{B},{C}\n0,5,6\n7,0,8\n9,1,0",
        "# {A} {B} {C}\n0 5 6\n7 0 8\n9 1 0",
        "{A} {B} {C}\n{A} 0 5 6\n{B} 7 0 8\n{C} 9 1 0",
        "{A},0,5,6\n{B},7,0,8\n{C},9,1,0",
        "source,{C},{A},{B}\n{B},8,7,-\n{A},6,-,5\n{C},-,9,1",
        "to\\from,{A},{B},{C}\n{A},0,7,9\n{B},5,0,1\n{C},6,8,0",
        ",{A},{B},{C},Total\n{A},0,5,6,11\n{B},7,0,8,15\n{C},9,1,0,10\nTotal,16,6,14,36",
        "Busy, May\nYear,2026\n\n,,{A},{B},{C},\n,{A},,5,6,\n,{B},7,,8,\n,{C},9,1,,\n\nBy NOC",
        ",{A},{B},{C},Note\n{A},0,5,6,checked\n{B},7,0,8,\n{C},9,1,0,",
        "```json\n// busy hour\n[[0, 5, 6], [7, 0, 8], [9, 1, 0]]\n```\n",
        "target,{A},{B},{C}\nsource,,,\n{A},x,5,6\n{B},7,x,8\n{C},9,1,x",
        "# order: {C}, {B}, {A}\n0 1 9\n8 0 7\n6 5 0",
        "3\n0 5 6\n7 0 8\n9 1 0",
        "0 5,0 6\n7 0 8,0\n9 1 0",
        ",5,6\n7,,8\n9,1,",
        "0\n5\n6\n7\n0\n8\n9\n1\n0",
        "[[0, 5, 6], [7, 0, 8], [9, 1, 0]]",
        "{A} {B} 5\n{A} {C} 6\n{B} {A} 7\n{B} {C} 8\n{C} {A} 9\n{C} {B} 1",
    ],
)
@pytest.mark.parametrize(
    ("network", "names"), [(LINE, "ABC"), (NUMBERED, "123")], ids=["names", "numbers"]
)
def test_matrices(tmp_path, text, network, names):
    found = demands(read(tmp_path, network, text.format(**dict(zip("ABC", names, strict=True)))))
    pairs = [f"{u} -> {v}" for u in names for v in names if u != v]
    assert sorted(found) == list(zip(pairs, [5, 6, 7, 8, 9, 1], strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",A,BB,C\nA,0,5,6\nB,7,0,8\nC,9,1,0", "line 1: unknown node 'BB'"),
        (",A,B,C\nA,0,5,6\nB,7,0\nC,9,1,0", "line 3: the row has 2 numbers, not 3"),
        (",A,B,C\nA,0,5,6\nB,7,0,x\nC,9,1,0", "line 3: demand 'x' is not"),
        (",A,B,C\nA,0,5,6\nA,7,0,8\nC,9,1,0", "names 'A' twice"),
        ("A,B,C\n0,5,6\n7,0,8", "should be square"),
        ("0 5\n7 0", "needs 3 rows of 3 numbers"),
        ("0 5 6 7 0 8 9 1 0\n" * 2, "billboard series"),
        ('{"A": 5}', "demands should be"),
        ('{"A": {"B": 1e999}}', "A -> B: demand inf is not a finite number"),
    ],
)
def test_doubtful_demands_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, LINE, text)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (",A,B,C\nA,0,#N/A,6\nB,7,0,8\nC,9,1,0", "line 2: the amount is missing in 1 cell"),
        (",A,B,C\nA,0,5,6\nB,,0,8\nC,,,0", "only one triangle"),
        (",A,B,C\nA,0,5,6\nB,7,0,8", "2 rows for 3 columns"),
        ('[{"source": "A", "target": "B", "demnd": 1}]', "'demnd' is not used; did you mean"),
        ('{"A": {"B": 1}, "A": {"C": 2}}', "the key 'A' is repeated"),
        ('{"A": {"B": null, "C": 1}}', "the amount is missing for 1 of 2"),
    ],
)
def test_what_is_not_honoured_is_named(tmp_path, text, notice):
    assert notice in notices(read(tmp_path, LINE, text))
