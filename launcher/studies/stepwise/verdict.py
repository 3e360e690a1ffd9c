"""The verdict of a study, in sentences that say what they hold for.

study.json stores these sentences, and `verify` compares them. So once they are released, other
words need a new format of that file.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median

from launcher.display.formatting import as_gap, as_settings, as_utilisation, duration, some_of
from launcher.jobs.job import users_code
from launcher.model.study import Step, Study
from launcher.model.utilisation import FULL
from launcher.problems.plug_in import is_plug_in
from launcher.report.baselines import AGENTS, TODAY, TODAY_IN_FULL
from launcher.report.document import Badge, Conclusion, Figure
from launcher.report.summary import limits_in_words
from launcher.studies.stepwise.kind import Kind

NEGLIGIBLE = 0.01  # of the demand: the usual gap may turn away so much


def conclude(kind: Kind, study: Study) -> Conclusion:
    """Put a study's verdict in words. Its dead agents come first."""
    steps, job, agenda = study.steps, kind.job, kind.store.agenda
    tried = [*filter(None, [study.intact]), *steps]
    with users_code(job.config):
        if not steps:
            answer = [f"No {kind.noun} has been tried yet."]
        elif kind.objective_kind(steps) == "utilisation":
            answer = list(_of_overloads(kind, steps))
        else:
            answer = list(_of_the_objective(kind, steps))
        remarks = list(_remarks(kind, study))
    if len(steps) < study.planned:
        answer[0] = f"After {len(steps):,} of {study.planned:,}: {answer[0]}"
    scope = [
        *filter(None, [agenda.remark]),
        *limits_in_words(job.problem, job.config, job.instance),
    ]
    warnings = list(_warnings(study, tried))
    return Conclusion(
        [*_deaths(tried), *answer, *scope],
        warnings,
        [*remarks, *_proof(kind, tried)],
        _badge(kind, study, warnings),
    )


def figures(kind: Kind, steps: Sequence[Step]) -> list[Figure]:
    """Return the verdict's numbers, to stand in large print."""
    shown = []
    if kind.objective_kind(steps) == "utilisation":
        peaks = {TODAY: _todays_peak(steps), AGENTS: max(step.objective for step in steps)}
        shown = [
            Figure(as_utilisation(peak), f"at worst on {name}", "bad" if peak > FULL else "plain")
            for name, peak in peaks.items()
            if peak is not None
        ]
    elif (_most_turned_away(steps) or 0) > NEGLIGIBLE:
        most = max(step.turned_away or 0 for step in steps)
        shown = [Figure(kind.amount(most), "turned away at most")]
    if cutting := kind.cases(_cutting(steps)):
        shown.append(Figure(f"{cutting:,}", "cut off demand", "bad"))
    return [*shown, Figure(f"{kind.cases(steps):,}", f"{kind.plural} tried")]


def _deaths(steps: Sequence[Step]) -> Iterator[str]:
    if dead := list(dict.fromkeys(name for step in steps for name in step.dead)):
        most = max(steps, key=lambda step: step.dead_demand / (step.demand or 1))
        part = as_utilisation(most.dead_demand / (most.demand or 1))
        whose = "its" if len(dead) == 1 else "their"
        yield (
            f"{some_of(dead)} died, so {sum(bool(step.dead) for step in steps):,} of the agents'"
            f" {len(steps):,} answers leave out {whose} demand, which is up to {part} of all."
        )


def _of_overloads(kind: Kind, steps: Sequence[Step]) -> Iterator[str]:
    """Say how often a link is overloaded, and where it is worst, on either routing."""
    overloading, counts = _overloading(steps), _count_of_overloads(kind, steps)
    worst = f"the worst {kind.noun}"
    if cutting := _cutting(steps):
        yield f"{_how_many(kind, cutting, steps, 'cut')} off demand. {counts}"
        yield f"The worst {kind.noun} is {_loss(kind, kind.worst_first(cutting)[0])}."
        worst += " for the links"
    else:
        yield counts
    if _todays_peak(steps) is not None:
        step = max(steps, key=lambda step: step.ecmp or 0)
        yield f"On {TODAY}, {worst} is {kind.name_of(step)}, at {as_utilisation(step.ecmp or 0)}."
    step = max(steps, key=lambda step: step.objective)
    yield f"On {AGENTS}, {worst} is {kind.name_of(step)}, at {as_utilisation(step.objective)}."
    if unsure := [step for step in overloading if (step.bound or 0) <= 1]:
        yield f"For {kind.cases(unsure):,} of the agents' overloads, {_advice(kind, unsure)}."


def _count_of_overloads(kind: Kind, steps: Sequence[Step]) -> str:
    ours, theirs = _overloading(steps), _overloading_today(steps)
    has_dead = any(step.dead for step in steps)
    agents = f"{AGENTS}, without that demand" if has_dead else AGENTS
    today = f"{TODAY_IN_FULL}, with all demand" if has_dead else TODAY_IN_FULL

    def overload(some: Sequence[Step]) -> str:
        return f"{_how_many(kind, some, steps, 'overload')} a link{_under(kind)}"

    if _todays_peak(steps) is None:
        return f"On {agents}, {overload(ours)}."
    if not (ours or theirs):
        return f"Both on {today} and on {agents}, {overload([])}."
    number = kind.cases(ours)
    do = f"{number:,} do" if number > 1 else f"{number or 'none'} does"
    return f"On {today}, {overload(theirs)}; on {agents}, {do}."


def _advice(kind: Kind, unsure: Sequence[Step]) -> str:
    """Say what may remove overloads that the bound does not prove to be needed."""
    problem, config = kind.job.problem, kind.job.config
    if problem.target_gap(config) is None and (limits := problem.path_limits(config)):
        return f"the limit {as_settings(limits)} may be the cause, as the bound shows no overload"
    remedy = "a smaller gap" if all(step.converged for step in unsure) else "more rounds"
    return f"{remedy} may find a routing that fits"


def _of_the_objective(kind: Kind, steps: Sequence[Step]) -> Iterator[str]:
    """Say which step is worst, where the objective is no utilisation."""
    worst, refused = kind.worst_first(steps)[0], _most_turned_away(steps)
    all_cases = f"{kind.cases(steps):,} {kind.plural}{_under(kind)}"
    words = kind.job.problem.in_words(worst.objective, worst.bound)
    if refused is not None and refused <= NEGLIGIBLE and not _cutting(steps):
        yield f"In all {all_cases}, the agents admit at least {1 - NEGLIGIBLE:.0%} of the demand."
    elif worst.turned_away is not None:
        yield (
            f"The worst of {all_cases} is {kind.name_of(worst)}, where the agents turn away"
            f" {_part(kind, worst.turned_away, worst)}, and {words}."
        )
    else:
        yield f"The worst of {all_cases} is {kind.name_of(worst)}, where {words}."
    if cutting := _cutting(steps):
        most = max(cutting, key=lambda step: step.lost_demand)
        yield f"{_how_many(kind, cutting, steps, 'cut')} off demand, above all {_loss(kind, most)}."
    if (peak := _todays_peak(steps)) is not None:
        theirs = _how_many(kind, _overloading_today(steps), steps, "overload")
        yield (
            f"On {TODAY_IN_FULL}, with only the traffic that the agents admit, {theirs} a link,"
            f" and the busiest reaches {as_utilisation(peak)}."
        )


def _remarks(kind: Kind, study: Study) -> Iterator[str]:
    if intact := study.intact:
        words = kind.job.problem.in_words(intact.objective, intact.bound)
        if intact.ecmp is not None and kind.objective_kind([intact]) == "utilisation":
            ours, theirs = as_utilisation(intact.objective), as_utilisation(intact.ecmp)
            words = f"the busiest link is at {theirs} on {TODAY}, and at {ours} on the agents'"
        under = f" under the matrix {intact.matrix}" if intact.matrix else ""
        yield f"With no failure{under}, {words}."
    if before := [step.before for step in study.steps if step.before is not None]:
        yield f"Until the agents react, the busiest link reaches {as_utilisation(max(before))}."
    if moved := [step.moved for step in study.steps if step.moved is not None]:
        yield f"For the median {kind.noun}, they move {median(moved):.1%} of the traffic."


def _warnings(study: Study, steps: Sequence[Step]) -> Iterator[str]:
    if study.reason:
        yield f"The study stopped short, as {study.reason}."
    for aim, times in Counter(aim for step in steps for aim in step.missed_aims).items():
        yield f"{times:,} of {len(steps):,} answers missed an aim: {aim}."


def _proof(kind: Kind, steps: Sequence[Step]) -> Iterator[str]:
    gaps = [step.gap for step in steps if step.gap is not None]
    is_users = is_plug_in(kind.job.problem)
    passed = "passed the plug-in's own check" if is_users else "was verified as feasible"
    if not all(step.bound_checked for step in steps if step.bound is not None):
        yield f"Every answer {passed}. The bounds are only claims of the program."
    elif len(gaps) < len(steps):
        unproven = f"{len(steps) - len(gaps):,} of {len(steps):,}"
        yield f"Every answer {passed}, but for {unproven} the distance from the optimum is unknown."
    elif is_users:
        yield f"Every answer {passed}, by which it is within {as_gap(max(gaps))} of its optimum."
    else:
        yield f"Every answer was verified, and proven within {as_gap(max(gaps))} of its optimum."
    agenda = kind.store.agenda
    if agenda.rounds or agenda.seconds:
        budget = f"{agenda.rounds:,} rounds" if agenda.rounds else duration(agenda.seconds or 0)
        met = f"{sum(step.converged for step in steps):,} of {len(steps):,} reached the target"
        usual = f"; the median gap was {as_gap(median(gaps))}" if gaps else ""
        yield f"With {budget} for each {kind.noun}, {met}{usual}."


def _badge(kind: Kind, study: Study, warnings: Sequence[str]) -> Badge:
    steps = study.steps
    is_utilisation = kind.objective_kind(steps) == "utilisation"
    if any(step.dead for step in steps):
        return Badge("dead agents", "bad")
    if _cutting(steps):
        return Badge("demand cut off", "bad")
    if is_utilisation and _overloading(steps):
        return Badge("overloaded", "bad")
    if is_utilisation and _overloading_today(steps):
        return Badge("overloaded today", "bad")
    if warnings:
        return Badge("stopped short" if study.reason else "aim missed", "warning")
    if (_most_turned_away(steps) or 0) > NEGLIGIBLE:
        return Badge("demand turned away", "warning")
    return Badge("fits", "good") if is_utilisation else Badge(study.status)


def _how_many(kind: Kind, some: Sequence[Step], steps: Sequence[Step], verb: str) -> str:
    """Write a clause such as "2 of 5 failures cut"."""
    number, total = kind.cases(some), kind.cases(steps)
    of_all = f"of {total:,} {kind.noun if total == 1 else kind.plural}"
    return f"{number:,} {of_all} {verb}" if number > 1 else f"{number or 'none'} {of_all} {verb}s"


def _under(kind: Kind) -> str:
    """Say which of a series' matrices the failures were tried under."""
    agenda = kind.store.agenda
    if agenda.matrices:
        return f" under any of {agenda.matrices:,} matrices"
    return f" under the matrix {agenda.peak}" if agenda.peak else ""


def _loss(kind: Kind, step: Step) -> str:
    return f"{kind.name_of(step)}, which cuts off {_part(kind, step.lost_demand, step)}"


def _part(kind: Kind, traffic: float, step: Step) -> str:
    return f"{kind.amount(traffic)} ({as_utilisation(traffic / (step.demand or 1))} of all demand)"


def _cutting(steps: Sequence[Step]) -> list[Step]:
    return [step for step in steps if step.lost_demand > 0]


def _overloading(steps: Sequence[Step]) -> list[Step]:
    return [step for step in steps if step.objective > FULL]


def _overloading_today(steps: Sequence[Step]) -> list[Step]:
    return [step for step in steps if (step.ecmp or 0) > FULL]


def _todays_peak(steps: Sequence[Step]) -> float | None:
    return max((step.ecmp for step in steps if step.ecmp is not None), default=None)


def _most_turned_away(steps: Sequence[Step]) -> float | None:
    """Return the largest part of the demand that any step turns away, if the problem may."""
    parts = (s.turned_away / (s.demand or 1) for s in steps if s.turned_away is not None)
    return max(parts, default=None)
