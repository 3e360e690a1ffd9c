"""What has befallen a run: its time line, and the state of each of its processes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from launcher.jobs import events
from launcher.jobs.injections import fault_in_words, lasting_faults
from launcher.jobs.job import Job
from launcher.model.result import Incident
from launcher.model.settings import Config, Fault
from launcher.watch.course import Standing


class Happening(NamedTuple):
    kind: str
    text: str
    round: int
    last_round: int | None = None  # of one that lasts
    heals: int | None = None  # the position of its fault, if that can be ended now


def epoch_rounds(config: Config, changes: Sequence[int]) -> Sequence[int]:
    """List the rounds in which epochs begin, as far as those are known."""
    if config.events and config.events[0].at_round is None:
        return changes[: len(events.moments(config))]
    return [int(moment) for moment in events.moments(config)]


def time_line(
    job: Job, incidents: Sequence[Incident], changes: Sequence[int], last: int
) -> list[Happening]:
    """List the faults and events of a run whose newest round is `last`, in their order."""
    config, lasting = job.config, lasting_faults(job.config, last + 1)
    rounds = dict(zip(events.moments(config), epoch_rounds(config, changes), strict=False))
    found = [
        Happening(event.kind, f"{event.kind} {event.where}", rounds[event.moment])
        for event in config.events
        if event.moment in rounds
    ]
    for position, fault in enumerate(config.faults):
        if position in job.schedule.on_messages:  # the others are incidents, once they strike
            heals = position if position in lasting else None
            end = _last_round(fault, last)
            found.append(Happening(fault.kind, fault_in_words(fault), fault.at_round, end, heals))
    described = {seat.name: str(seat) for seat in job.plan.seats}
    found += [
        Happening(
            each.kind, f"{each.kind} of {described.get(each.target, each.target)}", each.round
        )
        for each in incidents
        if each.kind != "crash"
    ]
    return sorted(found, key=lambda happening: happening.round)


def _last_round(fault: Fault, newest: int) -> int | None:
    if "for_ms" in fault.model_fields_set:
        return None
    return fault.last_round or max(newest, fault.at_round)


def troubles(job: Job, standing: Standing, of_processes: Mapping[str, str]) -> dict[str, str]:
    """Name those that are late, paused, crashed or dead, each with that word.

    The journal knows only what the billboard does. The rest is given in `of_processes`.
    """
    seats = job.plan.seats

    def all_in(state: str, some: Sequence[int]) -> dict[str, str]:
        return {job.title(seats[seat].process): state for seat in some}

    found = {**all_in("late", standing.late), **of_processes}
    return found | all_in("dead", sorted(standing.absent)) | all_in("crashed", standing.down)


def troubles_in_round(incidents: Sequence[Incident], round: int) -> dict[str, str]:
    """Name the processes that were dead or paused at any time in a round."""
    found = {}
    for incident in incidents:
        if incident.kind in ("kill", "death") and incident.round <= round:
            found[incident.target] = "dead"
        elif incident.kind == "restart" and incident.round < round:
            found.pop(incident.target, None)
        elif incident.kind == "pause" and incident.round == round:
            found[incident.target] = "paused"
    return found
