"""numba's cache of compiled code, as something that a run can do without."""

import ast
import contextlib
import os
import stat
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from numba import config
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys


class _Forgiving(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba would look only at the function's own file, and miss the kernels that it calls.
        self._cache_file._source_stamp = source_stamp(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba would first load all that it can compile, which takes a third of a second.
            # Compiled code needs only its memory manager, and compiling loads the rest itself.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # a damaged pickle may raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):  # the disk is full, or the index is damaged
            super().save_overload(signature, compiled)


def cache_for(function: Callable[..., Any]) -> Any:
    """Make a kernel's cache where numba would keep it: beside the source, or else in the home
    folder.

    Failing both, it is in the temporary folder, and failing that nowhere.
    """
    with contextlib.suppress(RuntimeError, OSError):
        return _Forgiving(function)
    with contextlib.suppress(RuntimeError, OSError):
        config.CACHE_DIR = str(_private_folder())
        return _Forgiving(function)
    return NullCache()


def source_stamp(function: Callable[..., Any]) -> bytes:
    """Hash a kernel's file, and every file of its package that this imports, however indirectly."""
    package, files = function.__module__.partition(".")[0], [function.__code__.co_filename]
    for file in files:
        loaded = (sys.modules.get(name) for name in _imports(file, package))
        found = (path for module in loaded if (path := getattr(module, "__file__", None)))
        files += [path for path in dict.fromkeys(found) if path not in files]
    return sha256(b"\0".join(map(_source, files))).digest()


@cache
def _source(file: str) -> bytes:
    return Path(file).read_bytes()


@cache
def _imports(file: str, package: str) -> list[str]:
    """List what a file imports from a package: modules, and names that may be modules."""
    names = []
    for statement in ast.parse(_source(file)).body:
        if isinstance(statement, ast.ImportFrom) and (module := statement.module):
            names += [module, *(f"{module}.{alias.name}" for alias in statement.names)]
        elif isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
    return [name for name in names if name.partition(".")[0] == package]


def _private_folder() -> Path:
    """Make a folder for this user alone.

    A cache holds code, so nobody else may be able to write to it.
    """
    folder = Path(tempfile.gettempdir(), f"billboard-cache-{os.getuid()}")
    folder.mkdir(0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return folder
