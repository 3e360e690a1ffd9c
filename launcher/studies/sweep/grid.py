"""From `--vary` options to the cells of a sweep, each with a config of its own."""

import json
import re
from collections.abc import Mapping, Sequence
from hashlib import file_digest, sha256
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from launcher.jobs.config import SHORT_NAMES, Source, parse_assignment
from launcher.jobs.methods import methods_of
from launcher.model.errors import InputError
from launcher.model.settings import Config
from launcher.problems import registry
from launcher.problems.interface import Problem
from launcher.studies.sweep.patterns import expanded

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
    """A value as it would be typed."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def parse_varied(options: Sequence[str]) -> Varied:
    """KEY=V1,V2,... A comma within quotes or brackets belongs to its value."""
    varied: Varied = {}
    for option in options:
        key, _, listed = option.partition("=")
        key = key.strip().lower().replace("-", "_")
        texts = [text.strip() for text in _VALUE.findall(listed) if text.strip()]
        if not key or not texts:
            raise InputError(f"--vary expects KEY=V1,V2,..., not {option!r}")
        if SHORT_NAMES.get(key, key) in (SHORT_NAMES.get(other, other) for other in varied):
            raise InputError(f"{key} is varied twice; list all its values in one --vary")
        typed = [parse_assignment(f"{key}={text}")[1] for text in texts]
        values = [value for pattern in typed for value in expanded(key, pattern)]
        varied[key] = [value for at, value in enumerate(values) if value not in values[:at]]
    return varied


def cells_of(config: Path, varied: Varied, fixed: Mapping[str, Any]) -> list[Cell]:
    """Seeds change slowest, so that a sweep cut short has covered the whole grid once."""
    faults = Source(config, fixed).table.get("faults", [])
    if not (isinstance(faults, list) and all(isinstance(fault, dict) for fault in faults)):
        raise InputError("faults: should be tables, each headed [[faults]]", config)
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
                if set(varied.get("method", ())) & set(methods_of(name, problems[name])):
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
    owners = [n for n in problems if source.table.get("method") in methods_of(n, problems[n])]
    return bool(owners) and name not in owners


def _anothers_options(name: str, source: Source, problems: dict[str, Problem]) -> set[str]:
    """An option that no problem of the sweep has is a mistake, and stays to be refused."""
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
    """It changes with the config and the files that it names, so no stale run is ever reused."""
    table = dict(source.table)
    if isinstance(network := table.get("network"), dict):
        table["network"] = {key: _contents(value) for key, value in network.items()}
    if problem and isinstance(options := table.get("options"), dict):
        options, names = source.anchored(options, problem.file_options), problem.file_options
        table["options"] = {k: _contents(v) if k in names else v for k, v in options.items()}
    if parts := registry.split_file(str(table.get("problem"))):
        table["problem"] = _contents(str(parts[0])), parts[1]
    digest = sha256(json.dumps(table, sort_keys=True, default=str).encode()).hexdigest()
    words = "_".join(f"{key}-{Path(shown(value)).name}" for key, value in values.items())
    return f"{re.sub(r'[^A-Za-z0-9._-]+', '-', words)[:100]}_{digest[:10]}"


def _contents(value: Any) -> Any:
    """A file's digest in place of its path. What is no readable file stays as it is."""
    if isinstance(value, str) and (path := Path(value)).is_absolute():
        try:
            if path.is_file():
                with path.open("rb") as file:
                    return file_digest(file, "sha256").hexdigest()
        except OSError:
            pass  # the cell's run will say why
    return value
