"""Wildcards in a sweep's values, which the shell leaves alone as they follow KEY=."""

import re
from glob import glob
from importlib.resources import files
from pathlib import Path
from typing import Any

from launcher.formats import is_file
from launcher.model.errors import InputError

_WILDCARD = re.compile(r"[*?\[]")
_TOPOHUB = "topohub:"


def expanded(key: str, value: Any) -> list[Any]:
    """The files or TopoHub networks that a value matches, or else the value itself."""
    if not (isinstance(value, str) and _WILDCARD.search(value)) or key.startswith("faults"):
        return [value]
    if value.lower().startswith(_TOPOHUB):
        names = _matches(f"{value[len(_TOPOHUB) :]}.json", str(files("topohub") / "data"))
        found = [_TOPOHUB + name.removesuffix(".json") for name in names]
    else:
        pattern, colon, kind = value.rpartition(":") if ".py:" in value else (value, "", "")
        if not is_file(pattern) or Path(pattern).exists():
            return [value]
        found = [name + colon + kind for name in _matches(str(Path(pattern).expanduser()))]
    if not found and key.partition(".")[0] in ("network", "demands", "problem"):
        raise InputError(f"--vary {key}: nothing matches {value!r}")
    return found or [value]


def _matches(pattern: str, folder: str | None = None) -> list[str]:
    """In the order in which people count: net2 comes before net10."""
    names = glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (it may be absolute)
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
