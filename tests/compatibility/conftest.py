import shutil

import pytest

from tests.compatibility.support import INPUTS


@pytest.fixture
def among_inputs(tmp_path, monkeypatch):
    """The test works in a folder of its own, which holds a copy of the inputs."""
    monkeypatch.chdir(shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True))
