"""Checking a study again. No routing is kept, so the agents redo their steps from the journal."""

from codecs import BOM_UTF8
from collections.abc import Iterator
from itertools import zip_longest
from math import isclose
from pathlib import Path

import numpy as np

from agent.loading import SeatedReferee
from agent.runtime import Agent
from billboard import wire
from billboard.briefing import Briefing
from billboard.channels import Channels
from billboard.journal import Journal
from billboard.ledger import Best, Ledger
from launcher.jobs.job import Job, users_code
from launcher.model.errors import Rejected
from launcher.model.study import Study
from launcher.problems.common.checks import require
from launcher.problems.interface import Findings
from launcher.runs.assembly import gather
from launcher.runs.history import forget_steps
from launcher.runs.run import explained
from launcher.studies.stepwise import outcome
from launcher.studies.stepwise.kind import Kind
from launcher.studies.stepwise.measuring import Effort, measure, settled
from launcher.studies.stepwise.store import Record

TOLERANCE = 1e-9


def verified(kind: Kind) -> Study:
    """Raises Rejected unless every step passes its check, and the tables say what it found."""
    job, store, earlier = kind.job, kind.store, None
    study = store.require_summary()
    stages = _stages(job, store.folder.journal())
    with explained(store.folder):
        for stated, scene in zip(store.records(), kind.scenes(), strict=False):
            best, findings, effort = next(stages, (None, None, None))
            if best is None or findings is None or effort is None or best.epoch != scene.step:
                raise Rejected(f"the journal has no answer for {scene.label}")
            instance = settled(job, scene)
            found, routed = measure(job, scene, instance, best, findings, effort, earlier)
            _require_alike(stated, found)
            earlier = routed if kind.basis(scene.step + 1) == scene.step else earlier
    known = outcome.of(kind, study.reason, study.faults, study.seconds)
    for field, value in known:
        # The words of the verdict may differ from one release to the next.
        same = field == "verdict" or getattr(study, field) == value
        require(same, f"{store.summary.name} does not have the {field} that the steps show")
    _require_lines(kind.table, outcome.table_lines(kind, known.steps))
    if known.peaks:
        _require_lines(store.folder.path / outcome.PEAKS, outcome.peak_lines(kind, known))
    return known


def _stages(job: Job, journal: Journal) -> Iterator[tuple[Best, Findings, Effort]]:
    """The answer at the end of each epoch that has one."""
    ledger = Ledger(job.plan, SeatedReferee(job.plan.referee))
    briefing, seconds = Briefing(ledger, Channels(job.plan)), 0.0
    state = ledger.state
    agents = [Agent(briefing.welcome(seat)) for seat in range(len(job.plan.seats))]

    def stage() -> Iterator[tuple[Best, Findings, Effort]]:
        if ledger.is_answered:
            best, start = state.best, ledger.start
            findings = gather(job.plan, best, lambda seat: agents[seat].answer(best.kept[seat]))
            yield best, findings, Effort(ledger.turn.round - start.round, seconds - start.seconds)

    for closing, tally in journal.records():
        if closing.change:
            yield from stage()
        for seat, ticks in ledger.steps_of(closing).items():
            for tick in ticks:
                turn = wire.unpack(briefing.turn(seat, state.turns[tick]))
                with users_code(job.config):
                    agents[seat].step(tick, turn, tick, briefing.kept(seat))
        ledger.close(closing)
        forget_steps(ledger)
        seconds = tally.seconds
    yield from stage()


def _require_alike(stated: Record, found: Record) -> None:
    label = found.step.label
    for (field, value), (_, known) in zip(stated.step, found.step, strict=True):
        is_near = isinstance(value, float) and isinstance(known, float)
        is_near = is_near and isclose(value, known, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
        require(value == known or is_near, f"for {label}, {field} is {known}, and not {value}")
    for value, known in zip(stated[1:], found[1:], strict=True):
        same = value.shape == known.shape and np.allclose(value, known, TOLERANCE, 0)
        require(same, f"the loads that are recorded for {label} are not those of its answer")


def _require_lines(path: Path, expected: Iterator[bytes]) -> None:
    text = path.read_bytes().removeprefix(BOM_UTF8) if path.exists() else b""
    pairs = zip_longest(text.splitlines(), b"".join(expected).splitlines())
    for number, (stated, known) in enumerate(pairs, 1):
        if stated != known:
            cause = "it differs from the recorded steps; `billboard report` writes it again"
            raise Rejected(f"{path.name}, line {number}: {cause}")
