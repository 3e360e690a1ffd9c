"""What holds for every schema: no row is lost, and neither the command nor the saving matters."""

import csv
import io
import random
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

import launcher
from launcher.formats import NetworkReader
from launcher.formats.groups import read_groups
from launcher.formats.raw import Origin
from launcher.formats.tables.grid import Account, Grid
from launcher.formats.tunnels import read_tunnels
from launcher.jobs.config import Source
from launcher.jobs.folder import RunFolder
from launcher.jobs.inspection import inspected
from launcher.model.errors import InputError
from launcher.model.notices import NoticeKind, as_notice
from launcher.model.settings import NetworkSettings
from tests.launcher.formats.writers import workbook

NAMES = ["Oslo", "Zürich", "Köln", "Rome", "Bern", "Graz"]
PAIRS = [(u, v) for u in NAMES for v in NAMES if u != v]
MESH = [["source", "target", "capacity"], *([u, v, 100] for u, v in PAIRS if u < v)]


def saved(file, rows, draw):
    """Write rows as a workbook, or in any delimiter, decimal mark, encoding and line end."""
    if draw.random() < 0.15:
        file.write_bytes(workbook(Sheet1=[[cell or None for cell in row] for row in rows]))
        return str(file)
    delimiter, text = draw.choice(",;\t|"), io.StringIO()
    mark = draw.choice(".," if delimiter != "," else ".")
    cells = (
        [str(c).replace(".", mark) if isinstance(c, float) else c for c in row] for row in rows
    )
    csv.writer(text, delimiter=delimiter, lineterminator=draw.choice(["\n", "\r\n"])).writerows(
        cells
    )
    file.write_bytes(
        text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )
    return str(file)


def mesh(folder, **settings):
    source = saved(folder / "mesh", MESH, random.Random(0))
    return NetworkReader(NetworkSettings(source=source, **settings))


def of_links(file, reader):
    instance = NetworkReader(NetworkSettings(source=file)).instance()
    return set(instance.network.line.tolist()), instance.notices


def of_demands(file, reader):
    instances = [instance for _, instance in reader.matrices(file)]
    lines = {line for instance in instances for line in instance.demands.line.tolist()}
    return lines, [notice for instance in instances for notice in instance.notices]


def of_nodes(file, reader):
    instance = NetworkReader(reader.origin.settings.model_copy(update={"nodes": file})).instance()
    return int((~np.isnan(instance.network.position[:, 0])).sum()), instance.notices


def of_tunnels(file, reader):
    tunnels = read_tunnels(file, reader.instance().network, reader.origin.settings, notices := [])
    return len(tunnels.share), notices


def of_groups(file, reader):
    groups = read_groups(file, reader.instance().network, reader.origin.settings, notices := [])
    return len(groups), notices


# Each has a heading, its row for a pair and a number, and a reader that gives the rows used.
SCHEMAS = {
    "links": (["From", "To", "Capacity"], lambda u, v, n: [u, v, n + 0.5], of_links),
    "demands": (["src", "dst", "Peak (Mbps)"], lambda u, v, n: [u, v, n + 0.5], of_demands),
    "matrix": (["", *NAMES], lambda u, v, n: [NAMES[n], *[1.5] * 6], of_demands),
    "long series": (
        ["time", "from", "to", "Mbps"],
        lambda u, v, n: [f"{n}:00", u, v, 2],
        of_demands,
    ),
    "wide series": (
        ["time", "Oslo->Rome", "Bern->Graz"],
        lambda u, v, n: [n + 1, 1.5, 2],
        of_demands,
    ),
    "nodes": (["name", "x", "y"], lambda u, v, n: [NAMES[n], n + 1, 2], of_nodes),
    "tunnels": (["source", "target", "path"], lambda u, v, n: [u, v, f"{u}>{v}"], of_tunnels),
    "groups": (["SRLG", "A end", "Z end"], lambda u, v, n: [f"duct{n}", u, v], of_groups),
}


def cluttered(heading, data, draw):
    """Put a table among titles, comments, blank and ruled lines, totals and notes."""
    rows = [*draw.sample([["Plan for June"], [], ["# exported"]], draw.randrange(3)), heading]
    for row in data:
        rows += draw.choice([[], [], [["# checked"]], [[]], [["---"] * 3], [["#spare", *row[1:]]]])
        rows.append(row)
    return rows + draw.choice([[], [[], ["Note: provisional"]], [["Total"]]])


@pytest.mark.parametrize("schema", SCHEMAS)
def test_every_row_is_used_or_named_in_a_notice(tmp_path, schema):
    (heading, row_of, read), reader = SCHEMAS[schema], mesh(tmp_path)
    for draw in map(random.Random, range(40)):
        data = [row_of(*pair, n) for n, pair in enumerate(draw.sample(PAIRS, draw.randint(3, 6)))]
        rows = cluttered(heading, data, draw)
        reader.origin.dialect.clear()
        used, notices = read(file := saved(tmp_path / "table", rows, draw), reader)
        lines = {line for line, row in enumerate(rows, 1) if row in data}
        assert used in (lines, len(lines)), rows
        skips = (n for n in map(as_notice, notices) if n.kind is NoticeKind.SKIPPED)
        named = {line for notice in skips for line in notice.lines if notice.file.startswith(file)}
        rest = {line for line, row in enumerate(rows, 1) if row and row is not heading} - lines
        assert named - lines == rest, rows


def test_a_layout_that_loses_a_row_is_caught():
    origin = Origin("file", NetworkSettings(source=""), [])
    account = Account(Grid(origin, lambda: iter([(1, ["a"]), (2, ["b"])])))
    account.skip(next(account.rows), "of titles")
    next(account.rows)
    with pytest.raises(AssertionError, match="a row is lost"):
        account.close(used=0)


def columns_of(instance):
    network, demands = instance.network, instance.demands
    arrays = network.tail, network.head, network.capacity, network.weight, demands.source
    return [a.tolist() for a in (*arrays, demands.target, demands.amount)], network.link_ids


@pytest.mark.parametrize("seed", range(4))
def test_all_commands_read_the_same_instance(tmp_path, seed):
    draw = random.Random(seed)
    ring = zip(NAMES, [*NAMES[1:], NAMES[0]], strict=True)
    links = [[u, v, draw.randrange(10, 99) + 0.25, draw.randint(1, 9), u + v] for u, v in ring]
    traffic = [[u, v, draw.randrange(999) + 0.5, "08:00"] for u, v in draw.sample(PAIRS, 5)]
    tables = {
        "source": cluttered(["A end", "Z end", "Gbps", "Hops", "Circuit"], links, draw),
        "demands": cluttered(["From", "To", "Busiest (Mbps)", "Time"], traffic, draw),
    }
    network = {key: saved(tmp_path / key, rows, draw) for key, rows in tables.items()}
    network |= {"columns": {"Weight": "hops", "demand": "Busiest"}, "scale": 1.5}
    config = {"network": network, "engine": "sim", "processes": 1, "options": {"gap": 0.5}}
    commands = launcher.run, launcher.series, launcher.failures
    folders = [do(config, out=tmp_path / do.__name__, quiet=True).folder for do in commands]
    run, series, failures = (RunFolder(folder).read_instance() for folder in folders)
    assert columns_of(series) == columns_of(run)
    assert columns_of(failures) == columns_of(run)
    assert inspected(Source(config, {})).summary == run.describe()
    assert run.demands.amount.tolist() == pytest.approx([row[2] * 1.5e-3 for row in traffic])
    assert run.network.weight[::2].tolist() == [row[3] for row in links]


START, EAST = datetime(2025, 1, 30, 22), timezone(timedelta(hours=2))
SPELLINGS = {
    "ISO": lambda t: [t.isoformat()],
    "offsets": lambda t: [t.astimezone(EAST if t.hour % 2 else UTC).isoformat()],
    "zones": lambda t: [f"{t + timedelta(hours=1):%F %R} CET" if t.hour % 2 else f"{t:%F %R} UTC"],
    "day first": lambda t: [f"{t:%d/%m/%Y %H:%M}"],
    "month first": lambda t: [f"{t.month}/{t.day}/{t:%y %I:%M %p}"],
    "dots": lambda t: [f"{t:%d.%m.%Y %H:%M:%S}"],
    "words": lambda t: [f"{t:%a, %d %b %Y %H:%M}"],
    "Excel beside text": lambda t: [t if t.hour % 2 else f"{t:%d-%b-%Y %H:%M}"],
    "Unix": lambda t: [int((t - datetime(1970, 1, 1)).total_seconds())],
    "date and time": lambda t: [f"{t:%d/%m/%Y}", f"{t.hour}:00"],
    "four columns": lambda t: [t.year, f"{t:%b}", t.day, str(t.hour)],
}
HEADINGS = {1: ["Timestamp"], 2: ["Date", "Time"], 4: ["Year", "Month", "Day", "Hour"]}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_series_comes_in_order_however_it_is_saved(tmp_path, spelling):
    times = [SPELLINGS[spelling](START + timedelta(hours=11 * step)) for step in range(6)]
    heading = HEADINGS[len(times[0])]
    for draw in map(random.Random, range(6)):
        steps = draw.sample(range(6), 6)
        long = [[*times[n], u, "Rome", n + 0.5] for u in ("Zürich", "Köln") for n in steps]
        wide = [[*times[n], n + 0.5, n + 0.5] for n in steps]
        layouts = (
            [[*heading, "From", "To", "Gbps"], *long],
            [[*heading, "Zürich>Rome", "Köln>Rome"], *wide],
        )
        for rows in layouts:
            matrices = mesh(tmp_path).matrices(saved(tmp_path / "series", rows, draw))
            amounts = [instance.demands.amount.tolist() for _, instance in matrices]
            assert amounts == [[n + 0.5] * 2 for n in range(6)], rows


def series_of(folder, text, **settings):
    (file := folder / "series.csv").write_text(text.replace("~", "Oslo->Rome"))
    matrices = mesh(folder, **settings).matrices(str(file))
    return [(label, float(instance.demands.amount.sum())) for label, instance in matrices]


@pytest.mark.parametrize(
    "labels",
    [
        "22:00,23:00,00:00,01:00",
        "23:00,24:00",
        "Nov,Dec,Jan",
        "Sat,Sun,Mon",
        "Jan-24,Mar-24,Feb-25",
        "night,peak,average",
        "08:00-09:00,09:00-10:00,23:00-00:00",
        "2025-10-26 02:00,2025-10-26 02:30,2025-10-26 02:00,2025-10-26 02:30",
        "01/02/2025,01/03/2025",
    ],
)
def test_rows_that_are_in_order_stay_so(tmp_path, labels):
    expected = [(label, n) for n, label in enumerate(labels.split(","), 1)]
    text = "".join(f"{label},{n}\n" for label, n in expected)
    assert series_of(tmp_path, f"time,~\n{text}") == expected


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("date,~\n01/02/2025,1\n02/01/2025,2", {}, "cannot be told apart.*network.date_order"),
        ("date,~\n13/02/2025,1\n02/13/2025,2", {}, "differ in the order of day and month"),
        ("time,~\n8:00,1\n9:00,2\nMittel,3", {}, "line 4: 'Mittel' is no time"),
        (
            "time,~\n8:00,1\n8:05,2",
            {"round_times_s": 3600},
            "line 3: .* would add '8:05' to '8:00'",
        ),
        ("time\t~\n1\t1,250\n2\t2", {}, "line 2: '1,250' is ambiguous"),
    ],
    ids=["day or month", "both", "a word among times", "rounded too far", "decimal mark"],
)
def test_a_doubtful_series_is_refused(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=message):
        series_of(tmp_path, text, **keys)


def test_the_user_says_which_is_the_day(tmp_path):
    text = "date,~\n01/02/2025,1\n02/01/2025,2"
    assert [n for _, n in series_of(tmp_path, text, date_order="day-first")] == [2, 1]
    assert [n for _, n in series_of(tmp_path, text, date_order="month-first")] == [1, 2]


def test_a_later_row_proves_the_decimal_mark_of_an_earlier_one(tmp_path):
    assert series_of(tmp_path, "time\t~\n1\t1,250\n2\t2,5") == [("1", 1.25), ("2", 2.5)]


def test_a_masked_cell_is_missing(tmp_path):
    amounts = np.ma.masked_equal(np.diag([5, 9, 0, 0, 0], 1), 9)
    for given in (amounts, [amounts], np.ma.stack([amounts])):
        [(_, instance)] = mesh(tmp_path).matrices(given)
        assert instance.demands.amount.tolist() == [5]
