import pytest

from launcher.model.errors import InputError
from tests.launcher.formats.samples import MPS, notices, read

SENSE = "OBJSENSE\n    MAX\n"
COVERING = MPS.replace(SENSE, "").replace(" L ", " G ").replace(" UP b chair 4\n", "")


@pytest.mark.parametrize(
    "sense",
    [
        *("OBJSENSE MAX\n", "OBJSENSE MAXIMIZE\n", "OBJSENSE\n MAXIMIZE\n", "OBJSENSE\nMAX\n"),
        *("objsense\n\n  maximise\n", "OBJSENSE\n* why\n  Max\n", "OBJSENS\n  MAX\n"),
        *("*SENSE:Maximize\n", "* Objective sense: MAX\n", "* Maximize\n"),
        "*SENSE:Minimize\n" + SENSE,
    ],
)
def test_every_way_to_say_maximise(tmp_path, sense):
    for text in (MPS.replace(SENSE, sense), sense + MPS.replace(SENSE, "")):
        lp = read(tmp_path, text).program
        assert lp.packing and lp.objective.tolist() == [3, 5]


def test_a_sense_that_is_neither_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 3: OBJSENSE should be MAX or MIN, not 'BEST'"):
        read(tmp_path, MPS.replace("MAX", "BEST"))


@pytest.mark.parametrize(
    ("naming", "objective", "constant"),
    [("", [9, 0], 1), ("OBJNAME gain\n", [3, 5], -7), ("OBJNAME\n    gain\n", [3, 5], -7)],
)
def test_the_objective_is_the_row_named_or_else_the_first(tmp_path, naming, objective, constant):
    text = MPS.replace("ROWS\n", f"{naming}ROWS\n N other\n").replace(
        "wood 2\n", "wood 2\n    chair other 9\n"
    )
    instance = read(tmp_path, text.replace("RHS\n", "RHS\n    rhs other -1 gain 7\n"))
    assert (instance.program.objective.tolist(), instance.program.constant) == (objective, constant)
    assert "other free rows are not used" in notices(instance)


def test_a_constant_changes_sign_with_its_objective(tmp_path):
    text = MPS.replace(SENSE, "").replace("gain ", "gain -").replace("RHS\n", "RHS\n rhs gain 7\n")
    assert read(tmp_path, text).program.constant == 7


@pytest.mark.parametrize(
    ("bound", "limits"),
    [
        ("UP b chair 1e30", [10, 2]),
        ("UP b chair Infinity", [10, 2]),
        ("PL b chair", [10, 2]),
        ("UP b chair 1e-15", [10, 2, 1e-15]),
        ("FX b chair 0", [10, 2, 0]),
        ("LO b chair 0", [10, 2]),
    ],
)
def test_tiny_and_infinite_bounds(tmp_path, bound, limits):
    assert read(tmp_path, MPS.replace("UP b chair 4", bound)).program.limit.tolist() == limits


def test_a_covering_lp_keeps_lower_bounds_and_drops_free_rows(tmp_path):
    text = COVERING.replace("iron 2", "iron -1e30").replace("ENDATA", " LO b chair 1e-9\nENDATA")
    lp = read(tmp_path, text).program
    assert (lp.rows, lp.limit.tolist()) == (["wood", "bound of chair"], [10, 1e-9])


@pytest.mark.parametrize("entry", [1e-9, 1e-11, 1e-12, 1.1e-15, 3e-100, 1e18])
def test_an_entry_that_is_tiny_or_huge_is_kept(tmp_path, entry):
    assert entry in read(tmp_path, MPS.replace("wood 2", f"wood {entry}")).program.entry_value


def test_a_tiny_entry_changes_no_other_number(tmp_path):
    lp = read(tmp_path, MPS.replace("wood 2", "wood 1e-15")).program
    assert (lp.entry_value.tolist(), lp.objective.tolist()) == ([1e-15, 4, 1, 1], [3, 5])
    assert lp.limit.tolist() == [10, 2, 4]


@pytest.mark.parametrize(
    "changes",
    [
        {"COLUMNS\n": " E fix\nCOLUMNS\n one gain -7 fix 1\n", "RHS\n": "RHS\n rhs fix 1\n"},
        {"COLUMNS\n": "COLUMNS\n one gain -7\n", "ENDATA": " FX b one 1\nENDATA"},
    ],
    ids=["Pyomo", "Gurobi"],
)
def test_a_column_that_is_only_fixed_is_a_constant(tmp_path, changes):
    text = MPS
    for old, new in changes.items():
        text = text.replace(old, new)
    lp = read(tmp_path, text).program
    assert (lp.constant, lp.columns, lp.limit.tolist()) == (-7, ["chair", "table"], [10, 2, 4])
    assert (lp.entry_row.tolist(), lp.entry_column.tolist()) == ([0, 0, 1, 2], [0, 1, 1, 0])


def test_a_blank_line_does_not_hang_the_reader_of_the_fixed_format(tmp_path):
    with pytest.raises(InputError):
        read(tmp_path, MPS.replace("table iron", "tabl\ne iron").replace("ROWS", "\nROWS"))
