"""Other files of the kinds in test_planners_files.py, each with what should be read of it."""

import io
from datetime import time, timedelta

import openpyxl
import pandas as pd
import pytest

import launcher
from launcher.formats import NetworkReader
from launcher.formats.groups import read_groups
from launcher.formats.tunnels import read_tunnels
from launcher.jobs.config import Source
from launcher.jobs.inspection import inspected
from launcher.model.errors import InputError
from launcher.model.notices import Notice
from launcher.model.settings import NetworkSettings
from tests.launcher.formats.samples import load, notices, read
from tests.launcher.formats.writers import workbook

TRIANGLE = "source,target,capacity (Gbps)\nA,B,100\nB,C,100\nA,C,100\n"
CIRCUITS = "Circuit,A end,Z end,Capacity\nC-1,A,B,100\nC-2,A,B,10\nC-3,B,C,100\nC-4,A,C,100\n"
LINKS = [["From", "To", "Capacity"], ["A", "B", 100], ["B", "C", 100]]
PAIR = ["source", "target", "demand"]


def saved(file, content):
    if not isinstance(content, str | bytes):
        return content
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return str(file)


def totals(folder, traffic, network=TRIANGLE):
    reader = NetworkReader(NetworkSettings(source=saved(folder / "network", network)))
    series = reader.matrices(saved(folder / "traffic", traffic))
    return [(label, instance.demands.amount.sum()) for label, instance in series]


def long(heading, *times):
    """A table in which the amounts count the rows."""
    rows = (f"{each},A,B,{amount}" for amount, each in enumerate(times, 1))
    return "\n".join([f"{heading},source,target,demand", *rows])


def formatted(rows, merged=None):
    """A workbook in which a cell may be a value and its number format."""
    sheet = (book := openpyxl.Workbook()).active
    for line, row in enumerate(rows, 1):
        for column, cell in enumerate(row, 1):
            value, shown = cell if isinstance(cell, tuple) else (cell, None)
            written = sheet.cell(line, column, value)
            written.number_format = shown or written.number_format
    if merged:
        sheet.merge_cells(merged)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


AUTUMN = "2025-10-26 02:"
HOURS = pd.date_range("2025-01-01", periods=2, freq="h")
FRAME = pd.DataFrame({"time": HOURS[::-1], "src": "A", "dst": "B", "traffic": [1, 2]})
BY_HOUR = FRAME.groupby([FRAME.time.dt.date, FRAME.time.dt.hour, "src", "dst"]).traffic.sum()
TIMES = {
    "hours with an h": (long("time", "9h", "8h30", "10h00"), [2, 1, 3]),
    "short headings": (long("yr,mon,dd,hr", "2025,1,1,0", "2024,12,31,23"), [2, 1]),
    "weekdays": (long("Weekday,Hour of day", "Tue,1", "Mon,2", "Mon,1"), [3, 2, 1]),
    "an unknown heading": (long("Zeit", "2025-01-01 9:00", "2025-01-01 8:00"), [2, 1]),
    "an unknown heading beside a date": (
        long("date,polled", "2025-01-01,9:00", "2025-01-01,8:00"),
        [2, 1],
    ),
    "offsets in a column": (
        long("time,offset", f"{AUTUMN}00,+01:00", f"{AUTUMN}30,+02:00", f"{AUTUMN}00,+02:00"),
        [3, 2, 1],
    ),
    "dates of orders are no times": (
        "source,target,demand,ordered\nA,B,1,2024-01-05\nB,C,2,2023-07-01",
        [3],
    ),
    "subtotals": (long("time", "8:00", "9:00") + "\n9:00,Total,,2\n8:00 Total,,,1", [1, 2]),
    "other arrows": ("time,A-->B,B=>C\n9:00,1,2\n8:00,3,4\navg_all,2,3", [7, 3]),
    "a day's average": (
        "date,time,A->B\n2025-01-01,8:00,1\n2025-01-01,Avg,3\n2025-01-02,8:00,2",
        [1, 2],
    ),
    "a frame's index before the times": (",Zeit,A->B,B->C\n0,9:00,1,2\n1,8:00,3,4", [7, 3]),
    "a title with from and to": (
        "Traffic from core to edge,,\ntime,A->B,B->C\n8:00,1,2\n9:00,3,4",
        [3, 7],
    ),
    "labels in any case": (long("period", "Busy Hour", "night") + "\nbusy hour,B,C,4", [5, 2]),
    "sheets named for their month": (
        workbook(**{"Traffic Feb": [PAIR, ["A", "B", 2]], "Traffic Jan": [PAIR, ["A", "B", 1]]}),
        [1, 2],
    ),
    "a spreadsheet's times of day": (
        formatted(
            [
                ["time", *PAIR],
                [timedelta(hours=24), "A", "B", 1],
                [0.375, "A", "B", 2],
                [time(9), "B", "C", 3],
                ["8:00", "A", "B", 4],
            ]
        ),
        [4, 5, 1],
    ),
    "a sheet that sums up": (
        workbook(Jan=[PAIR, ["A", "B", 1]], Summary=[PAIR, ["A", "B", 9]]),
        [1],
    ),
    "an amount merged over two times": (
        formatted(
            [["From", "To", "8:00", "9:00"], ["A", "B", "3G"], ["B", "C", "1G", "2G"]], "C2:D2"
        ),
        [4, 5],
    ),
    "a time index of any name": (FRAME.set_index("time").rename_axis("polled"), [2, 1]),
    "an index of times of day": (FRAME.drop(columns="time").set_index(HOURS.time), [1, 2]),
    "a group-by of date and hour": (BY_HOUR, [2, 1]),
    "pairs over clock times": (pd.DataFrame({("A", "B"): [1, 2]}, ["9:00", "8:00"]), [2, 1]),
}


@pytest.mark.parametrize(("traffic", "expected"), TIMES.values(), ids=TIMES)
def test_a_series_has_these_totals_in_order(tmp_path, traffic, expected):
    assert [total for _, total in totals(tmp_path, traffic)] == expected


def test_a_date_that_may_start_with_a_short_year_is_refused(tmp_path):
    with pytest.raises(InputError, match="'25-01-02' may start with its year"):
        totals(tmp_path, long("date", "25-01-02", "24-12-31", "25-01-01"))


OWN_TRAFFIC = {
    "a pair a column": {"Traffic": [["time", "A->B"], ["9:00", 2], ["8:00", 1]]},
    "a time a column": {"Traffic": [["From", "To", "9:00", "8:00"], ["A", "B", 2, 1]]},
    "a table a sheet": {"Feb": [PAIR, ["A", "B", 2]], "Jan": [PAIR, ["A", "B", 1]]},
    "a matrix a sheet": {
        name: [[None, "A", "B"], ["A", 0, amount], ["B", 0, 0]]
        for name, amount in (("Feb", 2), ("Jan", 1))
    },
}


@pytest.mark.parametrize("sheets", OWN_TRAFFIC.values(), ids=OWN_TRAFFIC)
def test_a_workbook_holds_its_own_series(tmp_path, sheets):
    assert [total for _, total in totals(tmp_path, None, workbook(Links=LINKS, **sheets))] == [1, 2]


def test_a_unit_below_a_wide_table_is_not_passed_over(tmp_path):
    with pytest.raises(InputError, match="gives the unit 'Mbps'; move it above"):
        totals(tmp_path, "time,A->B,B->C\n8:00,1,2\n# all traffic in Mbps")


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("Demands", {"Forecast": [PAIR, ["A", "B", 9]]}),
        ("Demands", {"Loads": [["time", "A->B"], ["8:00", 9], ["9:00", 9]]}),
        ("Sheet2", {"Latency": [["From", "To", "Jan", "Feb"], ["A", "B", 9, 9]]}),
        ("Sheet2", {"Distances": [[None, "A", "B"], ["A", 0, 9], ["B", 9, 0]]}),
    ],
    ids=["a forecast", "loads", "latencies", "distances"],
)
def test_other_sheets_beside_the_demands_are_no_series(tmp_path, name, other):
    book = workbook(Links=LINKS, **other, **{name: [PAIR, ["A", "B", 1]]})
    assert totals(tmp_path, None, book) == [("", 1)]


def test_the_studies_and_inspect_see_a_workbook_s_own_series(tmp_path):
    book = saved(tmp_path / "plan.xlsx", workbook(Links=LINKS, **OWN_TRAFFIC["a pair a column"]))
    quick = {"network": book, "engine": "sim", "processes": 1, "quiet": True}
    series = launcher.series(out=tmp_path / "series", **quick)
    assert [step.label for step in series.steps] == ["8:00", "9:00"]
    assert "not used" not in (series.folder / "run.log").read_text()
    failures = launcher.failures(out=tmp_path / "failures", **quick)
    assert max(step.lost_demand for step in failures.steps) == 2
    assert inspected(Source(tmp_path / "plan.xlsx", {})).matrices == 2


@pytest.mark.parametrize(
    ("number_format", "gbps"),
    [
        ('0.00E+00" Mbps"', 2),
        ('# ?/?" Mbps"', 2),
        ('0" Mbps (peak)"', 2),
        ('0.0,"k"', 2000),
        ('0.0,,"M"', 2000),
    ],
    ids=[
        "an exponent",
        "a fraction",
        "a remark",
        "thousands, and no unit",
        "millions, and no unit",
    ],
)
def test_a_number_format_gives_its_unit(tmp_path, number_format, gbps):
    book = formatted([PAIR, ["A", "B", (2000, number_format)]])
    assert totals(tmp_path, book) == [("", gbps)]


def test_routers_are_named_as_a_workbook_shows_them(tmp_path):
    book = formatted([LINKS[0], [(10.1, "0.00"), (10.1, "0.0"), 5]])
    assert read(tmp_path, book).network.nodes == ["10.10", "10.1"]


def test_a_workbook_s_text_does_not_prove_its_decimal_mark(tmp_path):
    instance = read(tmp_path, TRIANGLE, workbook(Demands=[PAIR, ["A", "B", "1.500"]]))
    assert "network.decimal" in notices(instance)


@pytest.mark.parametrize("error", ["#BEZUG!", "#NV", "#¡VALOR!", "#NOM?"])
def test_a_spreadsheet_s_error_is_no_comment_in_any_language(tmp_path, error):
    with pytest.raises(InputError, match="line 3: the row holds the spreadsheet's error"):
        read(tmp_path, f"From;To;Capacity\nA;B;5\n{error};C;4\n")


@pytest.mark.parametrize(
    ("heading", "cells", "weight"),
    [("IS-IS L1 Metric", "7", 7), ("IS-IS wide metric", "7", 7), ("Cost,Currency", "7,EUR", 1)],
    ids=["level 1", "wide", "a cost with its currency"],
)
def test_a_metric_is_a_weight_and_money_is_none(tmp_path, heading, cells, weight):
    assert read(tmp_path, f"From,To,{heading}\nA,B,{cells}").network.weight[0] == weight


def test_a_bare_cost_is_the_metric_only_by_a_guess(tmp_path):
    instance = read(tmp_path, "From,To,Cost\nA,B,500")
    assert "'Cost' is taken as the routing metric" in notices(instance)


def about_circuits(folder, reader, table):
    network = read(folder, CIRCUITS).network
    return reader(saved(folder / "table", table), network, NetworkSettings(source="x"), [])


GROUPS = {
    "numbered columns": "Circuit,SRLG 1,SRLG 2\nC-2,x,n/a\nC-3,,x",
    "a repeated heading": "Circuit,SRLG,SRLG\nC-2,x,\nC-3,,x",
    "a list of circuits": 'SRLG,Circuits\nx,"C-2, c-3"',
    "a list of members": "SRLG,Members\nx,C-2 C-3",
}


@pytest.mark.parametrize("table", GROUPS.values(), ids=GROUPS)
def test_a_group_has_all_its_circuits(tmp_path, table):
    groups = about_circuits(tmp_path, read_groups, table)
    assert {name: arcs.tolist() for name, arcs in groups.items()} == {"x": [2, 3, 4, 5]}


def test_a_tunnel_names_its_circuit_under_the_links_own_heading(tmp_path):
    assert about_circuits(tmp_path, read_tunnels, "path,Circuit No\nA>B,C-2").links.tolist() == [2]


@pytest.mark.parametrize(
    ("reader", "table", "cause"),
    [
        (read_groups, "group,source,target,circuit\nx,A,B,C-9", "no link has the id 'c-9'"),
        (read_tunnels, "path,circuits\nA>C,C-1", "does not pass the link 'c-1'"),
        (read_tunnels, "path,circuits\nA>B,C-1 C-2", "names several links at A -> B"),
    ],
    ids=["unknown", "off the path", "two for one hop"],
)
def test_a_circuit_that_cannot_be_meant_is_refused(tmp_path, reader, table, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        about_circuits(tmp_path, reader, table)


def test_a_generator_s_notices_are_typed(tmp_path):
    instance = load(saved(tmp_path / "links", "source,target\nA,B\nC,D"), demands="uniform")
    assert [type(notice) for notice in instance.notices] == [Notice] * 3
