import ast
import inspect
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import agent
import launcher
from launcher.problems.registry import BUILT_IN
from tests.processes import ROOT


def test_every_layer_imports_only_those_below_it():
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@cache
def names_in(path):
    """Return the texts in a file, and the modules that it imports from."""
    nodes = list(ast.walk(ast.parse(path.read_text())))
    texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
    return texts, {node.module for node in nodes if isinstance(node, ast.ImportFrom)}


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_problem_has_its_two_folders_and_no_other_code_tests_its_name(name):
    folder = name.replace("-", "_")
    assert (ROOT / "agent/programs" / folder).is_dir()
    assert BUILT_IN[name].startswith(f"launcher.problems.{folder}.")
    naming = {
        str(path.relative_to(ROOT / "launcher"))
        for path in (ROOT / "launcher").rglob("*.py")
        if not {folder, "superseded"} & set(path.parts)
        for texts, modules in [names_in(path)]
        if name in texts or any(each.startswith(f"launcher.problems.{folder}") for each in modules)
    }
    assert naming <= {"problems/registry.py", "model/settings/__init__.py"}  # the default problem


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"]])
def test_help_loads_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "launcher", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "numba", "networkx", "zmq", "pydantic", "scipy"}


@pytest.mark.parametrize("package", [agent, launcher])
def test_every_public_name_and_method_has_a_docstring(package):
    public = [getattr(package, name) for name in package.__all__ if name != "Posts"]  # a type
    methods = [
        getattr(kind, name)
        for kind in filter(inspect.isclass, public)
        for name in vars(kind)
        if not name.startswith(("_", "model_")) and inspect.isroutine(getattr(kind, name))
    ]
    assert not [item for item in public + methods if not (item.__doc__ or "").strip().endswith(".")]
