"""Starting another Python on the same packages. This module loads no heavy library."""

import os
import sys
from pathlib import Path

import billboard

HOST, BOARD = "agent.host", "launcher.engines.board_process"


def python_module(module: str, python: str = sys.executable) -> list[str]:
    """-P keeps an agent.py or launcher.py in the working folder from shadowing the packages."""
    return [python, "-P", "-m", module]


def environment() -> dict[str, str]:
    """Children import the very packages that the launcher has, and start no BLAS threads."""
    root = Path(billboard.__file__).parent.parent
    inherited = os.environ.get("PYTHONPATH")
    path = {"PYTHONPATH": os.pathsep.join(filter(None, [str(root), inherited]))}
    is_installed = root.name in ("site-packages", "dist-packages")
    needs_path = inherited or not is_installed
    return os.environ | {"OPENBLAS_NUM_THREADS": "1"} | (path if needs_path else {})
