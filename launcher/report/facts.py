"""The report's words, headline figures and small tables."""

import re
from collections.abc import Iterator, Mapping
from heapq import nlargest
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

from launcher.instance import Instance
from launcher.problem import Problem
from launcher.problems.flow import bottlenecks
from launcher.report.rendering import Table, shorten
from launcher.result import Result
from launcher.settings import Config
from launcher.summary import summarise
from launcher.terminal import figure, percent

MOST_ROWS, MOST_VARIABLES, MOST_AGENTS, LONGEST_VALUE = 40, 12, 8, 200


class Verdict(NamedTuple):
    headline: str
    proof: str
    remarks: list[str]
    tables: list[Table]


def verdict(result: Result, problem: Problem, instance: Instance) -> Verdict:
    """The terminal's summary, less what the page shows in more detail."""
    headline, proof, *lines, _cost, _files = summarise(result, problem, instance)
    shown_below = set(bottlenecks(result))
    lines = [line for line in lines if line not in shown_below]
    remarks, tables = [], []
    for is_indented, group in groupby(lines, lambda line: line.startswith("  ")):
        block = [line for line in group if line.strip()]
        if is_indented and (table := _as_table(block)):
            tables.append(table)
        else:
            remarks.extend(block)
    return Verdict(headline, proof, remarks, tables)


def _as_table(lines: list[str]) -> Table | None:
    """Undo `terminal.table`, which parts its columns by two spaces or more."""
    if not lines:
        return None
    heading, *rest = (re.split(" {2,}", line.strip()) for line in lines)
    note = rest.pop()[0] if rest and len(rest[-1]) == 1 else ""
    figures = len(heading) - 1
    if not figures or not rest or any(len(row) <= figures for row in rest):
        return None
    rows = [[" ".join(row[:-figures]).replace(" -> ", " → "), *row[-figures:]] for row in rest]
    return Table(heading, rows, note)


def subject(config: Config, instance: Instance) -> list[str]:
    """What was run, on what, and how."""
    network, program = instance.network, instance.program
    if program:
        size = f"{len(program.rows):,} rows, {len(program.columns):,} columns"
    else:
        size = f"{len(network.nodes):,} nodes, {len(network):,} arcs"
    clock = config.clock
    mode = f"deadline {clock.deadline_ms:g} ms" if clock.mode == "deadline" else clock.mode
    source = Path(config.network.source).name.removesuffix(":")
    return [Path(config.problem).name, source, size, f"method {config.method}", mode]


def headline_figures(result: Result, problem: Problem, seconds: float) -> list[tuple[str, str]]:
    simulated = result.seconds.simulated is not None
    where = "simulated" if simulated else f"in {result.processes:,} processes"
    return [
        (figure(result.objective), problem.objective_name),
        ("none" if result.bound is None else figure(result.bound), "proven bound"),
        ("unknown" if result.gap is None else percent(result.gap), "gap"),
        (f"{result.rounds:,}", "rounds"),
        (f"{result.agents:,}", f"agents {where}"),
        (duration(seconds), "of simulated time" if simulated else "for the rounds"),
        (f"{result.messages:,}", f"messages, {result.bytes / 1e6:,.1f} MB"),
    ]


def duration(seconds: float) -> str:
    return f"{seconds:,.0f} s" if seconds >= 100 else f"{seconds:.3g} s"


def slowest(result: Result) -> Table:
    rows = [[agent.agent, f"{agent.mean_ms:,.2f} ms"] for agent in result.slowest[:MOST_AGENTS]]
    return Table(["Agent", "mean time from call to post"], rows)


def answer_tables(result: Result, with_variables: bool) -> dict[str, Table]:
    """Those that have any rows, by heading."""
    largest = nlargest(MOST_VARIABLES, result.variables.items(), lambda item: abs(item[1]))
    used = sum(map(bool, result.variables.values()))
    tables = {
        "The largest variables": Table(
            ["Variable", "value"],
            [[name, figure(value)] for name, value in largest if with_variables],
            f"{used:,} are not zero; variables.csv has them all.",
        ),
        "The problem's own figures": _capped(["Figure", "value"], _flattened(result.details)),
        "Left out": _capped(["What", "why"], ([e.what, e.reason] for e in result.excluded), 2),
    }
    return {heading: table for heading, table in tables.items() if table.rows}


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
