"""The link between a running job and a testbed.

The traffic starts once the agents have proven their first answer. From then on, each answer that
an agent posts goes to the senders, and the agents hear of each event when it has been detected.
An injection is timed by the traffic's seconds, and an injected event befalls the real wires.
"""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from agent.runtime import unpack_answer
from billboard.state import Best
from billboard.updates import CurrentAnswer, EpochResult, Held
from launcher.engines.control import BoardHandle
from launcher.engines.injector import Injector
from launcher.engines.progress import Progress
from launcher.jobs import events, injections
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job, users_code
from launcher.model.errors import InputError
from launcher.model.flows import Flows
from launcher.model.instance import Instance
from launcher.model.result import Result
from launcher.model.settings import LiveSettings
from launcher.problems.interface import Traffic
from launcher.runs.answers import gather, result_of
from launcher.testbed import wiring
from launcher.testbed.live.script import Script, moments_of
from launcher.testbed.measuring import Testbed
from launcher.testbed.trial import LiveCounters

WAIT_FOR_MORE_POSTS = 0.002  # seconds, so that the posts of one tick are passed on together
INJECTION_SECONDS = 0.05  # ahead, so that an event is in the journal by its time
LEAST_SECONDS_LEFT = 0.2  # of the traffic, once an injection has been detected


def traffic_of(job: Job, instance: Instance, result: Result) -> Traffic:
    """Ask the problem what to send for a result. A refusal sends nothing."""
    with users_code(job.config):
        traffic = job.problem.traffic(instance, result)
    return traffic or Traffic(Flows.from_json([]), instance.network.capacity)


class LiveController(Injector):
    def __init__(
        self,
        job: Job,
        folder: RunFolder,
        progress: Progress,
        settings: LiveSettings,
        testbed: Testbed,
    ) -> None:
        super().__init__(job, folder, progress)
        self._settings, self._testbed = settings, testbed
        self._read_moments()
        self._reported = 0  # the epochs that the agents have been told of
        self._injected_at = 0.0
        self._answers: dict[int, tuple[int, Any]] = {}  # by seat: its epoch, its answer
        self._best = Best()
        self._start, self._is_steering = 0.0, False
        self._counters: LiveCounters | None = None
        self.script: Script | None = None
        self.lag = 0.0  # the most by which the agents were told of an event too late

    def _read_moments(self) -> None:
        job, self._moments = self.job, moments_of(self.job)
        with users_code(job.config):
            later = [job.problem.after_events(m.instance, job.config) for m in self._moments[1:]]
        self._instances = [job.instance, *later]  # as the agents have them, by epoch

    def started(self, board: BoardHandle) -> None:
        """Do nothing yet, as faults that are timed in seconds wait for the traffic."""

    def paused(self, board: BoardHandle, result: EpochResult) -> None:
        """Steer by each agent's part of the best answer, which need not be its last."""
        self._best = result.best
        for seat, answer in result.answers.items():
            self._answers[seat] = result.best.epoch, unpack_answer(answer)
        if self.script is None:
            self._start_traffic(board)
        else:
            self._steer(self._now())

    def posted(self, board: BoardHandle, current: CurrentAnswer) -> None:
        answer = unpack_answer(current.answer)
        self._answers[current.seat] = current.epoch, answer
        if answer is not None and self.script is not None and not self._is_steering:
            self._is_steering = True
            board.later(WAIT_FOR_MORE_POSTS, partial(self._steer, self._now()))

    def counters(self) -> LiveCounters:
        """Wait for the end of the traffic, which goes on even if the run has stopped."""
        self._counters = self._counters or self._testbed.hear()
        return self._counters

    def _start_traffic(self, board: BoardHandle) -> None:
        job, settings, traffic = self.job, self._settings, self._traffic()
        if not (flows := traffic.flows).rate.any():
            raise InputError("the answer carries no traffic to emulate")
        if len(flows) != len(job.instance.demands):
            raise InputError("a live emulation needs one flow for each demand")
        wiring.require_room(paths=len(flows.rate))
        delays = wiring.delays_of(job.instance.network, settings.delays)
        self.script = Script(self._moments, delays, traffic, job.problem.carries_all_demand)
        self._testbed.tell(self.script.trial(settings.seconds, [self.script.steer(0.0, flows)]))
        self._start = self._testbed.hear()
        self._progress.say(f"Sending on the agents' paths for {settings.seconds} s.")
        board.time_faults()
        detected = [self._await_detection(board, moment.at) for moment in self._moments[1:]]
        board.later(max([settings.seconds, *detected]) - self._now(), partial(self._finish, board))

    def _await_detection(self, board: BoardHandle, at: float) -> float:
        """Have the agents told of the events of a moment, and return when that will be."""
        detected = at + self._settings.detection_ms / 1000
        board.later(detected - self._now(), partial(self._report, board, at, detected))
        return detected

    def _now(self) -> float:
        return time.monotonic() - self._start

    def _report(self, board: BoardHandle, at: float, detected: float) -> None:
        self.lag = max(self.lag, self._now() - detected)
        due = sum(moment <= at for moment in events.moments(self.job.config))
        for change in self.job.plan.changes[self._reported : due]:
            board.change(change)
        self._reported = max(self._reported, due)

    def _finish(self, board: BoardHandle) -> None:
        self.counters()
        board.end()

    def _end(self, board: BoardHandle, held: Held) -> str:
        raise InputError("a live emulation ends with its traffic, after live.seconds")

    def _moment(self, held: Held) -> injections.Moment:
        if self.script is None:
            raise InputError("the traffic has not started yet")
        left = self._settings.seconds - self._settings.detection_ms / 1000 - self._now()
        if left < LEAST_SECONDS_LEFT:
            raise InputError(f"the traffic is ending, as live.seconds is {self._settings.seconds}")
        self._injected_at = round(self._now() + INJECTION_SECONDS, 3)
        return injections.Moment(held.round, self._injected_at)

    def _admit(self, job: Job) -> None:
        assert self.script is not None
        self.script.require_wires(moments_of(job))

    def _take_effect(self, board: BoardHandle) -> None:
        assert self.script is not None
        if self._injected_at in events.moments(self.job.config):
            self._read_moments()
            for order in self.script.amend(self._moments, self._injected_at):
                self._testbed.tell(order)
            self._await_detection(board, self._injected_at)

    def _steer(self, posted_at: float) -> None:
        self._is_steering = False
        if self.script is not None and self._now() < self._settings.seconds:
            order = self.script.steer(posted_at, self._traffic().flows)
            if order.rates or order.splits:
                self._testbed.tell(order)

    def _traffic(self) -> Traffic:
        """Return what the testbed would send, if the run ended with these answers."""
        job, instance = self.job, self._known()
        findings = gather(job.plan, self._best, lambda seat: self._answers[seat][1])
        return traffic_of(job, instance, result_of(job, instance, findings))

    def _known(self) -> Instance:
        """Return the instance that the answers are about.

        Until all agents have answered to an event, it has the larger of each capacity and demand,
        so that the others' flows stay as they are.
        """
        epochs = {
            epoch
            for seat, (epoch, answer) in self._answers.items()
            if answer is not None and seat not in self._best.retired
        }
        known = [self._instances[epoch] for epoch in sorted(epochs) or [0]]
        capacity = np.max([instance.network.capacity for instance in known], axis=0)
        amount = np.max([instance.demands.amount for instance in known], axis=0)
        network, demands = known[-1].network, known[-1].demands
        return replace(
            known[-1],
            network=replace(network, capacity=capacity),
            demands=replace(demands, amount=amount),
        )
