"""A study's controller. It checks and records each answer while the agents work on the next."""

import time
from collections.abc import Callable
from itertools import islice
from math import ceil
from typing import NamedTuple

from agent.loading import SeatedReferee
from agent.runtime import unpack_answer
from billboard.ledger import Ledger
from billboard.plan import Change
from billboard.updates import EpochResult
from launcher.display.formatting import duration
from launcher.engines.control import BoardHandle, Controller
from launcher.engines.progress import Progress
from launcher.model.errors import RunError
from launcher.model.instance import Instance
from launcher.model.study import Step
from launcher.runs.assembly import gather
from launcher.studies.stepwise import outcome
from launcher.studies.stepwise.kind import Kind, Scene
from launcher.studies.stepwise.measuring import Found, Routed, measure, settled
from launcher.studies.stepwise.rebuilding import answers_in_journal
from launcher.studies.stepwise.store import Record

OnStep = Callable[[Step], object]

ORDER_SECONDS = 0.001  # for an order to leave, before the launcher gets busy


class Prepared(NamedTuple):
    scene: Scene
    instance: Instance
    change: Change


class Stepper(Controller):
    """A result is on disk before the next change is ordered, and stays there until it is recorded
    and no later step is compared with it. So a kill at any moment loses nothing."""

    def __init__(self, kind: Kind, progress: Progress, on_step: OnStep | None) -> None:
        self._kind, self._job, self._store = kind, kind.job, kind.store
        self._progress, self._on_step = progress, on_step
        self.done = self._answered = self._done_at_first = self._steps_that_stand()
        self.reason = ""  # why it has ended the run early
        self._scenes, self._position = kind.scenes(), 0
        self._prepared: dict[int, Prepared] = {}
        self._earlier: Routed | None = None
        if 0 < self.done < self._store.agenda.steps:
            self._earlier = self._measure(kind.basis(self.done))[1]
        outcome.write_table(kind, [record.step for record in self._store.records()])

    def _steps_that_stand(self) -> int:
        """The billboard goes on from the journal's last epoch, and may end it differently this
        time. So the steps from that one on are done again, unless the study has ended whole."""
        store, plan = self._store, self._job.plan
        recorded = store.mend(store.agenda.steps)
        if recorded == store.agenda.steps and store.summary.exists():
            return recorded
        ledger = Ledger(plan, SeatedReferee(plan.referee))
        store.folder.journal().recover(ledger)
        store.drop_results(ledger.turn.epoch)
        return store.mend(ledger.turn.epoch)

    def started(self, board: BoardHandle) -> None:
        super().started(board)
        self._began = time.perf_counter()
        self._show_progress()

    def paused(self, board: BoardHandle, result: EpochResult) -> None:
        step = result.best.epoch
        self._answered = max(self._answered, step)
        self.catch_up()
        if len(result.answers.keys() | set(result.best.retired)) == len(self._job.plan.seats):
            self._store.keep_result(result)
        self._answered = max(self._answered, step + 1)
        if self.reason or step + 1 == self._store.agenda.steps:
            board.end()
        else:
            board.change(self._prepare(step + 1).change)
            board.later(ORDER_SECONDS, self.catch_up)
        self._show_progress()

    def catch_up(self) -> None:
        while self.done < self._answered and not self.reason:
            self._record(self.done)
        self._prepared = {step: each for step, each in self._prepared.items() if step >= self.done}
        if self.done + 1 < self._store.agenda.steps:
            self._prepare(self.done + 1)

    def _record(self, step: int) -> None:
        record, routed = self._measure(step)
        self._store.append(record)
        outcome.add_row(self._kind, record.step)
        self.done, basis = step + 1, self._kind.basis(step + 1)
        self._earlier = routed if basis == step else self._earlier
        for needless in {step, self._kind.basis(step)} - {basis}:
            self._store.drop_result(needless)
        try:
            if self._on_step:
                self._on_step(record.step)
        except StopIteration:
            self.reason = "on_step asked for that"

    def _measure(self, step: int) -> tuple[Record, Routed | None]:
        scene, instance, _ = self._prepare(step)
        return measure(self._job, scene, instance, self._found(step), self._earlier)

    def _found(self, step: int) -> Found:
        """The slow way is for an agent that died before it was asked, and for a power cut."""
        if result := self._store.kept_result(step):
            answers = {seat: unpack_answer(packed) for seat, packed in result.answers.items()}
            findings = gather(self._job.plan, result.best, answers.__getitem__)
            return Found(result.best, findings, result.rounds, result.seconds)
        rebuilt = answers_in_journal(self._job, self._store.folder.journal())
        if found := next((found for found in rebuilt if found.best.epoch == step), None):
            return found
        raise RunError(f"{self._store.folder.path}: the journal is damaged before step {step}")

    def _prepare(self, step: int) -> Prepared:
        if step not in self._prepared:
            if step < self._position:
                self._scenes, self._position = self._kind.scenes(), 0
            scene = next(islice(self._scenes, step - self._position, None))
            instance, self._position = settled(self._job, scene), step + 1
            change = self._job.change(step, instance)._replace(rewinds=self._kind.rewinds)
            self._prepared[step] = Prepared(scene, instance, change)
        return self._prepared[step]

    def _show_progress(self) -> None:
        kind, steps, reached = self._kind, self._store.agenda.steps, self._answered
        number, last = min(reached + 1, steps) - kind.rewinds, steps - kind.rewinds
        heading = [f"{kind.noun} {number:,} of {last:,}" if number else "the intact network"]
        if (made := reached - self._done_at_first) > 1:
            left = (time.perf_counter() - self._began) / made * (steps - reached)
            heading.append(f"about {duration(ceil(left))} left")
        self._progress.status.heading = heading
