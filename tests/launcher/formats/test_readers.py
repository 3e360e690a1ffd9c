import gzip
import json
import re
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from launcher.formats import limits
from launcher.model.errors import InputError
from tests.helpers import simulate
from tests.launcher.formats import samples
from tests.launcher.formats.samples import DEMANDS, LINKS, arcs, demands, load, read
from tests.processes import billboard

ARCS = [
    (name, capacity)
    for u, v, capacity in [("Zürich", "B", 12500), ("Zürich", "B", 2.5), ("B", "C", 1e6)]
    for name in (f"{u} -> {v}", f"{v} -> {u}")
]
AMOUNTS = [("Zürich -> C", 1500.25), ("C -> B", 3)]

SAVED = {
    "plain": str.encode,
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "decomposed": lambda text: text.replace("ü", "u\u0308").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "blank first line": lambda text: f"\n{text}".encode(),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_every_format_gives_the_same_instance_however_it_is_saved(tmp_path, save):
    for network in samples.NETWORKS:
        assert sorted(arcs(read(tmp_path, save(network)))) == sorted(ARCS)
    for file in samples.DEMAND_FILES:
        assert demands(read(tmp_path, LINKS, save(file))) == AMOUNTS
    assert demands(read(tmp_path, save(samples.NODE_LINK))) == AMOUNTS


@pytest.mark.parametrize(
    "table",
    [
        "Src;Dst;BW\nZürich;B;12500\nZürich;B;2,5\nB;C;1000000",
        "From;To;Capacity\nZürich;B;12.500\nZürich;B;2,5\nB;C;1.000.000",
        'source,target,capacity\nZürich,B,"12,500"\nZürich,B,2.5\nB,C,"1,000,000"',
        "source\ttarget\tcapacity\nZürich\tB\t12 500\nZürich\tB\t2,50\nB\tC\t1'000'000",
        "Our links, 2026\n\nsep=,\n SOURCE , Target,Capacity ,\n\n Zürich , B,12500,\n,,\n"
        "Zürich,B,2.5\nB,C,1E+06\nTotal,,1012502.5",
        "source target capacity\nZürich  B 12500\n# spare\nZürich B 2.5\nB C 1e6",
        "id,note,to,Capacity (Mbps),from\n1,,B,12500,Zürich\n2,x,B,2.5,Zürich\n3,,C,1 Tbps,B",
    ],
)
def test_tables_as_people_write_them(tmp_path, table):
    assert arcs(read(tmp_path, table)) == ARCS


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("source;target;capacity\nA;B;1.500", "line 2: '1.500' is ambiguous"),
        ("source,target,capacity\nA,B,1,5", "line 2: more cells than the heading"),
        ("source,target,capacity\nA,B,fast", "line 2: capacity 'fast' is not a finite number"),
        ("source,target,capacity\nA,B,-inf", "line 2: capacity '-inf' is n"),
        ("source,target,capacity\nA,B,10 Gbps\nB,C,40", "line 3: capacity '40' has no unit"),
        ("source,target,capacity,capacity\nA,B,1,2", "line 1: two columns give the capacity"),
        ("source,target\nA,B\nC,", "line 3: the row has no target"),
        ("A,B,10\nB,C,10", "needs a heading with source and target"),
        ("PK\x03\x04", "a zip archive"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, table)


def test_options_settle_what_a_file_cannot(tmp_path):
    table = "source;target;capacity\nМосква;B;1.500".encode("cp1251")
    assert arcs(read(tmp_path, table, decimal="comma", encoding="cp1251"))[0] == (
        "Москва -> B",
        1500,
    )


def test_demands_are_converted_to_the_units_of_the_links(tmp_path):
    instance = read(tmp_path, "src,dst,capacity_gbps\nA,B,10", "src,dst,Demand [Mbps]\na,B,500")
    assert (arcs(instance)[0][1], demands(instance)) == (10, [("A -> B", 0.5)])


def test_a_capacity_is_never_invented_silently(tmp_path):
    assert "largest module" in " ".join(read(tmp_path, samples.SNDLIB).notices)
    assert arcs(read(tmp_path, samples.SNDLIB, default_capacity=7))[4] == ("B -> C", 7)
    assert np.isnan(read(tmp_path, "source,target\nA,B").network.capacity).all()
    assert (
        "get the default 7" in read(tmp_path, "source,target\nA,B", default_capacity=7).notices[0]
    )


def test_nodes_with_one_label_stay_apart(tmp_path):
    network = samples.GML.replace('"C"', '"B"')
    assert read(tmp_path, network).network.nodes == ["Zürich", "B#1", "B#2"]
    with pytest.raises(InputError, match="line 2: node 'B' could be any of B#1, B#2"):
        read(tmp_path, network, "source,target\nZürich,B")


def test_a_given_path_must_exist(tmp_path):
    assert read(tmp_path, LINKS, "source,target,path\nZürich,C,Zürich > B>C").demands.paths == {
        0: [0, 1, 2]
    }
    with pytest.raises(InputError, match="line 2: the path needs a link Zürich -> C"):
        read(tmp_path, LINKS, "source,target,path\nZürich,C,Zürich>C")


def test_a_network_in_parts_is_explained_and_can_be_cut_down(tmp_path):
    read(tmp_path, LINKS + "X,Y,1\n", DEMANDS + "X,Y,1\nX,B,1\n")
    network = {"source": tmp_path / "source", "demands": tmp_path / "demands"}
    with pytest.raises(InputError, match=r"line 5: .* 2 components, of 3, 2 nodes"):
        simulate(tmp_path, {"network": network})
    for choice, sizes in {"drop": (8, 3), "largest": (6, 2)}.items():
        result = simulate(tmp_path, {"network": network | {"disconnected": choice}})
        assert (len(result.links), len(result.flows)) == sizes and result.excluded


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE g [<!ENTITY a "aaaa">]><graphml>&a;</graphml>', "never expanded"),
        ("<a>" * 500, "nested past the limit"),
        ("graph [" + "a [ " * 500, "nested past the limit"),
        ("[" * 100_000, "nested past the limit"),
        ("NODES 99999999\n", "past the limit of 1,000,000"),
        (gzip.compress(b" " * 2**21), "larger than the limit"),
        (gzip.compress(LINKS.encode())[:-9], "cut short"),
    ],
    ids=range(7),
)
def test_limits(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(limits, "MOST_BYTES", 2**20)
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_linear_programs(tmp_path):
    cover, packing = read(tmp_path, samples.SET_COVER).program, read(tmp_path, samples.MPS).program
    assert (cover.packing, cover.objective.tolist(), cover.entry_column.tolist()) == (
        False,
        [4, 5, 6],
        [0, 1, 1, 2],
    )
    assert (packing.packing, packing.objective.tolist(), packing.limit.tolist()) == (
        True,
        [3, 5],
        [10, 2, 4],
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" L iron", " E iron", "line 7: .* row iron is not of the form"),
        ("wood 2", "wood -2", "row wood has entries of both signs"),
        ("gain 5", "gain -5", "column .* has a cost of the wrong sign"),
        (" UP b", " LO b", "column chair has a lower bound"),
        ("table iron", "table irn", "not valid MPS.*irn"),
        ("ENDATA", "", "no ENDATA"),
    ],
)
def test_any_other_lp_is_refused_by_row_or_column(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, samples.MPS.replace(old, new))


PIECES = [
    b"",
    b'"',
    b"[",
    b"]",
    b"(",
    b")",
    b"<",
    b"\n",
    b",",
    b";",
    b" ",
    b"-",
    b"0",
    b"9" * 30,
    b"\xff",
    b"\0",
    b"nan",
    b"{}",
]


@st.composite
def damaged(draw, text):
    data = text.encode()
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        end = start + draw(st.sampled_from([0, 1, 1, 2, 7, 30, 9999]))
        data = data[:start] + draw(st.sampled_from(PIECES)) + data[end:]
    return data


@pytest.mark.parametrize(
    ("text", "as_demands"),
    [
        (text, False)
        for text in (*samples.NETWORKS, samples.ROCKETFUEL, samples.SET_COVER, samples.MPS)
    ]
    + [(text, True) for text in samples.DEMAND_FILES],
    ids=range(16),
)
@settings(max_examples=50)
@given(st.data())
def test_a_damaged_file_gives_an_instance_or_a_clear_error(tmp_path, text, as_demands, draws):
    content = draws.draw(damaged(text))
    try:
        instance = read(tmp_path, LINKS, content) if as_demands else read(tmp_path, content)
    except InputError as error:
        assert str(tmp_path) in str(error)
    else:
        network = instance.network
        assert len(set(network.nodes)) == len(network.nodes) and not (network.capacity < 0).any()
        assert (network.tail != network.head).all() and not (instance.demands.amount <= 0).any()


def counts(data, heading):
    """The rows of one of the tables in the data's own list of sources."""
    section = (data / "SOURCES.md").read_text().split(f"## {heading}/")[1].split("\n## ")[0]
    return [row.strip("| ").split(" | ") for row in re.findall(r"(?m)^\|.*", section)[2:]]


def test_the_public_networks_have_their_published_counts(data):
    for name, nodes, links, _, _, rows, loops, zeros in counts(data, "repetita"):
        instance = load(data / f"repetita/{name}.graph")
        self_loops = sum(entry.reason == "a self-loop" for entry in instance.excluded)
        found = (
            len(instance.network.nodes),
            len(instance.network) + self_loops,
            len(instance.demands),
        )
        assert found == (int(nodes), int(links), int(rows) - int(loops) - int(zeros))
    for name, nodes, links, *_ in counts(data, "rocketfuel"):
        network = load(data / "rocketfuel" / name).network
        assert (len(network.nodes), len(network)) == (int(nodes), int(links))
    for name, *sizes, _, _ in counts(data, "lp"):
        lp = load(data / "lp" / name).program
        assert [len(lp.rows), len(lp.columns), len(lp.entry_value)] == list(map(int, sizes))


def test_each_zoo_network_reads_alike_from_both_formats_and_runs(data, tmp_path):
    zoo = counts(data, "zoo")
    for name, nodes, edges, _, loops, *_ in zoo:
        a, b = (load(data / f"zoo/{name}.{ending}").network for ending in ("gml", "graphml"))
        assert (len(a.nodes), len(a)) == (int(nodes), 2 * (int(edges) - int(loops)))
        assert a.nodes == b.nodes
        for column in ("tail", "head", "capacity", "length", "weight", "position"):
            np.testing.assert_array_equal(getattr(a, column), getattr(b, column))
        arguments = {"demands": "gravity:pairs=2000", "default_capacity": 1e9, "processes": 1}
        assert simulate(tmp_path, network=data / f"zoo/{name}.gml", **arguments).gap <= 0.01
    assert len(zoo) == 14


def test_every_topohub_network_loads():
    folder = Path(str(files("topohub"))) / "data"
    for path in folder.rglob("*.json"):
        stored = json.loads(path.read_bytes())
        network = load(f"topohub:{path.relative_to(folder).with_suffix('')}").network
        links = [edge for edge in stored["edges"] if edge["source"] != edge["target"]]
        assert (len(network.nodes), len(network)) == (len(stored["nodes"]), 2 * len(links))


def test_inspect(tmp_path):
    read(tmp_path, LINKS.replace("2.5", "inf") + "C,C,1\n", DEMANDS)
    arguments = ["inspect", tmp_path / "source", "--demands", tmp_path / "demands"]
    facts = json.loads(billboard(*arguments, "--json").stdout)
    assert [facts[name] for name in ("nodes", "links", "demands", "processes")] == [3, 6, 2, 8]
    assert facts["capacity"]["infinite"] == 2 and facts["summary"].startswith("3 nodes, 6 arcs")
    assert "left out 1 link: a self-loop" in billboard(*arguments).stdout
