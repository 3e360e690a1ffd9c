"""What a sweep keeps of each run: one row of sweep.csv."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import ValidationError

from launcher.jobs.folder import RunFolder, write_atomically
from launcher.model.errors import Rejected
from launcher.model.result import Record, Result
from launcher.problems.common.checks import require, require_same
from launcher.report.convergence import read_rounds
from launcher.runs.verification import verified, with_files_checked
from launcher.studies.sweep.grid import NOT_TAKEN, Cell, Varied, folder_words, shown

ONE_PERCENT = 0.01
MEASURED = {"traffic_lost", "shortest_path_lost", "restored_seconds", "disturbed"}  # with packets


class CellOutcome(Record):
    status: Literal["converged", "stopped", "failed"]
    objective: float | None = None
    bound: float | None = None
    proven_gap: float | None = None
    rounds: int | None = None
    seconds: float | None = None  # of the rounds, on the clock that the next field names
    clock_kind: Literal["real", "simulated"] | None = None
    rounds_to_1pct: int | None = None
    seconds_to_1pct: float | None = None
    messages: int | None = None
    bytes: int | None = None
    faults_fired: int | None = None
    wall_seconds: float | None = None
    reason: str | None = None  # why it stopped short or failed
    claimed_gap: float | None = None  # in place of a proven one, if the problem checks no bound
    left_out: int = 0
    dead: int = 0
    traffic_lost: float | None = None  # this and the next three are of live emulations only
    shortest_path_lost: float | None = None
    restored_seconds: float | None = None
    disturbed: bool | None = None

    @classmethod
    def of(cls, result: Result, folder: RunFolder) -> Self:
        rounds, simulated = read_rounds(folder.rounds), result.seconds.simulated
        # What was proven before the last event, or before a death, is about another instance.
        changes = [event.at_round for event in result.events]
        changes += [i.round for i in result.incidents if result.dead and i.kind != "restart"]
        within = (rounds["gap"] <= ONE_PERCENT) & (rounds["round"] >= max(changes, default=0))
        first = int(np.argmax(within)) if within.any() else None
        return cls(
            **result.model_dump(
                include={"status", "objective", "bound", "rounds", "messages", "bytes"}
            ),
            proven_gap=result.gap if result.bound_checked else None,
            claimed_gap=None if result.bound_checked else result.gap,
            left_out=len(result.excluded),
            dead=len(result.dead),
            seconds=rounds["seconds"].max(initial=0),
            clock_kind="real" if simulated is None else "simulated",
            rounds_to_1pct=None if first is None else int(rounds["round"][first]),
            seconds_to_1pct=None if first is None else rounds["seconds"][first],
            faults_fired=sum(result.faults.values()),
            wall_seconds=round(result.seconds.total, 3),
            reason=result.reason or None,
        )

    @property
    def gap(self) -> float | None:
        return self.claimed_gap if self.proven_gap is None else self.proven_gap

    def caveats(self) -> list[str]:
        """Return what the figures of this run are not about."""
        found = {
            "an unchecked bound": self.claimed_gap is not None,
            "dead agents": self.dead,
            "input left out": self.left_out,
            "a machine too busy for its packets": self.disturbed,
        }
        return [caveat for caveat, applies in found.items() if applies]

    @classmethod
    def stored_in(cls, cell: Path) -> Self | None:
        try:
            return cls.model_validate_json((cell / "outcome.json").read_bytes())
        except (OSError, ValidationError):
            return None

    def store_in(self, cell: Path) -> None:
        write_atomically(cell / "outcome.json", [self.model_dump_json(indent=2).encode()])


class Finished(NamedTuple):
    cell: Cell
    outcome: CellOutcome


def grouped(
    varied: Varied, keys: list[str], finished: list[Finished]
) -> dict[tuple[str, ...], list[Finished]]:
    """Return the runs of each mix of some keys' values, in the order in which those were given."""
    groups: dict[tuple[str, ...], list[Finished]] = {}
    for run in finished:
        groups.setdefault(tuple(shown(run.cell.values[key]) for key in keys), []).append(run)
    orders = [[*map(shown, varied[key]), NOT_TAKEN] for key in keys]
    return dict(sorted(groups.items(), key=lambda group: list(map(list.index, orders, group[0]))))


def samples_of(runs: Iterable[Finished], field: str) -> list[float]:
    """Return one figure of each of the runs that have it."""
    return [value for run in runs if (value := getattr(run.outcome, field)) is not None]


def verified_runs(out: Path) -> int:
    """Check each run of a sweep against its row, and count them. Raises Rejected on a flaw."""
    with (out / "sweep.csv").open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = list(csv.DictReader(file, restval=""))
    runs = 0
    for number, row in enumerate(rows):
        try:
            require_same("cell", row.pop("cell", None), str(number))
            runs += _check_row(out, row)
        except Rejected as error:
            raise Rejected(f"sweep.csv, cell {number}: {error}") from None
    return runs


def _check_row(out: Path, row: dict[str, str]) -> bool:
    """Check a row of sweep.csv, and say whether it had a run to check."""
    cell = out / "cells" / Path(row.pop("folder", "") or "none").name
    if (stored := CellOutcome.stored_in(cell)) is None:
        require(row.get("status") == "failed", "its run is not in cells/")
        return False
    run = with_files_checked(verified(cell))
    known = CellOutcome.of(run.result, run.folder)
    for field in stored.model_fields_set - MEASURED:
        require_same(f"{field} in outcome.json", getattr(stored, field), getattr(known, field))
    for field in row.keys() & CellOutcome.model_fields.keys():
        value = getattr(stored, field)
        require_same(field, row.pop(field), "" if value is None else str(value))
    words = folder_words({key: value or NOT_TAKEN for key, value in row.items()})
    require(cell.name.rpartition("_")[0] == words, f"its values are not those of {cell.name}")
    return True
