import os
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from tests.helpers import simulate
from tests.processes import stored, write_config

PATH = os.environ["PATH"] + ":/usr/sbin:/sbin"


def require_tools(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool, path=PATH)]:
        pytest.skip(f"needs {', '.join(missing)}")


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    return stored(simulate(folder, write_config(folder)).folder)["flows"]


@pytest.fixture(scope="session")
def namespaces():
    require_tools("unshare", "nsenter", "ip", "tc", "nft")
    if subprocess.run(["unshare", "--map-root-user", "--net", "true"]).returncode:
        pytest.skip("user namespaces are not allowed here")


@pytest.fixture(scope="module")
def sandbox():
    """`prefix` runs a command on the head node of sandbox.sh's cluster."""
    require_tools("unshare", "nsenter", "ip", "ssh", "sshd", "munged", "slurmctld", "slurmd")
    if os.geteuid():
        pytest.skip("sshd and Slurm need root")
    variables = [f"PATH={PATH}", "SLURM_CONF=/run/sandbox/slurm.conf"]
    spaces = ["--net", "--mount", "--uts", "--pid"]
    script = Path(__file__).with_name("sandbox.sh")
    command = ["env", *variables, "unshare", *spaces, "--fork", "--kill-child", "--mount-proc"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*command, "bash", script], text=True, **pipes) as holder:
        assert holder.stdout.readline() == "ready\n"
        (init,) = psutil.Process(holder.pid).children()
        yield SimpleNamespace(
            prefix=["env", *variables, "nsenter", f"--target={init.pid}", *spaces],
            processes=lambda: init.children(recursive=True),
        )
