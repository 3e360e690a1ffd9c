"""The guides, followed as a new user would, and the example configs and links of the manual."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from launcher.problems.registry import BUILT_IN
from tests.helpers import simulate
from tests.manual import DOCS, blocks
from tests.processes import ROOT, billboard, stored

PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
GUIDES = sorted((DOCS / "guides").glob("*.md"))
NEED_NAMESPACES = {"clusters.md", "packets.md"}
INTERPRETERS = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}


def execute(block, folder):
    """Run a block that must succeed, and return all that it printed."""
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    command = [*INTERPRETERS[block.kind], block.text]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | path, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{block.text}\n{done.stdout}{done.stderr}"
    return done.stdout + done.stderr


@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_can_be_followed_in_an_empty_folder(tmp_path, request, guide):
    if guide.name in NEED_NAMESPACES:
        request.getfixturevalue("namespaces")
    printed = ""
    for block in blocks(guide):
        if block.title:
            (tmp_path / block.title).write_text(block.text)
        elif block.kind in INTERPRETERS:
            printed = execute(block, tmp_path)
            print(printed)  # for whoever updates the guide, with pytest -s
        elif block.kind == "text output":
            for line in block.text.splitlines():
                assert line in printed
    assert list(tmp_path.glob("runs/*/report.html"))


def test_the_demo_prints_the_lines_in_the_readme(tmp_path):
    flags = "--deployable", "--engine", "sim", "--out", tmp_path / "run"
    printed = billboard("run", ROOT / "configs/abilene.toml", *flags).stdout
    (quoted,) = (block for block in blocks(ROOT / "README.md") if block.kind == "text")
    assert set(quoted.text.splitlines()) <= set(printed.splitlines())


def test_the_python_example_works_beside_a_file_named_agent(tmp_path):
    (tmp_path / "agent.py").write_text("raise SystemExit('the wrong agent')")
    example = next(b for b in blocks(DOCS / "reference/python.md") if b.kind == "python")
    assert "Path(links=" in execute(example, tmp_path)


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
