"""Parallel links by their ids, risk groups, a planner's own headings, and number formats."""

import io

import openpyxl
import pytest

import launcher
from launcher.formats.tunnels import read_tunnels
from launcher.model.errors import InputError
from launcher.model.settings import NetworkSettings
from launcher.studies.failures.listing import failures_of
from tests.helpers import simulate
from tests.launcher.formats.samples import arcs, demands, notices, read
from tests.launcher.formats.writers import workbook

LINKS = "Circuit ID,from,to,capacity,SRLG\nc1,A,B,10,duct\nc2,A,B,100,\nc3,B,C,100,duct;bridge\n"


def failures(folder, *what, links=LINKS):
    network, settings = read(folder, links).network, NetworkSettings(source=str(folder / "source"))
    files = {at: folder / f"groups{at}" for at, kind in enumerate(what) if "\n" in kind}
    for at, file in files.items():
        file.write_text(what[at])
    found = failures_of(
        [files.get(at, kind) for at, kind in enumerate(what)], network, settings, []
    )
    return {name: sorted({int(network.line[arc]) - 1 for arc in down}) for name, down in found}


@pytest.mark.parametrize("separator", [",", ", ", ";", "|", " ", "/", " + ", "\n"])
def test_a_cell_lists_groups_with_any_usual_separator(tmp_path, separator):
    table = f'source,target,srlg\nA,B,"101{separator}102"\nB,C,101'
    assert failures(tmp_path, table) == {"101": [1, 2, 3], "102": [1, 2]}


def test_in_a_listing_of_links_one_known_group_shows_a_list(tmp_path):
    table = "source,target,srlg\nA,B,north south\nB,C,North"
    assert failures(tmp_path, table) == {"north": [1, 2, 3], "south": [1, 2]}


@pytest.mark.parametrize("name", ["Duct 1", "Paris, north", "Alpine tunnel"])
def test_a_name_of_several_words_is_one_group(tmp_path, name):
    assert failures(tmp_path, f'group,source,target\n"{name}",B,C\nDuct 2,A,B')[name] == [3]


@pytest.mark.parametrize(
    "groups",
    [
        "srlg",
        "group,circuit\nduct,C1\nduct,c3\nbridge,c3",
        'group,from,to,link id\nduct,B,A,c1\nduct,B,C,\nbridge,,,"c3"',
        {"duct": [("A", "B", "c1"), "c3"], "bridge": ["C"]},
    ],
    ids=["the links' own column", "by id", "by ends and id", "a dict"],
)
def test_a_group_may_hold_one_circuit_of_a_bundle(tmp_path, groups):
    assert failures(tmp_path, groups) == {"duct": [1, 3], "bridge": [3]}


def test_the_links_own_column_needs_no_ids(tmp_path):
    links = "srlg,from,to\nduct,A,B\n,A,B\nduct,B,C"
    assert failures(tmp_path, "srlg", links=links) == {"duct": [1, 3]}


def test_the_groups_may_be_another_table_of_the_network_s_file(tmp_path):
    links = "from,to,capacity\nA,B,1\nA,B,2\nB,C,3\n\ngroup,from,to,node\nduct,A,B,\nsite,,,C"
    assert failures(tmp_path, "groups", links=links) == {"duct": [1, 2], "site": [3]}


def test_an_unknown_circuit_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 3: no link has the id 'c9'"):
        failures(tmp_path, "group,from,to,circuit\nx,A,B,c1\nx,A,B,c9")


def test_several_kinds_of_failure_are_tried_together(tmp_path):
    found = failures(tmp_path, "links", "group,link\nx,c1", "group,link\nX,c2", "links")
    assert found == {"A–B (c1)": [1], "A–B (c2)": [2], "B–C": [3], "x": [1, 2]}


@pytest.mark.parametrize(
    "table",
    [
        "path,circuits\nA>B>C,c1>",
        "Our LSPs\nHead end;Tail end;Path;Links\n# primary\nA;C;a -> B -> C;C1 c3",
        workbook(Notes=[["draft"]], Tunnels=[["route", "circuit"], ["A>B>C", "c1"]]),
    ],
    ids=["as a run writes it", "as a planner does", "in a workbook"],
)
def test_a_tunnel_names_its_circuit(tmp_path, table):
    network = read(tmp_path, LINKS).network
    (file := tmp_path / "tunnels").write_bytes(table.encode() if isinstance(table, str) else table)
    tunnels = read_tunnels(str(file), network, NetworkSettings(source=""), [])
    assert tunnels.links.tolist() == [0, 4]


@pytest.mark.parametrize("heading", ["from,to,capacity,circuit", "from,to,capacity,owner"])
def test_the_tunnels_of_a_run_survive_new_rows(tmp_path, heading):
    rows, links = 'A,B,10,=x\nA,B,30,"y, ""new"""\nB,C,99,z\n', tmp_path / "links.csv"
    links.write_text(f"{heading}\n{rows}")
    first = simulate(tmp_path, network=links, demands={("A", "C"): 20}, processes=1)
    launcher.verify(first.folder)
    network = read(tmp_path, f"{heading}\nC,D,1,v\nA,B,70,w\n{rows}").network
    file, settings = str(first.folder / "tunnels.csv"), NetworkSettings(source="")
    assert network.capacity[read_tunnels(file, network, settings, []).links].tolist() == [
        30,
        99,
        10,
        99,
    ]


@pytest.mark.parametrize(
    ("links", "traffic", "unused"),
    [
        ("from,to,Size", "from,to,demand", "Size"),
        ("from,to,capacity", "from,to,Forecast", "Forecast"),
    ],
    ids=["capacity", "demand"],
)
def test_a_run_that_lacks_a_column_lists_the_unused_ones(tmp_path, links, traffic, unused):
    read(tmp_path, f"{links}\nA,B,1", f"{traffic}\nA,B,1")
    with pytest.raises(InputError, match=f"line 2: .* the column '{unused}' is not used"):
        simulate(tmp_path, network=tmp_path / "source", demands=tmp_path / "demands")


def test_a_tunnel_may_name_nodes_by_id(tmp_path):
    graph = '{"nodes": [{"id": 7, "name": "A"}, {"id": 9, "name": "B"}], "links": [[7, 9]]}'
    (file := tmp_path / "tunnels").write_text("path\n9>7")
    tunnels = read_tunnels(str(file), read(tmp_path, graph).network, NetworkSettings(source=""), [])
    assert tunnels.links.tolist() == [1]


@pytest.mark.parametrize("heading", ["IS-IS Metric", "TE metric", "OSPF", "Cost", "Cost (OSPF)"])
def test_a_routing_metric_is_known(tmp_path, heading):
    assert read(tmp_path, f"from,to,{heading}\nA,B,7").network.weight[0] == 7


@pytest.mark.parametrize(
    "column", ["Cost (GBP)\nA,B,7", "Cost €\nA,B,7", "cost [k/month]\nA,B,7", "cost\nA,B,$7"]
)
def test_money_is_not(tmp_path, column):
    instance = read(tmp_path, f"from,to,{column}")
    assert instance.network.weight[0] == 1
    assert "money is no routing metric" in notices(instance)


def test_the_user_names_any_other_column(tmp_path):
    links = "Van,Naar,Snelheid (Gbps),Metric,Cost (GBP)\nA,B,10,1,7"
    traffic = "Van,Naar,Plan (2025),Plan (2026)\nA,B,1,2"
    columns = {"source": "van", "target": "Naar", "capacity": "Snelheid", "weight": "Cost (GBP)"}
    instance = read(tmp_path, links, traffic, columns=columns | {"demand": "Plan (2026)"})
    assert (instance.network.weight[0], instance.network.rate_unit) == (7, "Gbit/s")
    assert demands(instance) == [("A -> B", 2)]


@pytest.mark.parametrize(
    ("links", "columns", "message"),
    [
        ("Van,Naar,Snelheid\nA,B,1", None, "It has 'Van', 'Naar', 'Snelheid'; network.columns"),
        ("from,to,Metric\nA,B,1", {"weight": "TE"}, "network.columns.weight is 'TE'.* 'Metric'"),
        ("from,to\nA,B", {"wieght": "TE"}, "did you mean 'weight'"),
    ],
    ids=["no ends", "no such heading", "no such column"],
)
def test_a_missing_column_is_refused_with_those_that_are_there(tmp_path, links, columns, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, links, columns=columns)


def test_a_faulty_column_stops_only_a_run_that_needs_it(tmp_path):
    files = {"network": tmp_path / "links.csv", "demands": tmp_path / "demands.csv"}
    files["network"].write_text("from,to,capacity,km\nA,B,1,tbd")
    files["demands"].write_text("from,to,demand,profit\nA,B,1,high")
    log = (simulate(tmp_path, **files).folder / "run.log").read_text()
    assert "'km' is not used (line 2: length 'tbd'" in log
    with pytest.raises(InputError, match="line 2: length 'tbd'"):
        simulate(tmp_path, **files, deployable=True)
    with pytest.raises(InputError, match="line 2: benefit 'high'"):
        simulate(tmp_path, **files, problem="benefit-flow")


def edited(change, **sheets):
    book = openpyxl.load_workbook(io.BytesIO(workbook(**sheets)))
    change(book.worksheets[0])
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    ("number_format", "bits"),
    [
        ('#,##0.0" Mbps";[Red]\\-#,##0.0" Mbps";"-"', 2e9),
        ('_(* #,##0_)"Mbps"_);_(* \\(#,##0\\);_(@_)', 2e9),
        ("0\\ \\M\\b\\p\\s", 2e9),
        ('[Blue]General" Mbit/s"', 2e9),
        ("0 [$Mbps-409]", 2e9),
        ('[<1000]0 "Mbps";0.0, "Gbps"', 2e9),
        ("#,##0.00", 2000),
    ],
    ids=["sections", "padding", "escapes", "General", "currency", "scaled", "no unit"],
)
def test_a_unit_in_any_number_format(tmp_path, number_format, bits):
    def change(page):
        page["C2"].number_format = number_format

    book = edited(change, Links=[["from", "to", "capacity"], ["A", "B", 2000]])
    assert arcs(read(tmp_path, book))[0] == ("A -> B", bits)


def test_what_a_run_does_not_read_in_a_workbook_never_stops_it(tmp_path):
    def change(page):
        page.column_dimensions["C"].hidden = True

    links = [["from", "to", "capacity", "spend"], ["A", "B", 5, "=C2*9"], ["Total", None, "=C2"]]
    groups = [["group", "from", "to", "node"], ["x", "A", "B"], ["x", None, None, "A"]]
    instance = read(tmp_path, edited(change, Links=links, Risks=groups))
    assert arcs(instance)[0] == ("A -> B", 5)
    assert "hidden columns are read like any other, from C on" in notices(instance)
