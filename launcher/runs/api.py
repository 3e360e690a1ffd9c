"""The commands `run`, `resume`, `verify` and `inspect`, as Python functions."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from launcher.engines.progress import Progress
from launcher.engines.rounds import OnRound
from launcher.formats.objects import Given, is_graph
from launcher.jobs.config import Source, overrides_of
from launcher.jobs.inspection import Inspection, inspected
from launcher.jobs.job import FinishedRun
from launcher.model.result import Result
from launcher.report.summary import warnings_of
from launcher.runs.run import carry_on, start
from launcher.runs.verification import verified, with_files_checked

StrPath = str | PathLike[str]


def run(
    config: StrPath | Mapping[str, Any] | None = None,
    *,
    problem: str | type | None = None,
    network: Any = None,
    demands: Any = None,
    nodes: Any = None,
    default_capacity: float | None = None,
    method: str | None = None,
    gap: float | None = None,
    epsilon: float | None = None,
    deployable: bool | None = None,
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

    `config` is a TOML file or the same as a dict, and `set` overrides its dotted keys. `problem`
    may be a class, also one that a notebook's cell defines. `network`
    may also be a networkx graph, a pandas frame or a numpy array. With any network, `demands` may
    be a dict from (source, target) to amount, a frame or an array, and `nodes` gives coordinates.
    `on_round` is called with a `Round` for each round, and may raise StopIteration to end the run
    with its best answer.

    Raises InputError for bad input and RunError for a failed run. On Ctrl-C it saves the best
    answer so far, and then raises KeyboardInterrupt.
    """
    progress = Progress(quiet, on_round)
    named: dict[str, Any] = {
        "problem": problem,
        "method": method,
        "default_capacity": default_capacity,
    }
    named |= {"gap": gap, "epsilon": epsilon, "seed": seed, "deployable": deployable}
    named |= {"processes": processes, "engine": engine}
    source, given = source_of(
        config, network=network, demands=demands, nodes=nodes, set=set, **named
    )
    with progress.attending():
        return _result_of(
            start(source, Path(out) if out else None, progress, exact, given), progress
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
    """Check a run's result and its tables, and return it. Raises Rejected if any does not hold."""
    return with_files_checked(verified(Path(run_dir))).result


def inspect(network: Any, **options: Any) -> Inspection:
    """Do what `billboard inspect` does, and return the facts.

    `network` and the `options`, such as `demands`, are those of `run`.
    """
    return inspected(*source_of(None, network=network, **options))


def source_of(
    config: Any,
    *,
    network: Any = None,
    demands: Any = None,
    nodes: Any = None,
    set: Mapping[str, Any] | None = None,
    **named: Any,
) -> tuple[Source, Given]:
    """Return the config that a call's arguments make, and its inputs that are in memory."""
    if network is None and not isinstance(config, str | PathLike | Mapping | None):
        config, network = None, config
    inputs = {"network": network, "demands": demands, "network.nodes": nodes}
    given = Given(*(None if isinstance(v, str | PathLike) else v for v in inputs.values()))
    for (key, value), in_memory in zip(inputs.items(), given, strict=True):
        named[key] = value if in_memory is None else "networkx:" if is_graph(value) else "python:"
    table = with_names(config, network) if isinstance(config, Mapping | None) else Path(config)
    return Source(table, with_names(overrides_of(named, set or {}), network)), given


def with_names(value: Any, network: Any) -> Any:
    """Turn the nodes of a graph into their names, wherever they stand in a value.

    A config names nodes by text, but a graph's nodes may be tuples or any other objects. A
    problem's class gets a name too.
    """
    if isinstance(value, type):
        from launcher.problems.written_out import name_for

        return name_for(value)
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: with_names(item, network) for key, item in value.items()}
    if is_graph(network) and not isinstance(value, int | float) and value in network:
        return str(value)
    if isinstance(value, list | tuple):
        return [with_names(item, network) for item in value]
    return value


def _result_of(run: FinishedRun, progress: Progress) -> Result:
    if progress.interrupted:
        raise KeyboardInterrupt
    for warning in warnings_of(run):
        progress.say(f"warning: {warning}")
    return run.result
