"""Taking a study from where its folder ends to its outcome."""

import time
from collections.abc import Callable, Iterator
from itertools import islice
from math import ceil
from pathlib import Path

from billboard.plan import Change, Steering
from billboard.steering import Stage
from launcher.display.formatting import duration
from launcher.engines.helm import Helm, Pilot
from launcher.engines.progress import Progress
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.model.errors import ConfigKeyError, RunError
from launcher.model.flows import Flows
from launcher.model.instance import Instance
from launcher.model.settings import Config
from launcher.model.study import Step, Study
from launcher.problems.interface import Problem
from launcher.runs.assembly import count_faults, findings_of
from launcher.runs.run import execute, started, working_in
from launcher.studies.stepwise import outcome
from launcher.studies.stepwise.kind import Kind
from launcher.studies.stepwise.measuring import Effort, Routed, measure, settled
from launcher.studies.stepwise.store import Agenda, Entry, Store, packed_changes

OnStep = Callable[[Step], object]


def require_fit(config: Config, problem: Problem) -> None:
    if not problem.follows_events(config):
        what = f"{config.problem} with method {config.method!r}"
        raise ConfigKeyError(
            ("method",), f"{what} cannot follow changes; the fast flow methods can"
        )
    if config.events:
        raise ConfigKeyError(("events", 0), "a study makes its own changes, and takes no events")
    if config.clock.mode == "free":
        raise ConfigKeyError(("clock", "mode"), "a study needs 'lockstep' or 'deadline'")


def create(job: Job, out: Path | None, agenda: Agenda, entries: Iterator[Entry]) -> Store:
    try:
        changes = packed_changes(agenda, entries)
        return Store(RunFolder.create(out, job.config, job.instance, changes))
    except OSError as error:
        raise RunError(f"cannot write the study's folder: {error.strerror}") from None


def finish(kind: Kind, progress: Progress, on_step: OnStep | None = None) -> Study:
    store, folder = kind.store, kind.store.folder
    job = kind.job.steered(Steering(store.agenda.rounds, store.agenda.seconds))
    with working_in(folder, progress):
        pilot, reason, faults = _Stepper(kind, progress, on_step), "", {}
        seconds = 0.0
        if pilot.done < store.agenda.steps:
            store.summary.unlink(missing_ok=True)
            with started(job, folder, progress):
                execution = execute(job, folder, progress, pilot)
            reason = pilot.reason or execution.outcome.reason
            faults = count_faults(job, execution.outcome.tally, execution.incidents)
        elif store.summary.exists():
            progress.say("this study is already complete")
            stored = store.require_summary()
            faults, seconds = stored.faults, stored.seconds
        if not pilot.done and progress.interrupted:
            raise KeyboardInterrupt
        if not pilot.done:
            raise RunError(f"the study ended before its first answer: {reason}")
        with progress.catching_interrupts():
            study = outcome.of(kind, reason, faults, seconds or progress.seconds()["total"])
            outcome.write(kind, study)
        if pilot.done == store.agenda.steps:
            store.drop_flows()
    return study


class _Stepper(Pilot):
    """A step is recorded before the next is ordered. So a resumed run is either at a step that has
    no record, or pauses once more at the last one that has."""

    def __init__(self, kind: Kind, progress: Progress, on_step: OnStep | None) -> None:
        self._kind, self._job, self._store = kind, kind.job, kind.store
        self._progress, self._on_step = progress, on_step
        self.done = self._done_at_first = self._store.mend()
        self.reason = ""
        self._scenes, self._earlier = kind.scenes(), None
        for scene in islice(self._scenes, self.done):
            if scene.step == kind.basis(self.done) and (flows := self._kept(scene.step)):
                self._earlier = Routed(flows, scene.instance.demands.amount)
        self._turn_page()
        outcome.write_table(kind, [record.step for record in self._store.records()])

    def _kept(self, step: int) -> Flows | None:
        return self._store.kept_flows(step) if self.done < self._store.agenda.steps else None

    def _turn_page(self) -> None:
        self._scene = next(self._scenes, None)
        self._instance = self._scene and settled(self._job, self._scene)

    def started(self, helm: Helm) -> None:
        super().started(helm)
        self._began = time.perf_counter()
        self._show_progress()

    def paused(self, helm: Helm, stage: Stage) -> None:
        if (epoch := stage.best.epoch) > self.done:
            raise RunError(f"{self._store.folder.path}: steps.bin lacks steps that the journal has")
        if epoch == self.done:
            self._record(stage)
        if self._instance is None or self.reason:
            helm.end()
        elif epoch + 1 == self.done:
            helm.change(self._change(self.done, self._instance))
        else:  # a power cut has cost the journal its end, so the agents go over those steps again
            scene = next(islice(self._kind.scenes(), epoch + 1, None))
            helm.change(self._change(scene.step, settled(self._job, scene)))

    def _change(self, step: int, instance: Instance) -> Change:
        return self._job.change(step, instance)._replace(rewinds=self._kind.rewinds)

    def _record(self, stage: Stage) -> None:
        job, scene, instance = self._job, self._scene, self._instance
        assert scene is not None and instance is not None
        findings = findings_of(job, self._store.folder, stage.best, stage.answers)
        effort = Effort(stage.rounds, stage.seconds)
        record, routed = measure(job, scene, instance, stage.best, findings, effort, self._earlier)
        if self._kind.basis(scene.step + 1) == scene.step and routed:
            self._earlier = routed
            self._store.keep_flows(scene.step, routed.flows)
        self._store.append(record)
        outcome.add_row(self._kind, record.step)
        self.done += 1
        self._turn_page()
        self._show_progress()
        try:
            if self._on_step:
                self._on_step(record.step)
        except StopIteration:
            self.reason = "on_step asked for that"

    def _show_progress(self) -> None:
        kind, steps, made = self._kind, self._store.agenda.steps, self.done - self._done_at_first
        number, last = min(self.done + 1, steps) - kind.rewinds, steps - kind.rewinds
        heading = [f"{kind.noun} {number:,} of {last:,}" if number else "the intact network"]
        if made > 1:
            left = (time.perf_counter() - self._began) / made * (steps - self.done)
            heading.append(f"about {duration(ceil(left))} left")
        self._progress.status.heading = heading
