"""What has broken on some version of a dependency, or of Python. CI runs this on several."""

import networkx as nx
import pytest

import launcher
from tests.helpers import simulate, write_tables
from tests.processes import billboard, stored


def test_a_real_run_logs_no_warning(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONWARNINGS", "default::DeprecationWarning")
    network = ["--network", "waxman:n=6", "--demands", "gravity", "--default-capacity", 10]
    done = billboard("run", *network, "--processes", 3, "--exact", "--out", tmp_path / "run")
    assert done.returncode == 0 and (tmp_path / "run/report.html").exists(), done.stderr
    assert "warning" not in (tmp_path / "run/run.log").read_text().lower()
    result = stored(tmp_path / "run")
    assert result["bound"] - 1e-9 <= result["exact"]["optimum"] <= result["objective"] + 1e-9
    assert launcher.replay(tmp_path / "run").divergence is None


def test_parallel_links_are_checked_and_reported(tmp_path):
    graph = nx.MultiGraph([(0, 1, {"capacity": c}) for c in (1, 2, 3)] + [(1, 2, {"capacity": 9})])
    result = simulate(tmp_path, network=graph, demands={(0, 2): 3}, processes=1)
    assert result.objective == pytest.approx(0.5, rel=0.01)
    assert "ECMP" in (result.folder / "report.html").read_text()


@pytest.mark.parametrize("problem", ["flow-control", "link-measurement"])
def test_the_central_solver_agrees(tmp_path, problem):
    options = {"max_hops": 3} if problem == "link-measurement" else {}
    config = {"problem": problem, "network": write_tables(tmp_path), "options": options}
    result = simulate(tmp_path, config, processes=1, exact=True)
    assert result.exact.optimum == pytest.approx(result.objective, rel=0.01)
