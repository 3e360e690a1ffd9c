"""The link between a running job and a testbed.

The traffic starts once the agents have proven their first answer. From then on, each answer that
an agent posts goes to the senders, and the agents hear of each event when it has been detected.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from agent.runtime import unpack_answer
from billboard.plan import Change
from billboard.state import Best
from billboard.updates import CurrentAnswer, EpochResult
from launcher.engines.control import BoardHandle, Controller
from launcher.jobs.job import Job, users_code
from launcher.model.errors import InputError
from launcher.model.flows import Flows
from launcher.model.instance import Instance
from launcher.model.result import Result
from launcher.model.settings import LiveSettings
from launcher.problems.interface import Traffic
from launcher.runs.answers import gather, result_of
from launcher.testbed import wiring
from launcher.testbed.live.script import Moment, Script
from launcher.testbed.measuring import Testbed
from launcher.testbed.trial import LiveCounters

WAIT_FOR_MORE_POSTS = 0.002  # seconds, so that the posts of one tick are passed on together


def traffic_of(job: Job, instance: Instance, result: Result) -> Traffic:
    """Ask the problem what to send for a result. A refusal sends nothing."""
    with users_code(job.config):
        traffic = job.problem.traffic(instance, result)
    return traffic or Traffic(Flows.from_json([]), instance.network.capacity)


class LiveController(Controller):
    def __init__(
        self,
        job: Job,
        settings: LiveSettings,
        moments: Sequence[Moment],
        testbed: Testbed,
        say: Callable[[str], None],
    ) -> None:
        self._job, self._settings, self._moments = job, settings, moments
        self._testbed, self._say = testbed, say
        with users_code(job.config):
            later = [job.problem.after_events(m.instance, job.config) for m in moments[1:]]
        self._instances = [job.instance, *later]  # as the agents have them, by epoch
        self._answers: dict[int, tuple[int, Any]] = {}  # by seat: its epoch, its answer
        self._best = Best()
        self._start, self._is_steering = 0.0, False
        self._counters: LiveCounters | None = None
        self.script: Script | None = None
        self.lag = 0.0  # the most by which the agents were told of an event too late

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
        job, settings, traffic = self._job, self._settings, self._traffic()
        if not (flows := traffic.flows).rate.any():
            raise InputError("the answer carries no traffic to emulate")
        if len(flows) != len(job.instance.demands):
            raise InputError("a live emulation needs one flow for each demand")
        wiring.require_room(paths=len(flows.rate))
        delays = wiring.delays_of(job.instance.network, settings.delays)
        self.script = Script(self._moments, delays, traffic, job.problem.carries_all_demand)
        self._testbed.tell(self.script.trial(settings.seconds, [self.script.steer(0.0, flows)]))
        self._start = self._testbed.hear()
        self._say(f"Sending on the agents' paths for {settings.seconds} s.")
        board.time_faults()
        detected = [moment.at + settings.detection_ms / 1000 for moment in self._moments[1:]]
        for at, change in zip(detected, job.plan.changes, strict=True):
            board.later(at - self._now(), partial(self._report, board, at, change))
        board.later(max([settings.seconds, *detected]) - self._now(), partial(self._end, board))

    def _now(self) -> float:
        return time.monotonic() - self._start

    def _report(self, board: BoardHandle, detected: float, change: Change) -> None:
        self.lag = max(self.lag, self._now() - detected)
        board.change(change)

    def _end(self, board: BoardHandle) -> None:
        self.counters()
        board.end()

    def _steer(self, posted_at: float) -> None:
        self._is_steering = False
        if self.script is not None and self._now() < self._settings.seconds:
            order = self.script.steer(posted_at, self._traffic().flows)
            if order.rates or order.splits:
                self._testbed.tell(order)

    def _traffic(self) -> Traffic:
        """Return what the testbed would send, if the run ended with these answers."""
        job, instance = self._job, self._known()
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
