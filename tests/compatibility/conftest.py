import shutil
import subprocess

import pytest


@pytest.fixture(scope="session")
def namespaces():
    if not all(
        shutil.which(tool) or shutil.which(tool, path="/usr/sbin:/sbin")
        for tool in ("unshare", "ip", "tc")
    ):
        pytest.skip("needs unshare, ip and tc")
    if subprocess.run(["unshare", "--map-root-user", "--net", "true"]).returncode:
        pytest.skip("user namespaces are not allowed here")
