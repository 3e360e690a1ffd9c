"""The commands and configs that the manual shows, run as shown."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from launcher.problems.registry import BUILT_IN
from tests.helpers import simulate
from tests.processes import ROOT, billboard, stored

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


SCRIPTS = [
    (page, script)
    for page in ("README.md", "docs/tutorial.md", "docs/inputs.md", "docs/planning.md")
    for script in blocks(page, "sh")
]


@pytest.mark.parametrize(("page", "script"), SCRIPTS, ids=[page for page, _ in SCRIPTS])
def test_the_commands_work(tmp_path, request, page, script):
    if "testbed" in script:
        request.getfixturevalue("namespaces")
    (tmp_path / "configs").symlink_to(ROOT / "configs")
    (tmp_path / "max_min.py").write_text(blocks("docs/tutorial.md", "python")[0])
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run(
        ["sh", "-ec", script], cwd=tmp_path, env=os.environ | path, capture_output=True, text=True
    )
    assert done.returncode == 0 and done.stdout, done.stderr


def test_the_python_example_works_beside_a_file_named_agent(tmp_path):
    (tmp_path / "agent.py").write_text("raise SystemExit('the wrong agent')")
    (code,) = blocks("docs/config.md", "python")
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert "Path(links=" in done.stdout, done.stderr


@pytest.mark.parametrize("problem", sorted(BUILT_IN.keys() - {"concurrent-flow"}))
def test_each_problem_runs_as_real_processes_just_as_it_is_simulated(tmp_path, problem):
    config = ROOT / f"configs/{problem}.toml"
    done = billboard("run", config, "--out", tmp_path / "run")
    assert done.returncode == 0 and "Verified" in done.stdout, done.stderr
    real, simulated = stored(tmp_path / "run"), stored(simulate(tmp_path, config).folder)
    assert real["processes"] == real["agents"]
    assert all(
        real[key] == simulated[key]
        for key in ("objective", "bound", "flows", "probes", "variables")
    )


@pytest.mark.parametrize(
    "name", ["crashes", "flow-control-free", "link-failure", "lossy-wan", "stragglers", "testbed"]
)
def test_the_other_configs_converge_and_all_their_faults_fire(tmp_path, name):
    result = simulate(tmp_path, ROOT / f"configs/{name}.toml")
    assert result.status == "converged" and all(result.faults.values())
    assert all(event.rounds for event in result.events)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
