"""A result in a few lines for the terminal."""

from launcher.display.formatting import counted, figure, percent
from launcher.jobs.job import FinishedRun
from launcher.model.result import Exact, Recovery, Result

OVER_TUNNELS = "The routing and its proof are over the given tunnels only."


def summarise(run: FinishedRun) -> list[str]:
    _, _, problem, instance, result = run
    headline, *detail = problem.summary(instance, result)
    lines = [headline, proof_in_words(run), *omissions(run), *detail, ""]
    if result.status == "stopped":
        lines.append(f"Stopped short of the target, as {result.reason}. This is the best so far.")
    if result.exact:
        lines.append(_reference(result.exact))
    lines += [_recovery(event, run) for event in result.events]
    if result.faults:
        fired = ", ".join(f"{times:,} × {kind}" for kind, times in result.faults.items())
        lines.append(f"Faults: {fired}.")
    lines += [_cost(result), f"Files: {result.folder}"]
    return [line for line, before in zip(lines, ["", *lines], strict=False) if line or before]


def proof_in_words(run: FinishedRun) -> str:
    result, name = run.result, run.problem.objective_name
    if result.bound is None:
        return "Verified as feasible, with no proof of how far it is from the optimum."
    side = "below" if result.bound < result.objective else "above"
    limit = f"{name} is {figure(result.objective)}, and cannot go {side} {figure(result.bound)}"
    is_optimal = result.gap is not None and result.gap < 1e-9
    if not result.bound_checked:
        claim = "it is optimal" if is_optimal else f"the {limit}"
        return f"Verified as feasible. The program claims that {claim}, but that was not checked."
    if is_optimal:
        return "Verified, and proven optimal."
    if result.gap is None:
        return f"Verified: the {limit}."
    return f"Verified, and proven within {percent(result.gap)} of the optimum: the {limit}."


def omissions(run: FinishedRun) -> list[str]:
    """What the verdict is not about. These lines go wherever it does."""
    result, lines = run.result, []
    if run.instance.tunnels is not None:
        lines.append(OVER_TUNNELS)
    if result.dead:
        dead = [result.names.get(name, name) for name in result.dead]
        lines.append(f"Dead for good, and so not in the answer: {_some(dead, 12)}.")
    left_out: dict[str, list[str]] = {}
    for entry in result.excluded:
        left_out.setdefault(entry.reason, []).append(entry.what)
    lines += [f"Left out ({reason}): {_some(what)}." for reason, what in left_out.items()]
    if missed := sorted(run.config.events, key=lambda event: event.moment)[len(result.events) :]:
        names = [f"{event.kind} at {event.when}" for event in missed]
        lines.append(f"The answer is for the network before these events: {_some(names)}.")
    return lines


def _reference(exact: Exact) -> str:
    found = f"HiGHS finds the optimum {figure(exact.optimum)} in {exact.seconds:.2f} s"
    if exact.agrees:
        return f"For reference, {found}."
    return f"{found}, but that lies outside the interval above, so do not rely on it."


def _recovery(event: Recovery, run: FinishedRun) -> str:
    what = f"Round {event.at_round}, {event.kind} {event.where}"
    target = run.problem.target_gap(run.config)
    goal = "at its target" if target is None else f"within {percent(target)} of the new optimum"
    if event.rounds is None:
        outcome = f"not {goal} before the next event or the end"
    else:
        outcome = f"{goal} after {counted(event.rounds, 'round')}, {event.seconds:.3g} s"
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


def _some(items: list[str], most: int = 3) -> str:
    more = f", and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
