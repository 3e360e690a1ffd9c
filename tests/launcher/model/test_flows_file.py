import json

import numpy as np
import pytest

import launcher
from tests.helpers import simulate, write_tables
from tests.processes import billboard


def diamond(folder, form, **arguments):
    config = {"network": write_tables(folder), "output": {"flows": form}}
    return simulate(folder, config, **arguments)


@pytest.mark.parametrize("problem", ["concurrent-flow", "flow-control"])
def test_compact_flows_are_the_same_flows(tmp_path, problem):
    inline, compact = (diamond(tmp_path, form, problem=problem) for form in ("inline", "compact"))
    assert json.loads((compact.folder / "result.json").read_text())["flows"] == {
        "file": "flows.npz"
    }
    assert launcher.verify(compact.folder).flows == compact.flows == inline.flows
    assert launcher.replay(compact.folder).divergence is None
    (compact.folder / "tunnels.csv").unlink()
    assert billboard("report", compact.folder).returncode == 0
    for table in ("paths.csv", "tunnels.csv"):
        assert (compact.folder / table).read_bytes() == (inline.folder / table).read_bytes()


@pytest.mark.parametrize(
    ("name", "change", "complaint"),
    [
        ("rate", lambda rate: 1.001 * rate, "the flow of"),
        ("rate", lambda rate: rate[1:], "damaged"),
        ("parent", lambda parent: parent[::-1], "damaged"),
        ("end", lambda end: end + 1000, "damaged"),
        ("end", lambda end: end[::-1], "a path of"),
        ("link", lambda link: link * 1000, "unknown link"),
        ("link", lambda link: link * 0.5, "damaged"),
        ("first_path", lambda first: first[::-1], "damaged"),
        ("source", lambda source: source[::-1], "one for each demand"),
    ],
)
def test_verify_rejects_a_changed_file(tmp_path, name, change, complaint):
    file = diamond(tmp_path, "compact").folder / "flows.npz"
    arrays = dict(np.load(file))
    np.savez(file, **arrays | {name: change(arrays[name])})
    with pytest.raises(launcher.Rejected, match=complaint):
        launcher.verify(file.parent)


def test_a_huge_inline_result_is_announced(tmp_path, monkeypatch):
    monkeypatch.setattr("launcher.problems.common.flow.MANY_DEMANDS", 4)
    logs = [
        (diamond(tmp_path, form).folder / "run.log").read_text() for form in ("inline", "compact")
    ]
    assert ["output.flows=compact" in log for log in logs] == [True, False]
