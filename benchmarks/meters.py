"""Reading the time and memory of other processes. Linux only."""

import contextlib
import time
from collections.abc import Iterable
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
    total = 0
    with contextlib.suppress(psutil.Error):
        for process in [root, *root.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
    return total / MIB
