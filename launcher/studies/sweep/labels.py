"""Short names for a sweep's values, which still tell them apart."""

import re
from collections.abc import Sequence
from typing import Any

from launcher.studies.sweep.grid import NOT_TAKEN, Varied, shown

Labels = dict[str, dict[str, str]]  # for each key, the label of each value as it was typed

_SOURCES = ("network", "demands", "problem")


def labels_of(varied: Varied) -> Labels:
    return {key: _labels(key, values) for key, values in varied.items()}


def _labels(key: str, values: Sequence[Any]) -> dict[str, str]:
    """Of a path, the last part that tells it from all the others, if there is one."""
    texts = [shown(value) for value in values]
    labels: Sequence[str] = texts
    if key.partition(".")[0] in _SOURCES or all("/" in text for text in texts):
        backwards = [re.split(r"/|(?<=\.py):", text)[::-1] for text in texts]
        parts = zip(*backwards, strict=False)
        labels = next((part for part in parts if len(set(part)) == len(part) and all(part)), texts)
    return dict(zip(texts, labels, strict=True)) | {NOT_TAKEN: NOT_TAKEN}


def line_name(labels: Labels, keys: Sequence[str], values: Sequence[str]) -> str:
    """Words speak for themselves, and numbers need their key."""
    names = []
    for key, value in zip(keys, values, strict=True):
        label = labels[key][value]
        is_word = label[:1].isalpha() and label not in ("true", "false")
        if value != NOT_TAKEN:
            names.append(label if is_word else f"{key.removeprefix('options.')} {label}")
    return ", ".join(names)
