"""Whichever one cell of a folder's tables or JSON is edited, `verify` passes nothing false."""

import csv
import json
import random
import re
import shutil
from collections import defaultdict
from functools import reduce
from operator import getitem

import msgpack
import pytest

import launcher
from launcher.stored import open_folder
from tests.helpers import simulate, write_tables
from tests.manual import DOCS
from tests.processes import ROOT

LINKS = [("A", "B", 10), ("A", "10.1", 10), ("10.1", "B", 10)]
DEMANDS = [("A", "B", 12), ("10.1", "B", 1)]
DAY = {"night": {("A", "B"): 2}, "noon": {("A", "B"): 30, ("10.1", "B"): 1}}
QUICK = {"engine": "sim", "quiet": True, "gap": 0.1}

# The fields of JSON files in which an edit may pass. The manual lists each, and says why.
UNCHECKED = {"seconds", "slowest", "messages", "bytes", "exact.seconds", "exact.optimum"}


def a_run(tmp_path):
    config = {
        "network": write_tables(tmp_path, LINKS, DEMANDS),
        "faults": [{"kind": "kill", "target": "link/0", "at_round": 2, "restart_after_ms": 1}],
        "events": [
            {"kind": "capacity", "source": "A", "target": "B", "capacity": 9, "at_round": 3}
        ],
    }
    return simulate(tmp_path, config, gap=0.1, exact=True).folder


def a_series(tmp_path):
    inputs = {"network": write_tables(tmp_path, LINKS)["source"], "demands": DAY, "processes": 1}
    return launcher.series(**inputs, problem="benefit-flow", out=tmp_path / "out", **QUICK).folder


def failures(tmp_path):
    config = {"network": write_tables(tmp_path, LINKS, DEMANDS), "processes": 1}
    return launcher.failures(config, out=tmp_path / "out", **QUICK).folder


def other_than(value, chance):
    """A value of the same kind that says something else."""
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return value + chance.choice([1, 2])
    if isinstance(value, float):
        return value * chance.choice([0.5, 1.001, 7.5]) or 0.5
    if isinstance(value, str):
        swaps = {"converged": "stopped", "A": "B", "B": "A", "10.1": "10.10", "True": "False"}
        return swaps.get(value, f"{value}x")
    return ["x"] if value == [] else {"x": 1} if value == {} else 1.0


def edits_of_a_table(file, chance):
    """Yield, for the heading and for a random row, the table with each one cell changed."""
    rows = list(csv.reader(file.read_text(encoding="utf-8-sig").splitlines()))
    for column, name in enumerate(rows[0]):
        for row in [chance.randrange(1, len(rows)), *([0] if column == 1 else [])]:
            cell = rows[row][column]
            is_number = re.fullmatch(r"[-\d.e]+", cell) and cell != "10.1"
            edited = [list(cells) for cells in rows]
            edited[row][column] = other_than(float(cell) if is_number else cell, chance)
            yield name, "".join(",".join(map(str, cells)) + "\n" for cells in edited)


def places_in(value, at=()):
    if value and isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places_in(value[key], (*at, key))
    else:
        yield at


def edits_of_json(file, chance):
    """Yield, for each field, the file with that changed in one random place."""
    text, fields = file.read_text(), defaultdict(list)
    for place in places_in(json.loads(text)):
        fields[".".join(key for key in place if isinstance(key, str))].append(place)
    for field, places in fields.items():
        stored, (*within, last) = json.loads(text), chance.choice(places)
        holder = reduce(getitem, within, stored)
        holder[last] = other_than(holder[last], chance)
        yield field, json.dumps(stored)


def passes(folder):
    try:
        open_folder(folder).verify()
    except launcher.BillboardError:
        return False
    return True


@pytest.mark.parametrize("make", [a_run, a_series, failures])
def test_an_edit_of_any_one_cell_is_rejected(tmp_path, make):
    folder, chance, passed, tried = make(tmp_path), random.Random(0), set(), 0
    for file in sorted([*folder.glob("*.csv"), *folder.glob("*.json")]):
        honest = file.read_bytes()
        edits = edits_of_json if file.suffix == ".json" else edits_of_a_table
        for field, text in list(edits(file, chance)):
            file.write_text(text, encoding="utf-8")
            tried += 1
            if passes(folder):
                passed.add((file.name, field))
        file.write_bytes(honest)
    assert tried > 50
    assert passes(folder)
    assert not {
        (name, field)
        for name, field in passed
        if name.endswith(".csv") or not UNCHECKED & {field, field.partition(".")[0]}
    }


def test_the_manual_lists_what_cannot_be_checked():
    listed = (DOCS / "reference/outputs.md").read_text().partition("What cannot be checked")[2]
    assert not {field for field in UNCHECKED if f"`{field}`" not in listed}


def test_a_table_may_be_absent_or_saved_again_but_may_not_lack_a_row(tmp_path):
    folder = a_run(tmp_path)
    (folder / "paths.csv").unlink()
    rows = list(csv.reader((folder / "tunnels.csv").read_text(encoding="utf-8-sig").splitlines()))
    (folder / "tunnels.csv").write_text("".join(",".join(row) + "\r\n" for row in rows))
    assert passes(folder)
    (folder / "tunnels.csv").write_text("".join(",".join(row) + "\n" for row in rows[:-1]))
    with pytest.raises(launcher.Rejected, match=r"tunnels\.csv: it ends too soon"):
        launcher.verify(folder)
    open_folder(folder).report()
    assert passes(folder)


def rewrite_steps(folder, change):
    with (folder / "steps.bin").open("rb") as file:
        records = list(msgpack.Unpacker(file))
    change(records)
    (folder / "steps.bin").write_bytes(b"".join(map(msgpack.packb, records)))


def test_a_study_that_lacks_a_step_cannot_pass_for_whole(tmp_path):
    folder = failures(tmp_path)
    rewrite_steps(folder, list.pop)
    open_folder(folder).report()
    study = launcher.verify_study(folder)
    assert study.status == "stopped"
    assert study.verdict[0].startswith("After 2 of 3: ")


def test_a_studys_report_is_not_written_over_unchecked_figures(tmp_path):
    folder = failures(tmp_path)
    (folder / "report.html").unlink()
    rewrite_steps(folder, lambda records: records[1][0].update(ecmp=0.1))
    with pytest.raises(launcher.Rejected, match="ecmp is"):
        open_folder(folder).report()
    assert not (folder / "report.html").exists()


def test_a_new_study_cannot_claim_the_free_wording_of_an_old_one(tmp_path):
    folder = failures(tmp_path)
    stored = json.loads((folder / "study.json").read_text())
    (folder / "study.json").write_text(json.dumps(stored | {"format": 1, "verdict": ["All fits."]}))
    assert not passes(folder)


def test_the_tables_of_an_old_study_are_checked_too(tmp_path):
    old = ROOT / "tests/compatibility/release_0_2/studies/failures/finished"
    table = shutil.copytree(old, tmp_path / "old") / "failures.csv"
    assert passes(table.parent)
    table.write_bytes(table.read_bytes().replace(b",1.9,", b",0.9,", 1))
    assert not passes(table.parent)


@pytest.mark.parametrize(("column", "value"), [("rounds", "1"), ("seed", "7")])
def test_a_sweeps_row_is_checked_against_its_run(tmp_path, column, value):
    config = {"network": write_tables(tmp_path, LINKS, DEMANDS)}
    out = launcher.sweep(config, vary={"seed": [1]}, out=tmp_path / "out", **QUICK).folder
    assert passes(out)
    heading, row = csv.reader((out / "sweep.csv").read_text(encoding="utf-8-sig").splitlines())
    row[heading.index(column)] = value
    (out / "sweep.csv").write_text(f"{','.join(heading)}\n{','.join(row)}\n")
    assert not passes(out)
