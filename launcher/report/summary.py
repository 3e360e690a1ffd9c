"""A result in a few lines for the terminal."""

from launcher.display.formatting import figure, percent
from launcher.jobs.job import FinishedRun
from launcher.model.result import Recovery, Result
from launcher.problems.interface import Problem


def summarise(run: FinishedRun) -> list[str]:
    _, _, problem, instance, result = run
    headline, *detail = problem.summary(instance, result)
    lines = [headline, proof_in_words(result, problem), *detail, ""]
    if result.status == "stopped":
        lines.append(f"Stopped short of the target, as {result.reason}. This is the best so far.")
    if result.exact:
        optimum, seconds = figure(result.exact.optimum), result.exact.seconds
        lines.append(f"For reference, HiGHS finds the optimum {optimum} in {seconds:.2f} s.")
    lines += map(_recovery, result.events)
    if result.dead:
        lines.append(f"Dead for good: {_some(result.dead, 12)}.")
    left_out: dict[str, list[str]] = {}
    for entry in result.excluded:
        left_out.setdefault(entry.reason, []).append(entry.what)
    lines += [f"Left out ({reason}): {_some(what)}." for reason, what in left_out.items()]
    if result.faults:
        fired = ", ".join(f"{times:,} × {kind}" for kind, times in result.faults.items())
        lines.append(f"Faults: {fired}.")
    lines += [_cost(result), f"Files: {result.folder}"]
    return [line for line, before in zip(lines, ["", *lines], strict=False) if line or before]


def proof_in_words(result: Result, problem: Problem) -> str:
    if result.bound is None or result.gap is None:
        return "Verified as feasible, with no proof of how far it is from the optimum."
    if result.gap < 1e-9:
        return "Verified, and proven optimal."
    side = "below" if result.bound < result.objective else "above"
    return (
        f"Verified, and proven within {percent(result.gap)} of the optimum: the"
        f" {problem.objective_name} is {figure(result.objective)},"
        f" and cannot go {side} {figure(result.bound)}."
    )


def _recovery(event: Recovery) -> str:
    what = f"Round {event.at_round}, {event.kind} {event.source} -> {event.target}"
    if event.rounds is None:
        return f"{what}: not recovered before the next event or the end."
    rounds = f"{event.rounds:,} round{'s' * (event.rounds > 1)}"
    return f"{what}: recovered in {rounds}, {event.seconds:.3g} s."


def _cost(result: Result) -> str:
    seconds = result.seconds
    if seconds.simulated is None:
        where = f"in {result.processes:,} processes"
        where += f" on {len(result.hosts)} hosts" if len(result.hosts) > 1 else ""
    else:
        where = f"simulated for {seconds.simulated:.3g} s"
    return (
        f"{result.rounds:,} rounds of {result.agents:,} agents {where}:"
        f" {result.messages:,} messages, {result.bytes / 1e6:,.1f} MB,"
        f" {seconds.total:.1f} s ({seconds.startup:.1f} s to start)."
    )


def _some(items: list[str], most: int = 3) -> str:
    more = f", and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
