"""What these tests share. Like them, it uses only the public interface."""

import csv
import gc
import io
import json
import os
import runpy
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

HERE = Path(__file__).parent
INPUTS, FIRST_RELEASE = HERE / "inputs", HERE / "release_0_1"
STORED_INPUTS = "/data"  # stands for `inputs/` in stored files
BILLBOARD = [sys.executable, "-P", "-m", "launcher"]


def plain_arithmetic():
    """The environment in which a new process's numpy uses no optional vector instructions.

    With AVX-512, `np.exp` and `np.log` differ in the last bit from those of other processors, and
    the paper methods use them. Runs are stored and redone without, so numpy calls the C library.
    The stored bits are those of glibc on a processor with fused multiply-add.
    """
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    name = "NPY_DISABLE_CPU_FEATURES"
    return {name: " ".join([*os.environ.get(name, "").split(), *found])}


def billboard(*words, status=0):
    """Return what `python -m launcher` prints. It runs in this process, to save a second a call."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    thresholds = gc.get_threshold()
    with (
        patch.object(sys, "argv", ["billboard", *map(str, words)]),
        patch.dict(os.environ),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ending,
    ):
        runpy.run_module("launcher", run_name="__main__")
    gc.set_threshold(*thresholds)
    printed, told = (stream.buffer.getvalue().decode() for stream in (out, err))
    assert (ending.value.code or 0) == status, f"status {ending.value.code}: {printed}{told}"
    return printed


def wait_for(text, file, process):
    """Wait until a running process has written some text to a file."""
    deadline = time.monotonic() + 120
    while not (file.exists() and text in file.read_text()):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)


def result_in(folder):
    return json.loads((folder / "result.json").read_text())


def rows_of(file):
    with file.open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.DictReader(lines))


def as_released(now, then):
    """`now`, without the keys that have been added since `then`."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: as_released(now[key], then[key]) for key in then if key in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(as_released, now, then))
    return now


def fields(value, name=""):
    """Yield the dotted name and the kind of every field in some JSON. Null fits any kind."""
    yield name, "present"
    if value is not None:
        yield name, "number" if type(value) in (int, float) else type(value).__name__
    if isinstance(value, dict):
        for key, item in value.items():
            yield from fields(item, f"{name}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from fields(item, f"{name}[]")


def lost_fields(now, then):
    """The fields of `then` that `now` lacks, or has in another kind."""
    return set(fields(then)) - set(fields(now))
