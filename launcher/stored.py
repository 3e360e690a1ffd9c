"""A folder that holds a run, a study or a sweep, with all that a command can do to it."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from launcher.engines.progress import Progress
from launcher.jobs.folder import RunFolder, write_atomically
from launcher.jobs.job import FinishedRun, Job
from launcher.model.errors import InputError
from launcher.model.result_json import json_chunks
from launcher.report import write_report
from launcher.report.summary import conclude, summarise, warnings_of
from launcher.runs.run import carry_on
from launcher.runs.verification import rounds_table, verified, with_files_checked

if TYPE_CHECKING:
    from launcher.studies.stepwise.kind import Kind


class Printout(NamedTuple):
    """What a command has to say, for people and as JSON. Only the form that is wanted is made."""

    status: str
    lines: Callable[[], list[str]]
    json: Callable[[], Iterable[bytes]]
    warnings: Sequence[str] = ()  # which the lines have, and the JSON may not


class StoredRun:
    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder

    def resume(self, overrides: Mapping[str, Any], progress: Progress) -> Printout:
        """Go on from where the journal ends."""
        return run_printout(carry_on(self.folder.path, overrides, progress))

    def verify(self) -> Printout:
        """Check what the folder claims, or raise Rejected."""
        run = with_files_checked(verified(self.folder.path))
        shown = {"objective", "bound", "gap", "bound_checked", "status", "dead", "excluded"}
        facts = run.result.model_dump(include=shown)
        agree = "The folder's tables agree with this answer."
        return _verdict(facts, lambda: [*conclude(run)._replace(remarks=[]).lines(), agree])

    def report(self) -> Path:
        """Check the answer, write its tables and its report again, and return the report."""
        with self.folder.locked():
            run = verified(self.folder.path)
            if lines := rounds_table(run):
                write_atomically(self.folder.rounds, lines)
            write_report(run)
        return self.folder.report


class StoredStudy:
    """It has the methods of `StoredRun`, and loads the code for studies only when one is called."""

    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder

    def resume(self, overrides: Mapping[str, Any], progress: Progress) -> Printout:
        from launcher.studies.api import reopen

        return study_printout(reopen(self.folder.path, overrides), progress)

    def verify(self) -> Printout:
        from launcher.studies.api import verify_study

        study = verify_study(self.folder.path)
        steps = len(study.steps)
        rebuilt = f"Rebuilt {steps:,} answers from the journal, and the tables agree with them."
        return _verdict({"status": study.status, "steps": steps}, lambda: [*study.verdict, rebuilt])

    def report(self) -> Path:
        from launcher.studies.api import reopen
        from launcher.studies.stepwise.stepper import write_again

        with self.folder.locked():
            write_again(reopen(self.folder.path))
        return self.folder.report


class StoredSweep:
    """It can be verified. The command that made it is what continues it and writes its report."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def resume(self, overrides: Mapping[str, Any], progress: Progress) -> Printout:
        raise InputError("this is a sweep; the same `billboard sweep` continues it", self.path)

    def verify(self) -> Printout:
        from launcher.studies.sweep.outcome import verified_runs

        runs = verified_runs(self.path)
        line = f"Checked {runs:,} runs, and sweep.csv agrees with them."
        return _verdict({"runs": runs}, lambda: [line])

    def report(self) -> Path:
        raise InputError("this is a sweep; the same `billboard sweep` reports it again", self.path)


def open_folder(path: Path) -> StoredRun | StoredStudy | StoredSweep:
    """Open whatever a folder holds, or raise InputError."""
    if (path / "sweep.csv").is_file():
        return StoredSweep(path)
    folder = RunFolder.open(path)
    return StoredStudy(folder) if folder.is_of_study else StoredRun(folder)


def draw_letters(path: Path, rounds: str) -> Path:
    """Write the page of a run's letters in some rounds, given as "7" or "7-12", and return it."""
    from launcher.report import letters

    match = re.fullmatch(r"\s*(\d{1,18})(?:\s*(?:-|:|,|\.\.)\s*(\d{1,18}))?\s*", rounds)
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
        raise InputError(f"--letters takes rounds from 1 on, as in 7-12, and not {rounds!r}")
    folder = RunFolder.open(path)
    span = int(match[1]), int(match[2] or match[1])
    return letters.write_page(Job.to_read(folder), folder, span)


def run_printout(run: FinishedRun) -> Printout:
    """Say how a run has ended."""
    result = run.result
    return Printout(
        result.status,
        lambda: summarise(run),
        lambda: json_chunks(result, run.is_compact),
        warnings_of(run),
    )


def study_printout(kind: "Kind", progress: Progress) -> Printout:
    """Take a study to its end, and say how it went."""
    from launcher.studies.stepwise import page, stepper

    study = stepper.finish(kind, progress)
    return Printout(
        study.status,
        lambda: page.summarise(kind, study),
        lambda: [study.model_dump_json(indent=1).encode(), b"\n"],
    )


def _verdict(facts: dict[str, Any], lines: Callable[[], list[str]]) -> Printout:
    text = json.dumps({"verified": True} | facts).encode()
    return Printout("verified", lines, lambda: [text, b"\n"])
