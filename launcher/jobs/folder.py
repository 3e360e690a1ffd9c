"""A run's folder: enough by itself to verify, resume, replay and report, wherever it is moved."""

import fcntl
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

import orjson
from pydantic import ValidationError

from billboard.journal import Journal
from launcher.jobs import instance_file
from launcher.jobs.config import to_toml
from launcher.model import flows_file
from launcher.model.errors import InputError, Rejected, RunError, require_known
from launcher.model.instance import Instance
from launcher.model.result import Result
from launcher.model.result_json import json_chunks, parse_json
from launcher.model.settings import Config
from launcher.problems import registry


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.config = path / "config.toml"
        self.instance = path / "instance.npz"
        self.result = path / "result.json"
        self.rounds = path / "rounds.csv"
        self.incidents = path / "incidents.jsonl"
        self.injected = path / "injected.toml"
        self.log = path / "run.log"
        self.changes = path / "changes.bin"  # only a series or a study of failures has it
        self.report = path / "report.html"
        self.slurm_job = path / "slurm-job.json"

    @property
    def is_of_study(self) -> bool:
        return self.changes.exists()

    def require_one_run(self) -> None:
        if self.is_of_study:
            remedy = "from Python, use resume_study and verify_study"
            raise InputError(f"this is a study, and not one run; {remedy}", self.path)

    def journal(self) -> Journal:
        return Journal(self.path / "journal.bin")

    @classmethod
    def create(
        cls,
        out: Path | None,
        config: Config,
        instance: Instance,
        changes: Iterable[bytes] | None = None,
    ) -> "RunFolder":
        try:
            folder = cls(claim(out, config))
            if parts := registry.split_file(config.problem):
                (_, source), *_ = registry.user_modules(config.problem).values()
                write_atomically(folder.path / "problem.py", [source.encode()])
                config = config.model_copy(update={"problem": f"problem.py:{parts[1]}"})
            instance_file.write(folder.instance, instance)
            if changes is not None:
                write_atomically(folder.changes, changes)
            write_atomically(folder.config, [to_toml(config).encode()])  # last, as it marks a run
        except OSError as error:
            raise RunError(f"cannot write the run folder: {error.strerror}") from None
        return folder

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        folder = cls(path.parent if path.name == "result.json" else path)
        for needed in (folder.config, folder.instance):
            if not needed.is_file():
                raise InputError(f"not a run folder: it has no {needed.name}", folder.path)
        return folder

    def is_of_requeued_job(self) -> bool:
        """Say whether Slurm has started this job again, and its earlier start made this folder."""
        with suppress(OSError):
            if os.environ.get("SLURM_RESTART_COUNT", "0") != "0":
                return self.slurm_job.read_bytes() == _slurm_job()
        return False

    def locked(self) -> AbstractContextManager[None]:
        """Hold the folder for this command alone.

        Two runs in one folder would garble its journal.
        """
        return locking(self.instance, InputError("this run is still going on", self.path))

    def read_instance(self) -> Instance:
        return instance_file.read(self.instance)

    def write_result(self, result: Result, compact: bool = False) -> None:
        if compact:
            with replacing(self.path / flows_file.NAME) as file:
                flows_file.write(file, result.flows)
        write_atomically(self.result, json_chunks(result, compact))

    def read_result(self) -> Result:
        self.require_one_run()
        if not self.result.is_file():
            cause = "this run has no result yet; `billboard resume` continues it"
            raise InputError(cause, self.path)
        try:
            with self.result.open("rb") as file:
                stored = parse_json(file)
            require_known("format", stored.get("format"), 1, self.result)
            return Result.model_validate(stored | {"folder": self.path})
        except ValidationError as invalid:
            error = invalid.errors()[0]
            key = ".".join(map(str, error["loc"]))
            raise Rejected(f"{self.result}: {key}: {error['msg']}") from None
        except (orjson.JSONDecodeError, AttributeError) as error:
            raise Rejected(f"{self.result} is not a result in JSON: {error}") from None


@contextmanager
def locking(path: Path, if_taken: InputError) -> Iterator[None]:
    """NFS grants an exclusive lock only on a file that is open for writing."""
    if path.is_dir():
        descriptor = os.open(path.with_name(f".{path.name}.lock"), os.O_RDWR | os.O_CREAT, 0o666)
    else:
        descriptor = os.open(path, os.O_RDWR if os.access(path, os.W_OK) else os.O_RDONLY)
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
    """Write a file so that a reader finds all of it or none."""
    with replacing(path) as file:
        file.writelines(chunks)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the path's place only once it is whole."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _slurm_job() -> bytes:
    return orjson.dumps({"format": 1, "job": os.environ.get("SLURM_JOB_ID")})


def claim(out: Path | None, config: Config, prefix: str = "") -> Path:
    """Make the folder that a command writes to. Without `out`, it is a new one under runs/."""
    return _claim(out) if out else _claim_by_date(config, prefix)


def _claim(path: Path) -> Path:
    folder = RunFolder(path)
    try:
        if folder.is_of_requeued_job() and not folder.config.exists():  # cut short in the making
            return path
        path.mkdir(parents=True, exist_ok=True)
        if any(path.iterdir()):
            raise FileExistsError
        folder.log.touch(exist_ok=False)  # of two runs at once, only one gets here
        if "SLURM_JOB_ID" in os.environ:
            folder.slurm_job.write_bytes(_slurm_job())
    except FileExistsError:
        raise InputError("it exists and is not empty; a run is never overwritten", path) from None
    except OSError as error:
        raise InputError(f"cannot make a run folder here: {error.strerror}", path) from None
    return path


def _claim_by_date(config: Config, prefix: str) -> Path:
    parts = registry.split_file(config.problem)
    name = f"{time.strftime('%Y%m%d-%H%M%S')}-{prefix}{parts[1] if parts else config.problem}"
    for number in count(1):
        path = Path("runs", name if number == 1 else f"{name}-{number}")
        try:
            return _claim(path)
        except InputError:
            if not path.exists():
                raise
    raise AssertionError
