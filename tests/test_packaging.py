import shutil
import subprocess
import sys
import sysconfig
import venv

from tests.helpers import write_tables
from tests.processes import ROOT, stored


def test_a_wheel_runs_from_a_folder_that_holds_files_named_like_its_packages(tmp_path):
    source, environment, work = (tmp_path / name for name in ("source", "environment", "work"))
    for package in ("billboard", "agent", "launcher"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, source / package, ignore=ignored)
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, source)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "wheel", *offline, "--wheel-dir", tmp_path, source], check=True)
    shutil.rmtree(source)
    venv.create(environment)
    install = ["--python", environment / "bin/python", "install", *offline, *tmp_path.glob("*.whl")]
    subprocess.run([*pip, *install], check=True)
    # The dependencies are borrowed from the tests' own environment, so that no network is needed.
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    work.mkdir()
    write_tables(work)
    for name in ("agent", "launcher", "billboard"):
        (work / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    run = [
        environment / "bin/billboard",
        "run",
        "--network",
        "links.csv",
        "--demands",
        "demands.csv",
    ]
    first, second = (
        subprocess.run([*run, "--out", out], cwd=work, capture_output=True, text=True)
        for out in "ab"
    )
    assert first.returncode == 0, first.stderr
    assert stored(work / "a")["processes"] == 14 and (work / "a/report.html").exists()
    assert "compiling" in first.stderr and "compiling" not in second.stderr
