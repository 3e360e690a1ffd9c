import json

import networkx as nx
import pytest

from launcher.model.errors import InputError
from tests.launcher.formats import samples
from tests.launcher.formats.samples import arcs, demands, notices, read


def ends(instance):
    return " ".join(sorted(name.replace(" -> ", "") for name, _ in arcs(instance)))


def graphml(body, default="directed"):
    nodes = '<node id="A"/><node id="B"/><node id="C"/>'
    return f'<graphml><graph edgedefault="{default}">{nodes}{body}</graph></graphml>'


def drawn(source, target, at_source, at_target):
    arrows = f'<y:Arrows source="{at_source}" target="{at_target}"/>'
    return f'<edge source="{source}" target="{target}"><data key="g">{arrows}</data></edge>'


GML_NODES = 'node [ id 0 label "A" ] node [ id 1 label "B" ] node [ id 2 label "C" ]'


@pytest.mark.parametrize(
    "text",
    [
        "source,target,type\nA,B,Directed\nB,C,Undirected",
        "source,target,direction\nB,A,reverse\nB,C,both",
        "source,target,Bidirectional?\nA,B,no\nB,C,yes",
        "source,target,one-way\nA,B,1\nB,C,0",
        "source,target,directed\nA,B,TRUE\nB,C,",
        "source,,target\nA,->,B\nB,<->,C",
        "source,target,dir\nA,B,A->B\nB,C,A<->B",
        "# Directed graph\n# FromNodeId\tToNodeId\nA\tB\nB\tC\nC\tB",
        "All links are unidirectional\nfrom,to\nA,B\nB,C\nC,B",
        "# directed: false\nfrom,to,one-way\nA,B,yes\nB,C,",
        "B <- A\nB -- C",
        '[{"from": "A", "to": "B", "arrows": "to"}, {"from": "B", "to": "C"}]',
        graphml(drawn("B", "A", "standard", "none") + drawn("B", "C", "delta", "delta")),
        graphml('<edge source="A" target="B"/><edge source="B" target="C" directed="false"/>'),
        graphml(
            '<node id="G"><graph edgedefault="directed"><edge source="A" target="B"/></graph>'
            '</node><edge source="B" target="C"/>',
            "undirected",
        ),
        f'Creator "yFiles"\ngraph [ directed 1 {GML_NODES} edge [ source 0 target 1 graphics'
        ' [ targetArrow "standard" ] ] edge [ source 1 target 2 graphics [ fill "#000000" ] ] ]',
    ],
)
def test_a_stated_direction_is_honoured(tmp_path, text):
    assert ends(read(tmp_path, text)) == "AB BC CB"


@pytest.mark.parametrize(
    "network",
    [
        "source,target\nA,B",
        "source,target,type\nA,B,Directed",
        "A B",
        graphml('<edge source="A" target="B"/>'),
        graphml('<edge source="A" target="B"/>', "undirected"),
        f"graph [ directed 1 {GML_NODES} edge [ source 0 target 1 ] ]",
        '{"directed": false, "nodes": ["A", "B"], "edges": [["A", "B"]]}',
        "NODES (\nA\nB\n)\nLINKS (\nL ( A B ) 1 0 0 0 ( )\n)",
        "NODES 2\nlabel x y\nA 0 0\nB 0 0\nEDGES 1\nlabel src dest weight bw delay\ne 0 1 1 1 1",
        [nx.DiGraph([("A", "B")])],
    ],
)
def test_the_user_has_the_last_word_in_every_format(tmp_path, network):
    assert ends(read(tmp_path, network, directed=True)) == "AB"
    assert ends(read(tmp_path, network, directed=False)) == "AB BA"


def test_links_that_are_listed_both_ways(tmp_path):
    both = "source,target\nA,B\nB,A\n"
    assert ends(read(tmp_path, both + "B,B")) == "AB BA"
    assert ends(read(tmp_path, both, directed=False)) == "AB AB BA BA"
    some = read(tmp_path, both + "B,C")
    assert len(some.network) == 6 and "2 of 3 links are listed in both" in notices(some)
    assert len(read(tmp_path, samples.REPETITA, directed=False).network) == 6


def test_a_word_that_is_no_direction_is_named(tmp_path):
    instance = read(tmp_path, "source,target,type\nA,B,fibre")
    assert ends(instance) == "AB BA" and "'fibre'" in notices(instance)


def test_a_two_way_demand_is_sent_both_ways(tmp_path):
    instance = read(tmp_path, "A B", "source,target,demand,bidirectional\nA,B,5,yes")
    assert demands(instance) == [("A -> B", 5), ("B -> A", 5)]


def labelled(*labels):
    nodes = [{"id": id, "label": label} for id, label in enumerate(labels)]
    return json.dumps({"nodes": nodes, "edges": [[id, id + 1] for id in range(len(labels) - 1)]})


def test_a_file_may_not_mix_ids_and_labels(tmp_path):
    with pytest.raises(InputError, match="line 3: '1' is a node's id but 'A' is a label"):
        read(tmp_path, labelled("A", "B", "C"), "source,target\nA,C\n1,C")


def test_names_that_fit_both_readings_are_labels_with_a_notice(tmp_path):
    instance = read(tmp_path, labelled("1", "2", "3"), "source,target,demand\n1,2,5")
    assert demands(instance) == [("1 -> 2", 5)] and "read as labels" in notices(instance)


def test_a_graph_s_own_demands_name_nodes_as_its_edges_do(tmp_path):
    network = json.loads(labelled("1", "2", "3")) | {"demands": {"1": {"2": 5}}}
    assert demands(read(tmp_path, json.dumps(network))) == [("2 -> 3", 5)]


def test_a_column_of_whole_numbers_may_be_written_as_floats(tmp_path):
    instance = read(tmp_path, "source,target\n1.0,2\n2.000e+00,03", [{(1, 3.0): 5}])
    assert instance.network.nodes == ["1", "2", "03"]
    assert demands(instance) == [("1 -> 03", 5)]
    assert instance.network.node_named("3.0", ("events",)) == 2


@pytest.mark.parametrize("names", ["10.1 10.10", "1 01", "1 1.0", "1000 1e+03", "a A"])
def test_names_that_differ_within_a_file_are_different_nodes(tmp_path, names):
    one, other = names.split()
    instance = read(tmp_path, f"source,target\n{one},7\n{other},7")
    assert instance.network.nodes == [one, "7", other]
    assert "taken as two different nodes" in notices(instance)


def test_two_names_in_the_demands_are_never_one_node(tmp_path):
    with pytest.raises(InputError, match=r"line 3: '10.1' and '10.10' are two nodes here"):
        read(tmp_path, "source,target\n10.1,7", "source,target\n10.1,7\n10.10,7")


@pytest.mark.parametrize(
    ("network", "pair"),
    [
        ("source,target\n3,1\n1,2", "1 -> 2"),
        ("source,target\n30,4\n4,20", "4 -> 20"),
        ("source,target\nr10,r2\nr2,r1", "r1 -> r2"),
        ("source,target\nC,A\nA,B", "C -> A"),
        (
            '{"nodes": [{"id": 2, "name": "C"}, {"id": 0, "name": "A"}, {"id": 1, "name": "B"}],'
            ' "links": [[0, 1], [1, 2]]}',
            "A -> B",
        ),
    ],
)
def test_a_nameless_matrix_goes_by_node_number(tmp_path, network, pair):
    assert demands(read(tmp_path, network, "0 5 0\n0 0 0\n0 0 0")) == [(pair, 5)]
