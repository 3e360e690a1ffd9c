"""From `--vary` options to the cells of a sweep, each with a config of its own."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from glob import glob
from hashlib import file_digest, sha256
from importlib.resources import files
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from launcher.formats import file_and_sheet, files_behind, is_file
from launcher.jobs.config import SHORT_NAMES, Source, parse_assignment
from launcher.model.errors import InputError
from launcher.model.settings import Config
from launcher.problems import registry
from launcher.problems.interface import Problem
from launcher.problems.plug_in import methods_of

FAULTS = {"loss": ("drop", "probability"), "delay": ("delay", "ms")}  # the kind, and its key
NOT_TAKEN = "–"  # the value of a varied key in the cells of a problem that has no such key

_VALUE = re.compile(r"""(?:"[^"]*"|'[^']*'|\[[^\]]*\]|\{[^}]*\}|[^,])+""")

Varied = dict[str, list[Any]]


class Cell(NamedTuple):
    values: dict[str, Any]  # of the varied keys
    source: Source
    name: str  # of its folder

    @property
    def title(self) -> str:
        return ", ".join(f"{k}={shown(v)}" for k, v in self.values.items() if v != NOT_TAKEN)


def shown(value: Any) -> str:
    """Write a value as it would be typed."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def parse_varied(options: Sequence[str]) -> Varied:
    """Read each KEY=V1,V2,... A comma within quotes or brackets belongs to its value."""
    listed = []
    for option in options:
        key, _, values = option.partition("=")
        texts = [text.strip() for text in _VALUE.findall(values) if text.strip()]
        if not key.strip() or not texts:
            raise InputError(f"--vary expects KEY=V1,V2,..., not {option!r}")
        listed.append((key, [parse_assignment(f"{key}={text}")[1] for text in texts]))
    return varied_of(listed)


def varied_of(listed: Iterable[tuple[str, Sequence[Any]]]) -> Varied:
    """Spell each key plainly, expand its wildcards, and keep each value once."""
    varied: Varied = {}
    for key, patterns in listed:
        key = key.strip().lower().replace("-", "_")
        if SHORT_NAMES.get(key, key) in (SHORT_NAMES.get(other, other) for other in varied):
            raise InputError(f"{key} is varied twice; list all its values in one --vary")
        values = [value for pattern in patterns for value in expanded(key, pattern)]
        varied[key] = [value for at, value in enumerate(values) if value not in values[:at]]
    return varied


def cells_of(
    config: Path | Mapping[str, Any], varied: Varied, fixed: Mapping[str, Any]
) -> list[Cell]:
    """List a cell for each combination of the varied values.

    Seeds change slowest, so that a sweep cut short has covered the whole grid once.
    """
    faults = Source(config, fixed).table.get("faults", [])
    if not (isinstance(faults, list) and all(isinstance(fault, dict) for fault in faults)):
        raise InputError(
            "faults: should be tables, each headed [[faults]]", Source(config, {}).file
        )
    kinds = [fault.get("kind") for fault in faults]
    if missing := [
        FAULTS[key][0] for key in varied if key in FAULTS if FAULTS[key][0] not in kinds
    ]:
        fixed = {**fixed, "faults": faults + [{"kind": kind} for kind in missing]}
    keys = {key: _config_keys(key, kinds + missing) for key in varied}
    order = sorted(varied, key=lambda key: key != "seed")
    drafts = []
    for combination in product(*map(varied.__getitem__, order)):
        values = {key: combination[order.index(key)] for key in varied}
        source = Source(config, {**fixed, **{k: values[key] for key in keys for k in keys[key]}})
        drafts.append((values, source, _problem_name(source)))
    names = dict.fromkeys(name for _, _, name in drafts)
    problems = {name: problem for name in names if (problem := _found(name))}
    cells = {}  # by name, as cells that differed only in another problem's options are now one
    for values, source, name in drafts:
        if name in problems and len(problems) > 1:
            if _is_anothers_method(name, source, problems):
                if set(varied.get("method", ())) & set(methods_of(problems[name])):
                    continue
                _leave_out("method", values, source)
            for option in _anothers_options(name, source, problems):
                _leave_out(f"options.{option}", values, source)
        folder = _folder_name(values, source, problems.get(name))
        cells[folder] = Cell(values, source, folder)
    return list(cells.values())


def _problem_name(source: Source) -> str:
    return str(source.table.get("problem", Config.model_fields["problem"].default))


def _found(name: str) -> Problem | None:
    try:
        return registry.find(name, registry.newest_revision(name))
    except InputError:
        return None  # the cell's run will say why


def _is_anothers_method(name: str, source: Source, problems: dict[str, Problem]) -> bool:
    owners = [n for n in problems if source.table.get("method") in methods_of(problems[n])]
    return bool(owners) and name not in owners


def _anothers_options(name: str, source: Source, problems: dict[str, Problem]) -> set[str]:
    """Find the given options that only another problem of the sweep has.

    An option that no problem of the sweep has is a mistake, and stays to be refused.
    """
    given = source.table.get("options")
    known = {option for problem in problems.values() for option in problem.Options.model_fields}
    foreign = known - problems[name].Options.model_fields.keys()
    return foreign & given.keys() if isinstance(given, dict) else set()


def _leave_out(dotted: str, values: dict[str, Any], source: Source) -> None:
    section, _, key = dotted.rpartition(".")
    del (source.table[section] if section else source.table)[key]
    values.update({key: NOT_TAKEN for key in values if SHORT_NAMES.get(key, key) == dotted})


def _config_keys(key: str, kinds: list[Any]) -> list[str]:
    if key not in FAULTS:
        return [SHORT_NAMES.get(key, key)]
    kind, setting = FAULTS[key]
    return [f"faults.{index}.{setting}" for index, found in enumerate(kinds) if found == kind]


def _folder_name(values: dict[str, Any], source: Source, problem: Problem | None) -> str:
    """Name a cell's folder.

    It changes with the config and the files that it names, so no stale run is ever reused.
    """
    table = dict(source.table)
    if isinstance(network := table.get("network"), dict):
        table["network"] = {key: _contents(value) for key, value in network.items()}
    if problem and isinstance(options := table.get("options"), dict):
        options, names = source.anchored(options, problem.file_options), problem.file_options
        table["options"] = {k: _contents(v) if k in names else v for k, v in options.items()}
    if parts := registry.split_file(str(table.get("problem"))):
        table["problem"] = _contents(str(parts[0])), parts[1]
    digest = sha256(json.dumps(table, sort_keys=True, default=str).encode()).hexdigest()
    return f"{folder_words(values)}_{digest[:10]}"


def folder_words(values: Mapping[str, Any]) -> str:
    """Write a cell's values as its folder's name has them."""
    words = "_".join(f"{key}-{Path(shown(value)).name}" for key, value in values.items())
    return re.sub(r"[^A-Za-z0-9._-]+", "-", words)[:100]


def _contents(value: Any) -> Any:
    """Put the digests of a source's files in place of its path. Anything else stays as it is."""
    if isinstance(value, str) and Path(value).is_absolute():
        with suppress(OSError):  # the cell's run will say why
            if digests := list(map(_digest, files_behind(value))):
                return "".join(digests) + file_and_sheet(value)[1]
    return value


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


_WILDCARD = re.compile(r"[*?\[]")
_TOPOHUB = "topohub:"


def expanded(key: str, value: Any) -> list[Any]:
    """Return the files or TopoHub networks that a value matches, or else the value itself."""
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
    """List the matching files, in the order in which people count: net2 comes before net10."""
    names = glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (it may be absolute)
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))


Labels = dict[str, dict[str, str]]  # for each key, the label of each value as it was typed

_SOURCES = ("network", "demands", "problem")


def labels_of(varied: Varied) -> Labels:
    """Give each value of each varied key a short name that still tells it apart."""
    return {key: _labels(key, values) for key, values in varied.items()}


def _labels(key: str, values: Sequence[Any]) -> dict[str, str]:
    """Name the values of one key.

    Of a path, the last part that tells it from all the others, if there is one.
    """
    texts = [shown(value) for value in values]
    labels: Sequence[str] = texts
    if key.partition(".")[0] in _SOURCES or all("/" in text for text in texts):
        backwards = [re.split(r"/|(?<=\.py):", text)[::-1] for text in texts]
        parts = zip(*backwards, strict=False)
        labels = next((part for part in parts if len(set(part)) == len(part) and all(part)), texts)
    return dict(zip(texts, labels, strict=True)) | {NOT_TAKEN: NOT_TAKEN}


def line_name(labels: Labels, keys: Sequence[str], values: Sequence[str]) -> str:
    """Name a line by its values.

    Words speak for themselves, and numbers need their key.
    """
    names = []
    for key, value in zip(keys, values, strict=True):
        label = labels[key][value]
        is_word = label[:1].isalpha() and label not in ("true", "false")
        if value != NOT_TAKEN:
            names.append(label if is_word else f"{key.removeprefix('options.')} {label}")
    return ", ".join(names)


def is_number(value: Any) -> bool:
    """Say whether a varied value can stand on an axis."""
    return type(value) in (int, float) and abs(value) < 1e300


def settings_of(varied: Varied) -> list[str]:
    """Return the keys to compare by. Seeds only repeat a setting, unless nothing else varies."""
    return [key for key in varied if key != "seed"] or ["seed"]
