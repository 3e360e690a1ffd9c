"""The `billboard` command, as `python -m launcher`."""

import io
import runpy
import sys
from contextlib import redirect_stderr, redirect_stdout
from unittest.mock import patch

import pytest

BILLBOARD = [sys.executable, "-P", "-m", "launcher"]


def billboard(*words, status=0):
    """Return what the command prints. It runs in this process, which saves a second a call."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with (
        patch.object(sys, "argv", ["billboard", *map(str, words)]),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ending,
    ):
        runpy.run_module("launcher", run_name="__main__")
    assert (ending.value.code or 0) == status, err.buffer.getvalue().decode()
    return out.buffer.getvalue().decode()
