"""Billboard in a notebook: classes from cells, results that show themselves, and data frames."""

import os
import shutil
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import launcher
from launcher.problems.written_out import name_for
from tests.helpers import simulate, write_tables
from tests.processes import ROOT, billboard

CELLS = [
    """
%matplotlib inline
import networkx as nx
import numpy as np
import launcher
from agent import Program, Referee, Verdict
from launcher import Agents, Answer, Deal, Problem, Rejected, Total

STEP = 0.9
graph = nx.path_graph("abc")
result = print("no agent may run this line again")
""",
    """
def towards(value, goal):
    return value + STEP * (goal - value)

class Router(Program):
    value = 0.0

    def step(self, board):
        self.value = towards(self.value, self.view.goal)
        return {"error": np.abs(self.view.goal - self.value).sum()}

    def answer(self):
        return self.value

class Judge(Referee):
    def review(self, board, role):
        return Verdict(objective=board["error"][0], done=board["error"][0] < 1e-3)
""",
    """
STEP = 0.5

class Approach(Problem):
    def deal(self, instance, config):
        routers = Agents("router", Router, 3, own={"goal": np.arange(3.0)})
        return Deal([routers], [Total("error", "router")], Judge)

    def assemble(self, instance, config, findings):
        values = dict(zip(instance.network.nodes, findings.column("router", 3)))
        return Answer(objective=findings.objective, bound=None, variables=values)

    def check(self, instance, config, result):
        if abs(result.variables["c"] - 2) > 1e-3:
            raise Rejected("c is not at its goal")

result = launcher.run(network=graph, problem=Approach, out="run", quiet=True)
result
""",
    """
result.to_frame("rounds").plot(x="round", y="objective", logy=True)
print(result.processes, result.rounds)
""",
]


def test_a_notebook_defines_a_problem_runs_it_shows_it_and_plots_its_rounds(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    here = {"metadata": {"path": str(tmp_path)}}
    nbclient.NotebookClient(notebook, timeout=120, kernel_name="python3", resources=here).execute()
    (shown,), (printed, plotted) = (cell.outputs for cell in notebook.cells[2:])
    assert "passed the plug-in&#39;s own check" in shown.data["text/html"]
    assert "data:image/svg+xml" in shown.data["text/html"]
    assert printed.text == "3 12\n"  # halving an error of 3 takes 12 rounds to pass 0.001
    assert "image/png" in plotted.data
    assert "no agent may" not in (tmp_path / "run/problem.py").read_text()
    assert billboard("verify", tmp_path / "run").returncode == 0


class UsesAPath(launcher.Problem):
    def toy(self):
        return SOMEWHERE


SOMEWHERE = Path("somewhere")


def test_a_class_that_cannot_be_written_out_is_refused_with_the_cause():
    class Inner(launcher.Problem):
        pass

    with pytest.raises(launcher.InputError, match="top level"):
        name_for(Inner)
    with pytest.raises(launcher.InputError, match="uses 'SOMEWHERE'"):
        name_for(UsesAPath)


@pytest.mark.parametrize("example", ["bellman_ford:BellmanFord", "dual_gradient:DualGradient"])
def test_a_class_gives_the_answer_of_its_file(tmp_path, monkeypatch, example):
    monkeypatch.syspath_prepend(ROOT / "examples")
    module, name = example.split(":")
    config = {"network": write_tables(tmp_path), "options": {"max_rounds": 40}, "processes": 1}
    as_class = simulate(tmp_path, config, problem=getattr(__import__(module), name))
    as_file = simulate(tmp_path, config, problem=f"{ROOT}/examples/{module}.py:{name}")
    assert as_class.objective == as_file.objective


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("frames")
    return simulate(folder, {"network": write_tables(folder)}, processes=1)


@pytest.mark.parametrize("table", ["links", "paths", "tunnels", "rounds"])
def test_a_frame_has_the_cells_of_its_file(result, table):
    stored = pd.read_csv(result.folder / f"{table}.csv", dtype={"links": str})
    pd.testing.assert_frame_equal(result.to_frame(table), stored)


def test_an_unknown_table_is_refused_with_the_choices(result):
    with pytest.raises(launcher.InputError, match="choose from links, rounds, paths, tunnels"):
        result.to_frame("link")


def test_only_frames_need_pandas(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert "The traffic fits" in result._repr_mimebundle_()["text/html"]
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_frame()


def test_a_study_shows_itself_while_its_folder_is_there(tmp_path):
    config = {"network": write_tables(tmp_path), "engine": "sim", "processes": 1}
    study = launcher.failures(config, out=tmp_path / "study", quiet=True)
    assert study._repr_mimebundle_()["text/plain"].splitlines() == study.verdict
    assert study.to_frame()["ecmp"].tolist() == [step.ecmp for step in study.steps]
    shutil.rmtree(study.folder)
    assert list(study._repr_mimebundle_()) == ["text/plain"]


def test_a_sweep_takes_data_in_memory_and_never_reuses_a_run_of_other_data(tmp_path):
    def objectives(amount):
        inputs = {"network": nx.path_graph(2), "demands": {(0, 1): amount}, "engine": "sim"}
        sweep = launcher.sweep(
            vary={"default_capacity": [2, 4]}, out=tmp_path, quiet=True, **inputs
        )
        assert sweep.verdict[0].startswith("The objective ranges from")
        assert "<table>" in sweep._repr_mimebundle_()["text/html"]
        return sweep.to_frame()["objective"].tolist()

    assert objectives(1) == [0.5, 0.25]
    assert objectives(2) == [1, 0.5]


def test_inspect_takes_data_in_memory_and_shows_what_it_read():
    found = launcher.inspect(nx.path_graph(3), demands={(0, 2): 5}, default_capacity=10)
    assert (found.nodes, found.links, found.demand.total) == (3, 4, 5)
    assert "Capacities  10 to 10" in found._repr_mimebundle_()["text/plain"]
