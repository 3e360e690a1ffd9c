import shutil
import subprocess

import pytest

from tests.compatibility.support import INPUTS


@pytest.fixture
def among_inputs(tmp_path, monkeypatch):
    """The test works in a folder of its own, which holds a copy of the inputs."""
    monkeypatch.chdir(shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True))


@pytest.fixture(scope="session")
def namespaces():
    if not all(
        shutil.which(tool) or shutil.which(tool, path="/usr/sbin:/sbin")
        for tool in ("unshare", "ip", "tc")
    ):
        pytest.skip("needs unshare, ip and tc")
    if subprocess.run(["unshare", "--map-root-user", "--net", "true"]).returncode:
        pytest.skip("user namespaces are not allowed here")
