"""The report's words, headline figures and small tables."""

from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from launcher.display.formatting import Table, counted, duration, figure, percent, shorten
from launcher.model.instance import Instance
from launcher.model.result import Result
from launcher.model.settings import Config
from launcher.problems.interface import Problem

MOST_ROWS, MOST_AGENTS, LONGEST_VALUE = 40, 8, 200


def subject(config: Config, instance: Instance) -> list[str]:
    """What was run, on what, and how."""
    clock = config.clock
    mode = f"deadline {clock.deadline_ms:g} ms" if clock.mode == "deadline" else clock.mode
    source = Path(config.network.source).name.removesuffix(":")
    return [Path(config.problem).name, source, instance.describe(), f"method {config.method}", mode]


def bound_name(result: Result) -> str:
    return "proven bound" if result.bound_checked or result.bound is None else "claimed bound"


def headline_figures(result: Result, problem: Problem, seconds: float) -> list[tuple[str, str]]:
    simulated = result.seconds.simulated is not None
    where = "simulated" if simulated else f"in {counted(result.processes, 'process')}"
    return [
        (figure(result.objective), problem.objective_name),
        ("none" if result.bound is None else figure(result.bound), bound_name(result)),
        ("unknown" if result.gap is None else percent(result.gap), "gap"),
        (f"{result.rounds:,}", "rounds"),
        (f"{result.agents:,}", f"agents {where}"),
        (duration(seconds), "of simulated time" if simulated else "for the rounds"),
        (f"{result.messages:,}", f"messages, {result.bytes / 1e6:,.1f} MB"),
    ]


def slowest(result: Result) -> Table:
    rows = [
        [result.names.get(agent.agent, agent.agent), f"{agent.mean_ms:,.2f} ms"]
        for agent in result.slowest[:MOST_AGENTS]
    ]
    return Table(["Agent", "mean time from call to post"], rows)


def answer_tables(result: Result) -> dict[str, Table]:
    """The tables that any answer may have, by heading."""
    return {
        "The problem's own figures": _capped(["Figure", "value"], _flattened(result.details)),
        "Left out": _capped(["What", "why"], ([e.what, e.reason] for e in result.excluded), 2),
    }


def _capped(heading: list[str], rows: Iterator[list[str]], text_columns: int = 1) -> Table:
    shown = list(islice(rows, MOST_ROWS))
    note = "result.json has the rest." if next(rows, None) else ""
    return Table(heading, shown, note, text_columns)


def _flattened(details: Mapping[str, Any], within: str = "") -> Iterator[list[str]]:
    for key, value in details.items():
        name = within + str(key).replace("_", " ")
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{name}: ")
        else:
            yield [name, shorten(_in_words(value), LONGEST_VALUE)]


def _in_words(value: Any) -> str:
    if isinstance(value, list | tuple) or (hasattr(value, "ndim") and value.ndim):
        return ", ".join(map(_in_words, value)) if len(value) <= 8 else f"{len(value):,} entries"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return figure(value)
    return "none" if value is None else str(value)
