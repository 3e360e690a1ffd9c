"""Exact packing of views, snapshots and answers: arrays, containers and plain records.

Unlike pickle, unpacking imports nothing and runs no code of the data's choosing.
"""

import sys
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import partial, reduce
from typing import Any

import msgpack
import numpy as np

ARRAY, SCALAR, TUPLE, SET, RECORD = range(5)

# Making a packer costs more than packing a letter. One in use is busy, as an extension packs again.
_idle_packers: list[msgpack.Packer] = []
_MOST_KEPT_BYTES = 1 << 16  # as a packer holds on to its buffer


def pack(value: Any) -> bytes:
    """Turn a value into bytes.

    Raises TypeError for a value that could not be brought back exactly.
    """
    try:
        packer = _idle_packers.pop()
    except IndexError:
        packer = msgpack.Packer(default=_extension, strict_types=True, buf_size=1024)
    packed = packer.pack(value)
    if len(packed) <= _MOST_KEPT_BYTES:
        _idle_packers.append(packer)
    return packed


def _extension(value: Any) -> msgpack.ExtType:
    kind = type(value)
    if kind is tuple:
        return tuple.__new__(msgpack.ExtType, (TUPLE, pack(list(value))))  # without its checks
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        code = ARRAY if isinstance(value, np.ndarray) else SCALAR
        return msgpack.ExtType(code, pack([value.dtype.str, list(value.shape), _raw(value)]))
    if kind is set:  # whose order of texts differs from one process to the next
        return msgpack.ExtType(SET, pack(sorted(value, key=pack)))
    if _is_record(kind) and "<locals>" not in kind.__qualname__:
        fields = list(value) if isinstance(value, tuple) else vars(value)
        return msgpack.ExtType(RECORD, pack([kind.__module__, kind.__qualname__, fields]))
    raise TypeError(f"cannot pack a {kind.__name__}")


def _raw(array: Any) -> Any:
    return array.data if array.size > 1000 and array.flags.c_contiguous else array.tobytes()


def _restore(code: int, data: bytes) -> Any:
    parts = unpack(data)
    if code == TUPLE:
        return tuple(parts)
    if code in (ARRAY, SCALAR):
        dtype, shape, raw = parts
        array = np.frombuffer(raw, dtype).reshape(shape).copy()
        return array if code == ARRAY else array[()]
    if code == SET:
        return set(parts)
    module, name, fields = parts
    kind: Any = reduce(getattr, name.split("."), sys.modules[module])
    if not _is_record(kind):
        raise ValueError(f"{module}.{name} is not a record")
    if issubclass(kind, tuple):
        return tuple.__new__(kind, fields)
    record = object.__new__(kind)
    vars(record).update(fields)
    return record


# Bring back a value that `pack` has made.
unpack: Callable[[bytes], Any] = partial(msgpack.unpackb, ext_hook=_restore, strict_map_key=False)


def _is_record(kind: type) -> bool:
    return is_dataclass(kind) or (issubclass(kind, tuple) and hasattr(kind, "_fields"))
