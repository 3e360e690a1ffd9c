"""The same three matrices in every form of a series, and tables of groups."""

import numpy as np
import pandas as pd
import pytest

from launcher import InputError
from launcher.formats import NetworkReader
from launcher.formats.groups import read_groups
from launcher.model.settings import NetworkSettings

MATRICES = [{"AB": 1.5, "BC": 2}, {"AB": 3}, {"CA": 4, "BC": 5}]
ARRAY = np.array([[[m.get(s + t, 0) for t in "ABC"] for s in "ABC"] for m in MATRICES])
ROWS = [(time, *pair, x) for time, m in zip((9, 10, 11), MATRICES) for pair, x in m.items()]  # noqa: B905
BY_PAIR = [{tuple(pair): amount for pair, amount in matrix.items()} for matrix in MATRICES]


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def settings(tmp_path):
    (tmp_path / "links.csv").write_text("source,target,capacity\nA,B,9\nB,C,9\nC,A,9\nA,B,5\n")
    return NetworkSettings(source=str(tmp_path / "links.csv"))


@pytest.fixture
def read(settings, tmp_path):
    def read(source=None, content=None):
        if content is not None:
            (source := tmp_path / "series.txt").write_text(content)
        reader, found = NetworkReader(settings), {}
        for label, instance in reader.matrices(source):
            pairs = (instance.demand_name(row) for row in range(len(instance.demands)))
            amounts = zip(pairs, instance.demands.amount, strict=True)
            found[label] = {pair.replace(" -> ", ""): amount for pair, amount in amounts}
        return found

    return read


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("time,source,target,demand\n" + text(ROWS), "9 10 11"),
        ("t,src,dst,traffic\n" + text(sorted(ROWS, key=lambda row: row[3] % 2)), "9 10 11"),
        ("Hour;From;To;Demand\n" + text(ROWS, ";").replace(".", ","), "9 10 11"),
        (
            "date,hour,source,target,demand\n" + text(("May", *r) for r in ROWS),
            "May_9 May_10 May_11",
        ),
        ("time,A->B,B->C,C->A\na,1.5,2,\nb,3,0,0\nc,,5,4\n", "a b c"),
        ("A>B,B>C,note,hour,C>A\n1.5,2,x,9\n3,,,10\n,5,,11,4\n4.5,7,,Total,4\n", "9 10 11"),
        ("A day\n\n" + text(ARRAY.reshape(3, 9), ";"), "line_3 line_4 line_5"),
        ("# a day\n" + text(ARRAY.reshape(3, 9), " "), "line_2 line_3 line_4"),
        (text([hour, *m] for hour, m in zip("xyz", ARRAY.reshape(3, 9), strict=True)), "x y z"),
    ],
)
def test_one_file(read, content, labels):
    labels = [label.replace("_", " ") for label in labels.split()]
    assert list(read(content=content).items()) == list(zip(labels, MATRICES, strict=True))


@pytest.mark.parametrize("pattern", ["", "tm-*"])
def test_files_in_any_format_come_in_the_order_of_their_numbers(read, tmp_path, pattern):
    (folder := tmp_path / "day [1]").mkdir()
    (folder / "tm-9.csv").write_text("source,target,demand\nA,B,1.5\nB,C,2\n")
    (folder / "tm-10.txt").write_text(text(ARRAY[1], " "))
    np.save(folder / "tm-11.npy", ARRAY[2])
    (folder / ".DS_Store").write_bytes(b"\0")
    found = read(folder / pattern)
    assert list(found.items()) == list(zip(["tm-9", "tm-10", "tm-11"], MATRICES, strict=True))


def test_arrays_and_other_objects(read, tmp_path):
    np.save(tmp_path / "all.npy", ARRAY)
    frame = pd.DataFrame(ROWS, columns=["time", "source", "target", "demand"])
    forms = [tmp_path / "all.npy", ARRAY, ARRAY.reshape(3, 9), list(ARRAY), ARRAY.tolist(), frame]
    for form in [*forms, BY_PAIR, dict(enumerate(BY_PAIR))]:
        assert list(read(form).values()) == MATRICES


def test_one_matrix_has_no_label(read):
    forms = [ARRAY[0], ARRAY[0].tolist(), BY_PAIR[0], [("A", "B", 1.5), ("B", "C", 2)]]
    assert [read(form) for form in forms] == [{"": MATRICES[0]}] * 4
    assert read(content="s,t,demand\nA,B,3\n") == {"": MATRICES[1]}


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("0 1 1\n0 1 1 1 0 1 1 1 0\n", "line 1.*should have 9 values"),
        ("0 1 1 1 0 1 1 1 0\n0 1 1\n", "line 2.*3 values, and the first matrix has 9"),
        ("0 1 1 1 0 1 1 1 0\n0 1 1 1 0 x 1 1 0\n", "line 2.*'x'"),
        ("0 1 1 1 0 1 1 1 0\n0 1 1 1 0 -1 1 1 0\n", "line 2.*-1"),
        ("time,source,target,demand\n1,A,B,1\n,A,B,1\n", "line 3.*no time"),
        ("time,source,target,demand\n1,A,B,1\n2,A,Z,1\n", "line 3.*unknown node 'Z'"),
    ],
)
def test_a_fault_is_named_with_its_line(read, content, complaint):
    with pytest.raises(InputError, match=complaint):
        read(content=content)


def test_a_wrong_shape_and_a_pattern_with_no_match_are_refused(read, tmp_path):
    with pytest.raises(InputError, match=r"should be \(matrices, 3, 3\)"):
        read(np.ones((3, 3, 5)))
    with pytest.raises(InputError, match="no file of demands"):
        read(tmp_path / "*.xml")


def test_a_group_has_all_arcs_between_two_routers_or_at_one(settings, tmp_path):
    def groups(source):
        if isinstance(source, str):
            (tmp_path / "groups.csv").write_text(source)
            source = str(tmp_path / "groups.csv")
        found = read_groups(source, NetworkReader(settings).instance().network, settings, [])
        return {name: arcs.tolist() for name, arcs in found.items()}

    expected = {"duct": [0, 1, 2, 3, 6, 7], "site": [2, 3, 4, 5]}
    assert groups("SRLG;From;To;Router\nduct;B;A;\nsite;;;C\nduct;B;C;\n") == expected
    assert groups({"duct": [("B", "A"), ("B", "C")], "site": ["C"]}) == expected
    with pytest.raises(InputError, match=r"line 3.*unknown node 'D'"):
        groups("group,source,target\nx,A,B\nx,A,D\n")
    with pytest.raises(InputError, match=r"line 2.*needs a source and a target"):
        groups("group,source,target\nx,A,\n")
