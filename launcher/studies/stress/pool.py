"""Trials on all cores. They come back in order, so the number of cores changes no finding."""

import gc
import multiprocessing
import os
import signal
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice

from agent.system import on_parent_death, set_title
from launcher.model.errors import InputError, RunError
from launcher.studies.stress.schedules import Schedule
from launcher.studies.stress.trial import Rig, Trial

_rig: Rig  # of a worker, which inherits it with its compiled kernels and the user's classes


def cores() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    def __init__(self, executor: ProcessPoolExecutor, workers: int) -> None:
        self._executor, self._workers = executor, workers

    def trials(self, schedules: Iterable[Schedule]) -> Iterator[Trial]:
        """Yield the trial of each schedule that the job takes, a little ahead of the need."""
        waiting, ahead = iter(schedules), deque[Future[Trial | None]]()
        try:
            while True:
                more = islice(waiting, 2 * self._workers - len(ahead))
                ahead.extend(self._executor.submit(_attempt, schedule) for schedule in more)
                if not ahead:
                    return
                if trial := ahead.popleft().result():
                    yield trial
        except BrokenProcessPool:
            raise RunError("a worker died; a program may have used up the memory") from None
        finally:
            for future in ahead:
                future.cancel()


@contextmanager
def pool_for(rig: Rig) -> Iterator[Pool]:
    """Fork the workers, and end them afterwards, even in the middle of a trial."""
    context, workers = multiprocessing.get_context("fork"), cores()
    others = set(multiprocessing.active_children())
    with tempfile.TemporaryDirectory(prefix="billboard-stress-") as scratch:
        executor = ProcessPoolExecutor(workers, context, _set_up, (rig, scratch, os.getpid()))
        try:
            yield Pool(executor, workers)
        finally:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            executor.shutdown()


def _set_up(rig: Rig, scratch: str, parent: int) -> None:
    global _rig
    _rig, tempfile.tempdir = rig, scratch
    gc.freeze()  # else the collector would write to, and so copy, every page of the launcher
    gc.set_threshold(200_000)  # as the command has it
    set_title("billboard stress worker")
    on_parent_death(signal.SIGKILL, parent)
    for caught in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # the launcher answers those
        signal.signal(caught, signal.SIG_IGN)


def _attempt(schedule: Schedule) -> Trial | None:
    try:
        return _rig.attempt(schedule)
    except InputError:  # as for a fault on letters between routers that exchange none
        return None
