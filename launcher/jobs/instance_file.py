"""An instance as a run folder stores it."""

import json
import zipfile
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from launcher.model.errors import InputError, require_known
from launcher.model.instance import Demands, Exclusion, Instance, LinearProgram, Network, Tunnels

INSTANCE_FORMAT = 3  # formats 1 and 2 lack only fields that have defaults
_PARTS = {
    "network": Network,
    "demands": Demands,
    "program": LinearProgram,
    "tunnels": Tunnels,
    "in_place": Tunnels,
}


def read(path: Path) -> Instance:
    """Load a stored instance of this format or an earlier one."""
    try:
        with np.load(path) as stored:
            plain = json.loads(stored["plain"].tobytes())
            require_known("format", plain["format"], INSTANCE_FORMAT, path)
            paths = plain["demands"]["paths"]
            plain["demands"]["paths"] = {int(row): path for row, path in paths.items()}
            parts = {
                part: kind(**plain[part], **_arrays_of(stored, part))
                for part, kind in _PARTS.items()
                if part in plain
            }
            tables = _arrays_of(stored, "tables")
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"it is damaged ({error})", path) from None
    excluded = [Exclusion(**entry) for entry in plain["excluded"]]
    return Instance(**parts, excluded=excluded, notices=plain["notices"], tables=tables)


def write(path: Path, instance: Instance) -> None:
    """Store columns as arrays, and the rest as JSON in one more. Nothing is pickled."""
    arrays: dict[str, Any] = {f"tables.{name}": table for name, table in instance.tables.items()}
    plain: dict[str, Any] = {
        "format": INSTANCE_FORMAT,
        "excluded": [asdict(entry) for entry in instance.excluded],
        "notices": instance.notices,
    }
    for part in _PARTS:
        if (record := getattr(instance, part)) is not None:
            values = {field.name: getattr(record, field.name) for field in fields(record)}
            plain[part] = {k: v for k, v in values.items() if not isinstance(v, np.ndarray)}
            arrays |= {f"{part}.{k}": v for k, v in values.items() if k not in plain[part]}
    text = json.dumps(plain, default=np.generic.item).encode()
    np.savez(path, plain=np.frombuffer(text, np.uint8), **arrays)


def _arrays_of(stored: Any, part: str) -> dict[str, Any]:
    return {name.partition(".")[2]: stored[name] for name in stored if name.startswith(f"{part}.")}
