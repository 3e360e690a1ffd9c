"""What a stress test has to say: in one sentence what was done and what went wrong, and a page."""

import shlex
from dataclasses import replace
from textwrap import wrap
from typing import Any

import tomli_w

from launcher.display.formatting import counted, duration, percent
from launcher.display.terminal import plain
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.model.settings import Event, Fault
from launcher.model.stress import Stress
from launcher.report import letters, router_values, summary
from launcher.report.convergence import planned_marks
from launcher.report.document import Badge, Conclusion, Document, Plot, Section
from launcher.studies.stress.trial import Trial

MOST_SPANS = 4
_WHAT_WENT_WRONG = {
    "check": "the answer failed its check",
    "error": "a program failed",
    "unfinished": "the run did not finish",
    "replay": "the replay differed",
    "answer": "the answer was not that of the run without them",
}
_FATES = {"drop": "lost", "corrupt": "damaged", "duplicate": "duplicated", "delay": "delayed"}


def sentence(trial: Trial) -> str:
    """Say what was done to a run that failed, and what went wrong."""
    assert trial.failure
    return f"{_story(trial)}: {trial.failure.cause}."


def as_comment(trial: Trial) -> str:
    """Say the same as a comment in TOML, without the cause, whose words may vary."""
    return "".join(f"# {line}\n" for line in wrap(plain(f"{_story(trial)}."), 98))


def _story(trial: Trial) -> str:
    assert trial.failure
    entries = sorted(trial.schedule.entries, key=lambda entry: entry.at_round or 0)
    done = [_event(e) if isinstance(e, Event) else _fault(e) for e in entries]
    setting = f"When {', and '.join(done)}" if done else "Even with no fault"
    return f"{setting}, {_WHAT_WENT_WRONG[trial.failure.way]}"


def _event(event: Event) -> str:
    what = f"{'router' if event.node else 'the link'} {event.where}"
    if event.kind in ("capacity", "demand"):
        return f"the {event.kind} from {event.source} to {event.target} changed in {event.when}"
    return f"{what} {'failed' if event.kind.endswith('down') else 'came back'} in {event.when}"


def _fault(fault: Fault) -> str:
    who, when = "every agent" if fault.target == "*" else fault.target, _rounds(fault)
    if fault.kind == "crash":
        end = "for good" if fault.is_for_good else f"for {_length(fault)}"
        return f"{who} crashed in round {fault.at_round} {end}"
    if fault.kind == "kill":
        return f"{who} was killed in round {fault.at_round}"
    if fault.kind == "pause":
        return f"{who} was paused in round {fault.at_round} for {_length(fault)}"
    whom = f"messages of {who}" if fault.hits_messages else fault.whom
    if fault.kind == "partition":
        cut = f"{', '.join(fault.side)} had no contact with the rest" if fault.side else ""
        cut = cut or f"all {whom} were lost"
        return f"{cut} from round {fault.at_round} for {_length(fault)}"
    fate = _FATES[fault.kind]
    if fault.kind == "delay":
        fate += f" by {'up to ' if fault.jitter_ms else ''}{fault.ms + fault.jitter_ms:g} ms"
    if fault.nth:
        which = "the first letter" if fault.nth == 1 else f"letter {fault.nth}"
        return f"{which} {fault.way} {when} was {fate}"
    part = "all" if fault.probability == 1 else f"{percent(fault.probability)} of the"
    return f"{part} {whom} {when} were {fate}"


def _rounds(fault: Fault) -> str:
    if fault.until_round is None:
        return f"from round {fault.at_round} on"
    if fault.until_round == fault.at_round:
        return f"in round {fault.at_round}"
    return f"in rounds {fault.at_round} to {fault.until_round}"


def _length(fault: Fault) -> str:
    return counted(fault.for_rounds, "round") if fault.for_rounds else f"{fault.for_ms:g} ms"


def conclusion(stress: Stress) -> Conclusion:
    """Put the outcome in words."""
    assert stress.folder
    if (found := stress.failure) is None:
        passed = f"All {counted(stress.passed, 'schedule')} of {', '.join(stress.kinds)} passed."
        meaning = "Each run finished, passed its check and replayed. Other schedules may yet fail."
        return Conclusion([passed, meaning], badge=Badge("passed", "good"))
    sentences = [found.sentence]
    if found.schedule is not None:
        sentences.append(
            f"Schedule {found.schedule:,} failed with {counted(found.drawn, 'fault')}, and"
            f" {found.shrinking_runs:,} more runs shrank it to this."
        )
    if found.way == "unfinished":
        sentences.append("If it only needs longer, set options.max_rounds.")
    config, run = (shlex.quote(str(stress.folder / name)) for name in ("smallest.toml", "smallest"))
    remarks = [f"`billboard run {config}` repeats it, and `billboard replay {run}` debugs it."]
    if found.way in ("replay", "answer"):  # which a run by itself does not show
        remarks = [f"Its config is {config}, and its run is in {run}."]
    return Conclusion(sentences, remarks=remarks, badge=Badge("failed", "bad"))


def closing(stress: Stress) -> list[str]:
    """Say what the test took, and where its files are."""
    return [f"It took {duration(stress.seconds)}.", f"Files: {stress.folder}"]


def document(stress: Stress, job: Job, folder: RunFolder | None) -> Document:
    """Make the report. `folder` has the run of the smallest failure, if there is one."""
    sections = _failure(job, folder) if folder else []
    subject = summary.subject(job.config, job.instance)
    return Document(subject, conclusion(stress), [], sections, closing(stress)[:1])


def _failure(job: Job, folder: RunFolder) -> list[Section]:
    config, sections = job.config, []
    last = max((tally.round for _, tally in folder.journal().records()), default=0)
    if job.plan.mailboxes:
        spans = letters.spans_around(letters.moments_of(config), config)[:MOST_SPANS]
        for number, span in enumerate(spans):
            name = f"letters-{span[0]}-{span[1]}" if number else "letters"
            shown = letters.section(job, folder, span, name)
            sections.append(replace(shown, heading="", sentences=[]) if number else shown)
    course = router_values.course_of(folder.journal())
    if chart := router_values.chart(job, course, planned_marks(config, last)):
        sections.append(Section(plots=[Plot("values", [chart], wide=True)]))
    lists: dict[str, Any] = {"faults": config.faults, "events": config.events}
    tables = {
        name: [entry.model_dump(exclude_unset=True, exclude_none=True) for entry in entries]
        for name, entries in lists.items()
        if entries
    }
    return [*sections, Section("The faults in smallest.toml", verbatim=tomli_w.dumps(tables))]
