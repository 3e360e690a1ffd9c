"""A run's folder: enough by itself to verify, resume, replay and report, wherever it is moved."""

import fcntl
import json
import os
import time
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import asdict, fields
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from pydantic import ValidationError

from billboard.journal import Journal
from launcher.jobs.config import to_toml
from launcher.model.errors import InputError, Rejected
from launcher.model.instance import Demands, Exclusion, Instance, LinearProgram, Network
from launcher.model.result import Result, json_chunks, parse_json
from launcher.model.settings import Config
from launcher.problems import registry

INSTANCE_FORMAT = 1
_PARTS = {"network": Network, "demands": Demands, "program": LinearProgram}


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.config = path / "config.toml"
        self.instance = path / "instance.npz"
        self.result = path / "result.json"
        self.rounds = path / "rounds.csv"
        self.incidents = path / "incidents.jsonl"
        self.log = path / "run.log"
        self.report = path / "report.html"

    def journal(self) -> Journal:
        return Journal(self.path / "journal.bin")

    @classmethod
    def create(cls, out: Path | None, config: Config, instance: Instance) -> "RunFolder":
        folder = cls(_claim(out) if out else _claim_by_date(config))
        if parts := registry.split_file(config.problem):
            (_, source), *_ = registry.user_modules(config.problem).values()
            write_atomically(folder.path / "problem.py", [source.encode()])
            config = config.model_copy(update={"problem": f"problem.py:{parts[1]}"})
        _save_instance(folder.instance, instance)
        write_atomically(folder.config, [to_toml(config).encode()])  # last, as it marks a run
        return folder

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        folder = cls(path.parent if path.name == "result.json" else path)
        for needed in (folder.config, folder.instance):
            if not needed.is_file():
                raise InputError(f"not a run folder: it has no {needed.name}", folder.path)
        return folder

    def locked(self) -> AbstractContextManager[None]:
        """Two runs in one folder would garble its journal."""
        return locking(self.instance, InputError("this run is still going on", self.path))

    def read_instance(self) -> Instance:
        try:
            with np.load(self.instance) as stored:
                plain = json.loads(stored["plain"].tobytes())
                if plain["format"] != INSTANCE_FORMAT:
                    cause = f"format {plain['format']} needs a later release"
                    raise InputError(cause, self.instance)
                paths = plain["demands"]["paths"]
                plain["demands"]["paths"] = {int(row): path for row, path in paths.items()}
                parts = {
                    part: kind(**plain[part], **_arrays_of(stored, part))
                    for part, kind in _PARTS.items()
                    if part in plain
                }
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"it is damaged ({error})", self.instance) from None
        excluded = [Exclusion(**entry) for entry in plain["excluded"]]
        return Instance(**parts, excluded=excluded, notices=plain["notices"])

    def write_result(self, result: Result) -> None:
        write_atomically(self.result, json_chunks(result))

    def read_result(self) -> Result:
        if not self.result.is_file():
            cause = "this run has no result yet; `billboard resume` continues it"
            raise InputError(cause, self.path)
        try:
            with self.result.open("rb") as file:
                stored = parse_json(file)
            if stored.get("format") != 1:
                cause = f"format {stored.get('format')} needs a later release"
                raise InputError(cause, self.result)
            return Result.model_validate(stored | {"folder": self.path})
        except ValidationError as invalid:
            error = invalid.errors()[0]
            key = ".".join(map(str, error["loc"]))
            raise Rejected(f"{self.result}: {key}: {error['msg']}") from None
        except (orjson.JSONDecodeError, AttributeError) as error:
            raise Rejected(f"{self.result} is not a result in JSON: {error}") from None


@contextmanager
def locking(path: Path, if_taken: InputError) -> Iterator[None]:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise if_taken from None
        yield
    finally:
        os.close(descriptor)


def write_atomically(path: Path, chunks: Iterable[bytes]) -> None:
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.writelines(chunks)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _claim(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
        if any(path.iterdir()):
            raise FileExistsError
        RunFolder(path).log.touch(exist_ok=False)  # of two runs at once, only one gets here
    except FileExistsError:
        raise InputError("it exists and is not empty; a run is never overwritten", path) from None
    except OSError as error:
        raise InputError(f"cannot make a run folder here: {error.strerror}", path) from None
    return path


def _claim_by_date(config: Config) -> Path:
    parts = registry.split_file(config.problem)
    name = f"{time.strftime('%Y%m%d-%H%M%S')}-{parts[1] if parts else config.problem}"
    for number in count(1):
        path = Path("runs", name if number == 1 else f"{name}-{number}")
        try:
            return _claim(path)
        except InputError:
            if not path.exists():
                raise
    raise AssertionError


def _save_instance(path: Path, instance: Instance) -> None:
    """Columns as arrays, and the rest as JSON in one more. Nothing is pickled."""
    arrays: dict[str, Any] = {}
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
