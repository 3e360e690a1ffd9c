import ast
import subprocess
import sys

import pytest

import agent
import launcher
from tests.processes import ROOT


def imported_by(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [("billboard", {"agent", "launcher", "networkx"}), ("agent", {"launcher", "highspy"})],
)
def test_imports_go_one_way(package, forbidden):
    assert not forbidden & set(imported_by(package))


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"]])
def test_help_loads_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "launcher", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "numba", "networkx", "zmq", "pydantic", "scipy"}


@pytest.mark.parametrize("package", [agent, launcher])
def test_every_public_name_exists(package):
    assert [getattr(package, name) for name in package.__all__]
