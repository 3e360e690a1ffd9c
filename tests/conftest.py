import os
import signal
import subprocess
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import require_tools

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_configure():
    """Under nohup or in the background, the commands that tests signal would ignore that too."""
    for sent in (signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(sent) == signal.SIG_IGN:
            signal.signal(sent, lambda *_: None)  # a handler, which no command inherits


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs all that the tests need, so a skip there is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def data():
    """The folder of public networks and linear programs."""
    folder = os.environ.get("BILLBOARD_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("BILLBOARD_DATA does not name the folder of public data sets")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def namespaces():
    require_tools("unshare", "nsenter", "ip", "tc", "nft")
    if subprocess.run(["unshare", "--map-root-user", "--net", "true"]).returncode:
        pytest.skip("user namespaces are not allowed here")
