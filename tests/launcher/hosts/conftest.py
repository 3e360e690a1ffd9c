import os
import subprocess
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from tests.helpers import PATH, require_tools, simulate
from tests.processes import stored, write_config


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    return stored(simulate(folder, write_config(folder)).folder)["flows"]


@pytest.fixture(scope="package")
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
        prefix = ["env", *variables, "nsenter", f"--target={init.pid}", *spaces]
        yield SimpleNamespace(
            prefix=prefix,
            do=lambda *words: subprocess.check_output([*prefix, *words], text=True).strip(),
            processes=lambda: init.children(recursive=True),
        )
