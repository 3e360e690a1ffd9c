"""The commands `run`, `resume` and `verify`, as Python functions."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from launcher.engines.progress import Progress
from launcher.engines.rounds import OnRound
from launcher.jobs.config import Source, overrides_of
from launcher.jobs.job import FinishedRun
from launcher.model.result import Result
from launcher.runs.run import carry_on, start
from launcher.runs.verification import verified

StrPath = str | PathLike[str]


def run(
    config: StrPath | Mapping[str, Any] | None = None,
    *,
    problem: str | None = None,
    network: Any = None,
    demands: Any = None,
    default_capacity: float | None = None,
    method: str | None = None,
    gap: float | None = None,
    epsilon: float | None = None,
    processes: int | str | None = None,
    engine: str | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    out: StrPath | None = None,
    exact: bool = False,
    quiet: bool = False,
    on_round: OnRound | None = None,
) -> Result:
    """Do what `billboard run` does, with the same options, and return the verified result.

    `config` is a TOML file or the same as a dict, and `set` overrides its dotted keys. `network`
    may be a networkx graph, and `demands` then a dict from (source, target) to amount.
    `on_round` is called with a `Round` for each round, and may raise StopIteration to end the run
    with its best answer.

    Raises InputError for bad input and RunError for a failed run. On Ctrl-C it saves the best
    answer so far, and then raises KeyboardInterrupt.
    """
    progress, graph = Progress(quiet, on_round), None
    if network is None and hasattr(config, "adj"):
        config, network = None, config
    if hasattr(network, "adj"):
        graph, network = network, "networkx:"
        if not isinstance(demands, str | PathLike | None):
            graph = graph.copy()
            graph.graph["demands"], demands = demands, None
    named = {"problem": problem, "network": network, "demands": demands, "method": method}
    named |= {"default_capacity": default_capacity, "gap": gap, "epsilon": epsilon, "seed": seed}
    overrides = overrides_of(named | {"processes": processes, "engine": engine}, set or {})
    source = Source(config if isinstance(config, Mapping | None) else Path(config), overrides)
    with progress.attending():
        return _result_of(
            start(source, Path(out) if out else None, progress, exact, graph), progress
        )


def resume(
    run_dir: StrPath,
    *,
    set: Mapping[str, Any] | None = None,
    quiet: bool = False,
    on_round: OnRound | None = None,
) -> Result:
    """Continue an interrupted or crashed run from its journal, and return its verified result."""
    progress = Progress(quiet, on_round)
    with progress.attending():
        return _result_of(carry_on(Path(run_dir), set or {}, progress), progress)


def verify(run_dir: StrPath) -> Result:
    """Check the result in a run folder, and return it. Raises Rejected if it does not hold."""
    return verified(Path(run_dir)).result


def _result_of(run: FinishedRun, progress: Progress) -> Result:
    if progress.interrupted:
        raise KeyboardInterrupt
    return run.result
