import shutil
from xml.etree import ElementTree

import networkx as nx
import pytest

import launcher
from launcher.jobs.folder import RunFolder
from launcher.model.result import Link, Probe
from launcher.problems.plug_in import PlugIn
from launcher.report import write_report
from launcher.report.csv_tables import line_of
from launcher.report.network_map import RAMP
from launcher.runs.verification import verified
from tests.helpers import simulate, tamper, write_tables
from tests.launcher.report.conftest import NAMES, read_csv
from tests.processes import billboard

DISARMED = [NAMES[0], "'=1+1", *NAMES[2:]]


def diamond(folder, config=None, **arguments):
    return simulate(folder, {"network": write_tables(folder)} | (config or {}), **arguments)


def page_of(result):
    return (result.folder / "report.html").read_text()


def marks_in(plot):
    groups = ElementTree.parse(plot).iterfind("{*}g[@class='mark']")
    return {group.find("{*}title").text for group in groups}


def test_the_tables_hold_the_answer_with_names_as_text(awkward):
    as_cell = dict(zip(NAMES, DISARMED, strict=True))
    links = read_csv(awkward.folder / "links.csv")
    assert [(row["source"], float(row["load"]), float(row["price"])) for row in links] == [
        (as_cell[link.source], link.load, link.price) for link in awkward.links
    ]
    expected = [
        {
            "flow": str(index),
            "source": as_cell[flow.source],
            "target": as_cell[flow.target],
            "rate": path.rate,
            "path": ">".join(
                [as_cell[flow.source], *(awkward.links[a].target for a in path.links)]
            ),
            "links": " ".join(map(str, path.links)),
        }
        for index, flow in enumerate(awkward.flows)
        for path in flow.paths
    ]
    paths = read_csv(awkward.folder / "paths.csv")
    assert [row | {"rate": float(row["rate"])} for row in paths] == expected


def test_a_long_paths_table_is_the_same_in_batches(awkward, tmp_path, monkeypatch):
    monkeypatch.setattr("launcher.model.path_text.FLOWS_AT_A_TIME", 2)
    folder = RunFolder(shutil.copytree(awkward.folder, tmp_path / "run"))
    write_report(verified(folder.path))
    assert read_csv(folder.path / "paths.csv") == read_csv(awkward.folder / "paths.csv")


@pytest.mark.parametrize("text", ["=1", "+1", "-1", "@A1", " =1", "\t1", "\r1"])
def test_no_text_reads_as_a_formula_and_numbers_stay_numbers(text):
    assert line_of([0, text, -1.5]).decode() == f'0,"\'{text}",-1.5\n'


def test_names_reach_the_terminal_as_text(tmp_path):
    a, b, c = NAMES[:3]
    tables = write_tables(tmp_path, [(a, b, 1), (b, c, 1)], [(a, c, 1)])
    options = "--network", tables["source"], "--demands", tables["demands"], "--engine", "sim"
    shown = billboard("run", *options, "--out", tmp_path / "run").stdout
    assert f"{a} -> {b}" in shown
    assert f"{b} -> {c}" in shown


def test_every_plot_is_well_formed_svg_even_with_control_characters(tmp_path):
    graph = nx.Graph([("a\x01&", "<b>", {"capacity": 1})])
    result = simulate(tmp_path, network=graph, demands={("a\x01&", "<b>"): 1})
    plots = {p.stem: ElementTree.parse(p).getroot() for p in (result.folder / "plots").iterdir()}
    assert {"map", "objective-by-round", "objective-by-time", "round-time", "bytes"} < set(plots)
    assert {root.tag for root in plots.values()} == {"{http://www.w3.org/2000/svg}svg"}
    assert {"a\\x01&", "<b>"} < set(plots["map"].itertext())


def test_faults_and_events_are_marked(tmp_path):
    faults = [
        {"kind": "drop", "probability": 0.1, "at_round": 2, "until_round": 4},
        {"kind": "duplicate", "probability": 0.0},
        {"kind": "partition", "target": "link/1", "at_round": 2, "for_ms": 5},
        {"kind": "pause", "target": "link/0", "at_round": 3, "for_ms": 5},
    ]
    events = [{"kind": "link-down", "source": "B", "target": "C", "at_round": 6}]
    plots = diamond(tmp_path, {"faults": faults, "events": events}).folder / "plots"
    expected = {"drop 10%", "partition link/1", "pause link/0 (A -> B)", "link-down B → C"}
    assert marks_in(plots / "objective-by-round.svg") == expected
    assert marks_in(plots / "objective-by-time.svg") == expected


def test_the_exact_optimum_is_shown_only_when_asked_for(tmp_path):
    assert "optimum by HiGHS" in page_of(diamond(tmp_path, exact=True))
    assert "HiGHS" not in page_of(diamond(tmp_path))


def test_a_price_predicts_what_more_capacity_buys(tmp_path):
    def peak(capacity):
        links = [("A", "B", capacity), ("A", "C", 10), ("C", "B", 100)]
        network = write_tables(tmp_path, links, [("A", "B", 20)])
        return simulate(tmp_path, {"network": network}, gap=1e-5)

    before, after = peak(30), peak(30.3)
    assert after.objective / before.objective - 1 == pytest.approx(-0.0075, rel=0.02)
    assert ">−0.75%<" in page_of(before)


def test_the_command_rebuilds_the_same_report_in_a_moved_folder(awkward, tmp_path):
    outputs = shutil.ignore_patterns("report.html", "plots", "paths.csv", "links.csv")
    moved = shutil.copytree(awkward.folder, tmp_path / "moved", ignore=outputs)
    assert billboard("report", moved).stdout == f"{moved / 'report.html'}\n"
    for name in ("report.html", "plots/map.svg", "paths.csv", "links.csv"):
        assert (moved / name).read_bytes() == (awkward.folder / name).read_bytes()


def test_the_command_refuses_a_false_result(tmp_path):
    result = diamond(tmp_path)
    (result.folder / "report.html").unlink()
    tamper(result, lambda stored: stored.update(objective=0.01))
    assert billboard("report", result.folder).returncode == 1
    assert not (result.folder / "report.html").exists()


def test_damaged_rounds_are_named(awkward, tmp_path):
    folder = RunFolder(shutil.copytree(awkward.folder, tmp_path / "run"))
    folder.rounds.write_text("round\n1\n")
    with pytest.raises(launcher.InputError, match=r"rounds\.csv: it is damaged"):
        write_report(verified(folder.path))


def test_the_result_outlives_a_failing_report(tmp_path, monkeypatch):
    monkeypatch.setattr("launcher.report.page.write_page", lambda *_: 1 / 0)
    result = diamond(tmp_path)
    assert launcher.verify(result.folder).objective == result.objective
    assert "no report (ZeroDivisionError" in (result.folder / "run.log").read_text()


def test_the_result_outlives_an_interrupted_report(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("launcher.report.page.write_page", interrupt)
    with pytest.raises(KeyboardInterrupt):
        diamond(tmp_path, out=tmp_path / "run")
    assert launcher.verify(tmp_path / "run").status == "converged"


@pytest.mark.parametrize(
    ("keeps", "adds", "shown", "table"),
    [
        ([], {}, "with no proof", None),
        (["flows"], {}, "Paths from", "paths.csv"),
        (["links"], {}, "Bottleneck links", "links.csv"),
        (
            [],
            {"links": [Link(source="p", target="q", capacity=None, load=2, price=0)]},
            "p → q",
            "links.csv",
        ),
        ([], {"probes": [Probe(station="=1+1", target="[red]Zürich")]}, "probes.csv", "probes.csv"),
        ([], {"variables": {"<x>": -2.5}}, "&lt;x&gt;", "variables.csv"),
        ([], {"details": {"fair_share": {"<i>": [1, None]}}}, "fair share: &lt;i&gt;", None),
    ],
)
def test_an_answer_may_have_any_of_its_parts(awkward, tmp_path, keeps, adds, shown, table):
    folder = RunFolder(tmp_path)
    for needed in (folder.rounds, folder.config):
        shutil.copy(awkward.folder / needed.name, needed)
    run = verified(awkward.folder)
    result = run.result
    bare = launcher.Answer(
        objective=1, bound=None, **{k: getattr(result, k) for k in keeps}, **adds
    )
    result = result.model_copy(update=dict(bare) | {"gap": None, "problem": "mine.py:Mine"})
    write_report(run._replace(folder=folder, problem=PlugIn(launcher.Problem()), result=result))
    assert shown in folder.report.read_text()
    assert {path.name for path in tmp_path.glob("*.csv")} == {"rounds.csv", table} - {None}


def test_the_maps_colours_end_at_a_full_link(tmp_path):
    network = write_tables(tmp_path, [("A", "B", 100)], [("A", "B", 34)])
    svg = (simulate(tmp_path, {"network": network}).folder / "plots/map.svg").read_text()
    assert ">100%+</text>" in svg and f'stroke="{RAMP[-1]}"' not in svg


def test_a_small_map_names_a_node_at_its_very_edge(tmp_path):
    graph = nx.Graph([("A long name in the west", "B"), ("B", "A long name in the east")])
    demands = {("B", "A long name in the east"): 1}
    result = simulate(tmp_path, network=graph, demands=demands, default_capacity=2)
    svg = (result.folder / "plots/map.svg").read_text()
    assert svg.count("data-zoom=") == 3
    assert 'display="none"' not in svg
