"""Ordinary files that could get a proven answer to another problem, each with its right result."""

import json
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import launcher
from launcher.jobs.config import Source
from launcher.jobs.inspection import inspected
from launcher.model.errors import InputError
from tests.helpers import simulate
from tests.launcher.formats.samples import arcs, demands, load, notices
from tests.processes import billboard

CASES = Path(__file__).with_name("cases") / "reading"
QUICK = {"engine": "sim", "processes": 1, "quiet": True}
TRIANGLE = pd.DataFrame({"source": list("ABA"), "target": list("BCC"), "capacity": 100})


def run(out, case, network="links.csv", traffic=None, command=launcher.run, **arguments):
    with chdir(CASES / case):
        return command(network=network, demands=traffic, out=out / "run", **QUICK, **arguments)


def percents(study):
    return {step.label: pytest.approx(100 * step.objective, rel=0.011) for step in study.steps}


MARCH, AUTUMN = "2025-03-01 ", "2025-10-26 "
SERIES = {
    "three-decimals/series.txt": {"1": 20, "2": 20},
    "series-units/d.csv": {"1": 20, "2": 40},
    "series-units/d.json": {"1": 10, "2": 30},
    "time-spellings-clock/d.csv": {"08:00": 110, "09:00": 20},
    "dayfirst-by-pair/d.csv": {"30/01/2025": 10, "31/01/2025": 22.5, "01/02/2025": 30},
    "wide-newest-first/d.csv": {"2025-03-01": 10, "2025-03-02": 20, "2025-03-03": 30},
    "date-and-time/day.xlsx": {
        "2024-03-01 09:00:00": 1.5,
        "2024-03-01 10:00:00": 1,
        "2024-03-02 09:00:00": 0.5,
    },
    "wide-gaps/d.csv": {f"{MARCH}08:00": 70, f"{MARCH}09:00": 20, f"{MARCH}11:00": 80},
    "wide-summary-rows/d.csv": {"08:00": 75, "12:00": 80, "16:00": 45},
    "wide-heading-units/d.csv": {"08:00": 60.4, "09:00": 30.75},
    "times-as-columns/d.csv": {"08:00": 30, "12:00": 60, "16:00": 20},
    "xlsx-sheet-per-time/d.xlsx": {"Jan": 30, "Feb": 120},
    "lock-file/day": {"1": 35, "2": 35},
}


@pytest.mark.parametrize("case", SERIES)
def test_a_series_has_its_matrices_in_order(tmp_path, case):
    folder, file = case.split("/")
    study = run(tmp_path, folder, traffic=file, command=launcher.series)
    assert list(percents(study).items()) == list(SERIES[case].items())


def test_polls_a_second_apart_are_noticed_and_can_be_rounded(tmp_path):
    apart = run(tmp_path / "apart", "poll-jitter", traffic="d.csv", command=launcher.series)
    log = (apart.folder / "run.log").read_text()
    assert "each time holds only some pairs" in log
    assert "network.round_times_s=60" in log
    rounded = {"set": {"network.round_times_s": 60}, "command": launcher.series}
    study = run(tmp_path, "poll-jitter", traffic="d.csv", **rounded)
    assert percents(study) == {f"{MARCH}08:00:00": 110, f"{MARCH}08:05:00": 110}


TIMES = pd.date_range(f"{AUTUMN}01:00", periods=4, freq="h", tz="Europe/Berlin")
AMOUNTS = [60, 120, 110, 40]
LONG = pd.DataFrame({"time": TIMES, "source": "A", "target": "B", "demand": AMOUNTS})
FRAMES = {
    "long": LONG,
    "long with a time index": LONG.set_index("time"),
    "long with a nameless time index": LONG.set_index("time").rename_axis(None),
    "wide": pd.DataFrame({"A->B": AMOUNTS}, index=TIMES),
    "wide with a named index": pd.DataFrame({"A->B": AMOUNTS}, index=TIMES.rename("time")),
    "wide with a gap": pd.DataFrame({"time": TIMES, "A->B": AMOUNTS, "B->C": [1, np.nan, 1, 1]}),
    "pivot": LONG.pivot(index="time", columns=["source", "target"], values="demand"),
    "pivot table": LONG.pivot_table(index="time", columns=["target", "source"]),
    "times as columns": LONG.pivot(index=["source", "target"], columns="time", values="demand"),
    "group-by": LONG.groupby(["time", "source", "target"]).demand.sum(),
    "dict, newest first": {t: {("A", "B"): x} for t, x in LONG[["time", "demand"]].values[::-1]},
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_every_form_of_frame_keeps_the_repeated_hour_apart(tmp_path, frame):
    study = launcher.series(network=TRIANGLE, demands=frame, out=tmp_path / "run", **QUICK)
    assert list(percents(study).items()) == list(
        zip(map(str, TIMES), [30, 60, 55, 20], strict=True)
    )


SERIES_OF, OLD_TUNNELS = {"command": launcher.series}, {"set": {"network.tunnels": "t.csv"}}
REFUSALS = {
    "three-decimals": ("links.csv", "d.txt", {}, r"'1\.500' is ambiguous.*network\.decimal"),
    "formula-xlsxwriter-capacity": ("plan.xlsx", None, {}, "#links, line 4: the formula in C4"),
    "formula-prefixed": ("plan.xlsx", None, {}, "#demands, line 2: the formula in D2"),
    "error-ref": ("plan.xlsx", None, {}, "#demands, line 3: .*#REF!"),
    "dst-repeat-long": (
        "links.csv",
        "d.csv",
        SERIES_OF,
        "line 4: .*'2025-10-26 02:00' comes twice",
    ),
    "tunnel-ids-shift-parallel": ("links.csv", "d.csv", OLD_TUNNELS, "line 2: .* `circuits`"),
    "npy-header": ("links.csv", "unclosed.npy", {}, r"this \.npy file cannot be read"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_what_cannot_be_known_is_refused(tmp_path, case):
    network, traffic, arguments, message = REFUSALS[case]
    with pytest.raises(InputError, match=message):
        run(tmp_path, case, network, traffic, **arguments)


@pytest.mark.parametrize(
    ("case", "network", "traffic", "keys", "percent"),
    [
        ("three-decimals", "links.csv", "d.txt", {"network.decimal": "point"}, 70),
        ("unit-general", "plan.xlsx", None, {}, 3.5),
        ("merged-2d", "plan.xlsx", None, {}, 35),
        ("tunnel-xlsx", "p.xlsx", None, {"network.tunnels": "p.xlsx#tunnels"}, 80),
        ("tunnel-xlsx", "p.xlsx", None, {"network.tunnels": "p.xlsx"}, 80),
        ("tunnel-ids-shift-parallel", "links-before.csv", "d.csv", OLD_TUNNELS["set"], 80),
    ],
    ids=["decimals", "formats", "merged", "sheet of tunnels", "book of tunnels", "old tunnels"],
)
def test_a_run_has_the_right_optimum(tmp_path, case, network, traffic, keys, percent):
    result = run(tmp_path, case, network, traffic, set=keys)
    assert 100 * result.objective == pytest.approx(percent, rel=0.011)


@pytest.mark.parametrize(
    ("file", "links", "notice"),
    [
        ("first-row/links.csv", "Paris-Lyon Lyon-Paris Lyon-Nice Nice-Paris Paris-Nice", ""),
        ("dotted-names/links.csv", "10.1-10.2 10.2-10.1 10.2-10.10 10.10-10.2", "two different"),
        ("drawing-coordinates/n.csv", "A-B B-A", "line 8: 'B' is not on the globe"),
        ("heading-longer-than-rows/n.csv", "A-B B-A", "'prob_failure' is not used"),
    ],
    ids=["first-row", "dotted-names", "drawing-coordinates", "heading-longer-than-rows"],
)
def test_every_link_is_read(file, links, notice):
    instance = load(CASES / file)
    assert [name.replace(" -> ", "-") for name, _ in arcs(instance)] == links.split()
    assert notice in notices(instance)


def test_money_is_no_routing_metric(tmp_path):
    result = run(tmp_path, "money-as-metric", traffic="d.csv", problem="flow-control")
    assert list(result.flows[0].paths[0].links) == [0, 2]
    assert result.objective == pytest.approx(5, rel=0.011)


@pytest.mark.parametrize(
    ("case", "lost"),
    [
        ("srlg-list-space", {"101": 80, "102": 80}),
        ("srlg-case", {"Duct 1": 80}),
        ("srlg-one-of-parallel", {"duct east": 0}),
    ],
    ids=["a list in a cell", "letter case", "one of two cables"],
)
def test_a_group_takes_down_its_own_links(tmp_path, case, lost):
    study = run(tmp_path, case, traffic="d.csv", command=launcher.failures, fail="g.csv")
    assert {step.label: step.lost_demand for step in study.steps} == lost
    assert all(step.lost_demand or percents(study)[step.label] == 80 for step in study.steps)


def test_a_planner_s_workbook_runs_as_it_is(tmp_path):
    book = CASES / "isp/as-typed.xlsx"
    done = billboard("run", book, "--engine=sim", "--json", "--out", tmp_path / "run")
    assert json.loads(done.stdout)["status"] == "converged"
    instance = load(book)
    network = instance.network
    assert network.weight[:4].tolist() == [1, 1, 10, 10]
    assert network.link_ids[2:6] == ["CKT1001", "CKT1001", "CKT1002", "CKT1002"]
    assert network.segment_ids[:2] == ["16001", "16002"]
    assert demands(instance)[0] == ("MAN-cr1 -> MAN-cr2", 7.29)


def test_fail_may_be_repeated(tmp_path):
    folder = CASES / "srlg-one-of-parallel"
    inputs = folder / "links.csv", "--demands", folder / "d.csv", "--out", tmp_path / "run"
    done = billboard(
        "failures", *inputs, "--fail=links", "--fail", folder / "g.csv", "--engine=sim", "--json"
    )
    labels = {step["label"] for step in json.loads(done.stdout)["steps"]}
    assert labels == {"A–B (east)", "A–B (west)", "duct east"}


def test_inspect_shows_the_dialect_the_weights_and_every_skipped_row(tmp_path):
    text = "Our links\nFrom;To;Gbps;OSPF\nA;B;2,5;10\n#B;C;1;1\nB;B;1;1\nB;C;1;20\nTotal;;4,5;"
    (file := tmp_path / "links.csv").write_text(text)
    facts = inspected(Source(file, {}))
    assert [(row.line, row.reason) for row in facts.skipped] == [
        (1, "a row above the heading"),
        (4, "a row behind a comment sign"),
        (5, "a self-loop"),
        (7, "a row of totals"),
    ]
    assert [(part.aspect, part.value, part.evidence) for part in facts.dialect] == [
        ("delimiter", "semicolon", "proven"),
        ("decimal mark", ",", "proven"),
        ("unit of capacity", "Gbit/s", "stated"),
        ("direction", "two-way", "guessed"),
    ]
    assert "Weights     10 to 20" in facts.lines()


def test_inspect_reads_a_series_that_no_run_could():
    folder = CASES / "wide-gaps"
    facts = inspected(Source(folder / "links.csv", {"network.demands": folder / "d.csv"}))
    assert (facts.matrices, [row.line for row in facts.skipped]) == (3, [4])
    assert any("line 3: the amount is missing in 1 cell" in notice for notice in facts.notices)


def test_scale_grows_every_demand(tmp_path):
    result = simulate(
        tmp_path, network=TRIANGLE, demands={("A", "B"): 100}, set={"network.scale": 1.3}
    )
    assert result.objective == pytest.approx(0.65, rel=0.011)
