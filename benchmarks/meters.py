"""Reading the time and memory of other processes. Linux only."""

import contextlib
import time
from collections.abc import Callable, Iterable
from statistics import fmean

import psutil

MIB = 2**20


def cpu_seconds(pids: Iterable[int]) -> float:
    """From each process's own CPU clock, as /proc counts in ticks longer than many steps."""
    return sum(time.clock_gettime(~pid << 3 | 2) for pid in pids)


def mean_pss_mib(processes: list[psutil.Process]) -> float:
    sample = processes[:: max(1, len(processes) // 25)]
    return fmean(process.memory_full_info().pss for process in sample) / MIB


def tree_rss_mib(root: psutil.Process) -> float:
    """It counts shared pages once for each process, but is cheap enough to catch short peaks."""
    return _over_tree(root, lambda process: process.memory_info().rss) / MIB


def tree_pss_mib(root: psutil.Process) -> float:
    """It counts every page once, but takes milliseconds."""
    return _over_tree(root, lambda process: process.memory_full_info().pss) / MIB


def _over_tree(root: psutil.Process, measure: Callable[[psutil.Process], int]) -> int:
    total = 0
    with contextlib.suppress(psutil.Error):
        for process in [root, *root.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                total += measure(process)
    return total
