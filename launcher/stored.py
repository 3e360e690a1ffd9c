"""A folder that holds a run or a study, with all that a command can do to either."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from launcher.engines.progress import Progress
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import FinishedRun
from launcher.model.result_json import json_chunks
from launcher.report import write_report
from launcher.report.summary import omissions, proof_in_words, summarise
from launcher.runs.run import carry_on
from launcher.runs.verification import verified

if TYPE_CHECKING:
    from launcher.studies.stepwise.kind import Kind


class Printout(NamedTuple):
    """What a command has to say, for people and as JSON. Only the form that is wanted is made."""

    status: str
    lines: Callable[[], list[str]]
    json: Callable[[], Iterable[bytes]]


class StoredRun:
    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder

    def resume(self, overrides: Mapping[str, Any], progress: Progress) -> Printout:
        """Go on from where the journal ends."""
        return run_printout(carry_on(self.folder.path, overrides, progress))

    def verify(self) -> Printout:
        """Check what the folder claims, or raise Rejected."""
        run = verified(self.folder.path)
        shown = {"objective", "bound", "gap", "bound_checked", "status", "dead", "excluded"}
        facts = run.result.model_dump(include=shown)
        return _verdict(facts, [proof_in_words(run), *omissions(run)])

    def report(self) -> None:
        """Write the report and the tables again."""
        write_report(verified(self.folder.path))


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
        return _verdict({"status": study.status, "steps": steps}, [*study.verdict, rebuilt])

    def report(self) -> None:
        from launcher.studies.api import reopen
        from launcher.studies.stepwise.outcome import write_again

        write_again(reopen(self.folder.path))


def open_folder(path: Path) -> StoredRun | StoredStudy:
    """Open whatever a folder holds, or raise InputError."""
    folder = RunFolder.open(path)
    return StoredStudy(folder) if folder.is_of_study else StoredRun(folder)


def run_printout(run: FinishedRun) -> Printout:
    """Say how a run has ended."""
    result = run.result
    return Printout(
        result.status, lambda: summarise(run), lambda: json_chunks(result, run.is_compact)
    )


def study_printout(kind: "Kind", progress: Progress) -> Printout:
    """Take a study to its end, and say how it went."""
    from launcher.studies.stepwise import outcome, stepper

    study = stepper.finish(kind, progress)
    return Printout(
        study.status,
        lambda: outcome.summarise(kind, study),
        lambda: [study.model_dump_json(indent=1).encode(), b"\n"],
    )


def _verdict(facts: dict[str, Any], lines: list[str]) -> Printout:
    text = json.dumps({"verified": True} | facts).encode()
    return Printout(facts["status"], lambda: lines, lambda: [text, b"\n"])
