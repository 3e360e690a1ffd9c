"""Flows in their compact form, as a file beside result.json. See docs/reference/outputs.md."""

import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import orjson

from launcher.model.errors import Rejected, require_known
from launcher.model.flows import Flows, tree_flows
from launcher.model.path_tree import PathTree

NAME = "flows.npz"
FORMAT = 1


def write(file: BinaryIO, flows: Flows) -> None:
    """Store flows as their tree of prefixes."""
    (nodes, source, target), tree = flows.ends, flows.tree
    np.savez(
        file,
        plain=np.frombuffer(orjson.dumps({"format": FORMAT, "nodes": nodes}), np.uint8),
        source=source.astype(np.int32),
        target=target.astype(np.int32),
        first_path=flows.first_path,
        rate=flows.rate,
        end=tree.end,
        parent=tree.parent,
        link=tree.link,
    )


def read(path: Path) -> Flows:
    """Load stored flows.

    Raises Rejected unless the file holds flows. Whether they are right is for a check to say.
    """
    try:
        with np.load(path) as stored:
            plain = orjson.loads(stored["plain"].tobytes())
            require_known("format", plain["format"], FORMAT, path)
            return _flows(stored, [str(name) for name in plain["nodes"]])
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise Rejected(f"{path} is missing or damaged ({error})") from None


def _flows(stored: Any, nodes: list[str]) -> Flows:
    def column(name: str, kind: type, size: int | None = None, below: Any = None) -> Any:
        values = stored[name].astype(kind, casting="safe", copy=False)
        fits = values.ndim == 1 and size in (None, len(values))
        if not fits or (below is not None and not ((values >= 0) & (values < below)).all()):
            raise ValueError(f"{name} does not fit the other arrays")
        return values

    link, rate = column("link", np.int32), column("rate", float)
    earlier = np.maximum(np.arange(len(link), dtype=np.int32), 1)
    parent = column("parent", np.int32, len(link), earlier)
    tree = PathTree(parent, link, column("end", np.int32, len(rate), len(link)))
    source = column("source", np.int64, below=len(nodes))
    target = column("target", np.int64, len(source), len(nodes))
    first_path = column("first_path", np.int64, len(source) + 1, len(rate) + 1)
    in_order = (
        first_path[0] == 0
        and first_path[-1] == len(rate)
        and np.diff(first_path).min(initial=0) == 0
    )
    if not in_order or link[:1].tolist() != [0]:
        raise ValueError("first_path is out of order, or the tree has no root")
    return tree_flows((nodes, source, target), first_path, tree, rate)
