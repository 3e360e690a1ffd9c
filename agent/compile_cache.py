"""numba's cache of compiled code, as something that a run can do without."""

import contextlib
import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import config
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys


class _Forgiving(FunctionCache):  # type: ignore[misc]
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
    """Where numba would keep it: beside the source, or else in the home folder. Failing both, in
    the temporary folder, and failing that nowhere."""
    with contextlib.suppress(RuntimeError, OSError):
        return _Forgiving(function)
    with contextlib.suppress(RuntimeError, OSError):
        config.CACHE_DIR = str(_private_folder())
        return _Forgiving(function)
    return NullCache()


def _private_folder() -> Path:
    """A cache holds code, so nobody else may be able to write to it."""
    folder = Path(tempfile.gettempdir(), f"billboard-cache-{os.getuid()}")
    folder.mkdir(0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return folder
