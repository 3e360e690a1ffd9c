"""A kernel runs whatever has become of numba's cache."""

import os
import runpy
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import grimp
import pytest
from numba import config
from numba.core.caching import IndexDataCacheFile

from agent import compile_cache, kernels

KERNEL_FILES = sorted(Path(kernels.__file__).parent.glob("*.py"))
WITH_KERNELS = ("agent.kernels", "agent.programs")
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


@pytest.mark.parametrize(
    ("edited", "value"),
    [("callee", 300), ("constants", 40), ("unrelated", 30)],
)
def test_a_kernel_is_compiled_again_when_a_file_that_it_uses_changes(tmp_path, edited, value):
    sources = {
        "__init__": "",
        "constants": "BASE = 3",
        "callee": "from own.constants import BASE\n@kernel\ndef inner():\n    return 10 * BASE",
        "caller": "from own.callee import inner\n@kernel\ndef outer():\n    return inner()",
        "unrelated": "BASE = 3",
    }
    (tmp_path / "own").mkdir()

    def value_and_cache_hits():
        for name, source in sources.items():
            (tmp_path / "own" / f"{name}.py").write_text(
                f"from agent.kernels import kernel\n{source}"
            )
        code = "from own import caller; print(caller.outer(), len(caller.outer.stats.cache_hits))"
        done = subprocess.run([sys.executable, "-Bc", code], cwd=tmp_path, capture_output=True)
        return list(map(int, done.stdout.split()))

    assert value_and_cache_hits() == [30, 0]
    sources[edited] = sources[edited].replace("10 *", "100 *").replace("= 3", "= 4")
    assert value_and_cache_hits() == [value, edited == "unrelated"]


@pytest.mark.parametrize("file", KERNEL_FILES, ids=lambda file: file.name)
def test_an_edit_to_a_file_of_the_kernels_reaches_every_module_that_imports_it(file, monkeypatch):
    name = f"agent.kernels.{file.stem}".removesuffix(".__init__")
    users = {name, *grimp.build_graph("agent", cache_dir=None).find_downstream_modules(name)}
    modules = [import_module(user) for user in users if user.startswith(WITH_KERNELS)]
    functions = [eval(compile("lambda: 0", each.__file__, "eval"), vars(each)) for each in modules]
    before, read = list(map(compile_cache.source_stamp, functions)), compile_cache._source
    monkeypatch.setattr(compile_cache, "_source", lambda at: b"" if at == str(file) else read(at))
    assert not set(map(compile_cache.source_stamp, functions)) & set(before)
