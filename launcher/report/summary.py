"""The verdict of a run: its answer, what that holds for, and what is proven of it."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from launcher.display.formatting import (
    as_bound,
    as_gap,
    as_settings,
    counted,
    duration,
    figure,
    some_of,
)
from launcher.jobs.job import FinishedRun, users_code
from launcher.model.errors import RunError
from launcher.model.instance import Instance
from launcher.model.result import Exact, Recovery, Result
from launcher.model.settings import Config
from launcher.model.utilisation import FULL
from launcher.problems.interface import Problem
from launcher.problems.plug_in import is_plug_in, objective_kind, own_words
from launcher.problems.presentation import Presentation
from launcher.report import as_text, baselines
from launcher.report.document import Badge, Conclusion, Document, Section

MOST_DEAD = 12


def summarise(run: FinishedRun) -> list[str]:
    """Return the lines that end a run in the terminal."""
    shown = None
    with suppress(RunError), users_code(run.config):  # the report has said what is wrong with it
        shown = run.problem.present(run.instance, run.result)
    with users_code(run.config):
        laid_out = own_words(run.problem, run.instance, run.result)[1]
    tables = list(shown.tables.values())[:1] if shown and not laid_out else []
    section = Section(tables=tables, verbatim=laid_out)
    closing = [_cost(run.result), f"Files: {run.result.folder}"]
    return as_text.lines_of(Document([], conclude(run, shown), [], [section], closing))


def conclude(run: FinishedRun, shown: Presentation | None = None) -> Conclusion:
    """Put a run's verdict in words. With `shown`, it may set today's routing beside the answer."""
    _, config, problem, instance, result = run
    with users_code(config):
        (headline, *detail), _ = own_words(problem, instance, result)
        compares = shown is not None and baselines.apply_to(run, shown)
        today = baselines.in_words(run) if compares else []
        recoveries = [_recovery(event, run) for event in result.events]
    sentences = [*_deaths(result), headline, *today, proof_in_words(run), *_scope(run)]
    remarks = [*detail, *recoveries, *faults_in_words(result.faults)]
    if result.exact:
        remarks.append(_reference(result.exact))
    warnings = warnings_of(run)
    return Conclusion(sentences, warnings, remarks, _badge(run, warnings, compares))


def subject(config: Config, instance: Instance) -> list[str]:
    """Say what was run, on what, and how."""
    clock = config.clock
    mode = f"deadline {clock.deadline_ms:g} ms" if clock.mode == "deadline" else clock.mode
    source = Path(config.network.source).name.removesuffix(":")
    return [Path(config.problem).name, source, instance.describe(), f"method {config.method}", mode]


def proof_in_words(run: FinishedRun) -> str:
    """Say what was checked of an answer, and how far from the optimum it can be."""
    problem, result = run.problem, run.result
    if sentence := problem.what_was_checked(result):
        return sentence
    passed = "It passed the plug-in's own check" if is_plug_in(problem) else "Verified as feasible"
    if result.bound is None:
        return f"{passed}, with no proof of how far it is from the optimum."
    is_utilisation = objective_kind(problem) == "utilisation"
    name = "busiest link" if is_utilisation else problem.objective_name
    side = "below" if result.bound < result.objective else "above"
    limit = (
        f"the {name} cannot go {side} {as_bound(result.bound, result.objective, is_utilisation)}"
    )
    if result.gap is None:
        nearness = ""
    elif result.gap < 1e-9:
        nearness = "optimal"
    else:
        nearness = f"within {as_gap(result.gap)} of the optimum: {limit}"
    claim = f"it is {nearness}" if nearness else limit
    if not result.bound_checked:
        return f"{passed}. The program claims that {claim}, but that was not checked."
    if is_plug_in(problem):
        return f"{passed}, by which {claim}."
    return f"Verified, and proven {nearness}." if nearness else f"Verified: {limit}."


def omissions(run: FinishedRun) -> list[str]:
    """Say what the verdict is not about. These lines go wherever it does."""
    return [*_deaths(run.result), *_scope(run)]


def warnings_of(run: FinishedRun) -> list[str]:
    """Name each aim that a run has missed."""
    _, config, problem, instance, result = run
    with users_code(config):
        missed = list(problem.missed_aims(instance, config, result).values())
    if result.status == "stopped":
        return [
            f"Stopped short of the target, as {result.reason}. This is the best so far.",
            *missed,
        ]
    return missed


def limits_in_words(problem: Problem, config: Config, instance: Instance) -> list[str]:
    """Say to which paths the agents were held."""
    lines = []
    if instance.tunnels is not None:
        lines.append("The agents' routing and its proof are over the given tunnels only.")
    with users_code(config):
        if limits := problem.path_limits(config):
            lines.append(f"The agents' paths keep to {as_settings(limits)}.")
    return lines


def faults_in_words(faults: Mapping[str, int]) -> list[str]:
    """Say how often each kind of fault fired, if any was set."""
    fired = ", ".join(f"{times:,} × {kind}" for kind, times in faults.items())
    return [f"Faults: {fired}."] if fired else []


def _deaths(result: Result) -> list[str]:
    dead = [result.names.get(name, name) for name in result.dead]
    return [f"Dead for good, and so not in the answer: {some_of(dead, MOST_DEAD)}."] if dead else []


def _scope(run: FinishedRun) -> list[str]:
    _, config, problem, instance, result = run
    left_out: dict[str, list[str]] = {}
    for entry in result.excluded:
        left_out.setdefault(entry.reason, []).append(entry.what)
    lines = limits_in_words(problem, config, instance)
    lines += [f"Left out ({reason}): {some_of(what)}." for reason, what in left_out.items()]
    if missed := sorted(config.events, key=lambda event: event.moment)[len(result.events) :]:
        names = [f"{event.kind} at {event.when}" for event in missed]
        lines.append(f"The answer is for the network before these events: {some_of(names)}.")
    return lines


def _badge(run: FinishedRun, warnings: list[str], compares: bool) -> Badge:
    result, is_utilisation = run.result, objective_kind(run.problem) == "utilisation"
    if is_utilisation and result.objective > FULL:
        return Badge("overloaded", "bad")
    if result.dead:
        return Badge("dead agents", "warning")
    if warnings:
        return Badge("stopped short" if result.status == "stopped" else "aim missed", "warning")
    if is_utilisation and run.instance.demands.amount.all():
        if compares and baselines.overloads_today(run):
            return Badge("fits if rerouted", "warning")
        return Badge("fits", "good")
    return Badge(result.status)


def _reference(exact: Exact) -> str:
    found = f"HiGHS finds the optimum {figure(exact.optimum)} in {exact.seconds:.2f} s"
    if exact.agrees:
        return f"For reference, {found}."
    return f"{found}, but that lies outside the interval above, so do not rely on it."


def _recovery(event: Recovery, run: FinishedRun) -> str:
    what = f"Round {event.at_round}, {event.kind} {event.where}"
    target = run.problem.target_gap(run.config)
    goal = "at its target" if target is None else f"within {as_gap(target)} of the new optimum"
    if event.rounds is None:
        outcome = f"not {goal} before the next event or the end"
    else:
        outcome = f"{goal} after {counted(event.rounds, 'round')}, {duration(event.seconds or 0)}"
    if event.objective is not None:
        outcome += f"; {run.problem.in_words(event.objective, event.bound)}"
    return f"{what}: {outcome}."


def _cost(result: Result) -> str:
    seconds = result.seconds
    if seconds.simulated is None:
        where = f"in {counted(result.processes, 'process')}"
        where += f" on {len(result.hosts)} hosts" if len(result.hosts) > 1 else ""
    else:
        where = f"simulated for {seconds.simulated:.3g} s"
    return (
        f"{result.rounds:,} rounds of {result.agents:,} agents {where}:"
        f" {result.messages:,} messages, {result.bytes / 1e6:,.1f} MB,"
        f" {seconds.total:.1f} s ({seconds.startup:.1f} s to start)."
    )
