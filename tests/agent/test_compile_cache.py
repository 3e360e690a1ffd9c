"""A kernel runs whatever has become of numba's cache."""

import os
import runpy
import tempfile

import pytest
from numba import config
from numba.core.caching import IndexDataCacheFile

SOURCE = "from agent.kernels import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def was_cached(tmp_path, monkeypatch):
    """Runs a kernel as a new process would, and says whether it came from the cache."""
    (tmp_path / "own.py").write_text(SOURCE)
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def was_cached():
        double = runpy.run_path(str(tmp_path / "own.py"), run_name=__name__)["double"].compiled()
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    return was_cached


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    """A file in a folder's place stops even root."""
    (tmp_path / "__pycache__").touch()
    monkeypatch.setenv("HOME", os.devnull)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("content", [b"", b"garbage"])
def test_a_damaged_cache_is_rebuilt(tmp_path, was_cached, suffix, content):
    was_cached()
    next(tmp_path.glob(f"__pycache__/*.{suffix}")).write_bytes(content)
    assert [was_cached(), was_cached()] == [False, True]


def test_a_full_cache_is_done_without(was_cached, monkeypatch):
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", lambda *_: open("/dev/full", "wb"))  # noqa: PTH123, SIM115
    assert [was_cached(), was_cached()] == [False, False]


def test_with_no_home_the_cache_goes_to_the_temporary_folder(was_cached, read_only):
    assert [was_cached(), was_cached()] == [False, True]


def test_a_folder_that_others_may_write_is_not_used(tmp_path, was_cached, read_only):
    folder = tmp_path / f"billboard-cache-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)
    assert not was_cached() and not any(folder.iterdir())
