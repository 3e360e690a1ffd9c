"""Injections: faults and events that are given while a run goes.

An injection only amends the run's config, with an entry for a round that has not begun. So a run
that had injections is the run of its amended config, which verifies, resumes, replays and repeats
like any other.
"""

import tomllib
from collections.abc import Sequence
from typing import Any, NamedTuple, get_args

import tomli_w

from launcher.formats.text import read_text
from launcher.jobs.config import check_fit, parse_assignment, to_toml, validate
from launcher.jobs.folder import RunFolder, write_atomically
from launcher.jobs.job import Job, users_code
from launcher.model.errors import ConfigKeyError, InputError, did_you_mean
from launcher.model.settings import Config, Event, Fault

END, HEAL = "end", "heal"
FAULTS, EVENTS = (get_args(model.model_fields["kind"].annotation) for model in (Fault, Event))
_NAMES = {"source", "target", "node", "sender", "recipient", "billboard_at"}
_HEADING = "# This run with its injections. `billboard run injected.toml` repeats it.\n"


class Injection(NamedTuple):
    """What a user has asked for. Its keys are those of a `Fault` or an `Event`, and so are data."""

    kind: str
    keys: dict[str, Any]

    @classmethod
    def of(cls, words: Sequence[str]) -> "Injection":
        """Read KIND KEY=VALUE..., or raise InputError."""
        kind, known = words[0].strip().lower().replace("_", "-"), [*FAULTS, *EVENTS, HEAL, END]
        if kind not in known:
            hint = did_you_mean(kind, known) or f"; choose from {', '.join(known)}"
            raise InputError(f"unknown kind {words[0]!r:.60}{hint}")
        keys = dict(map(_key_and_value, words[1:]))
        if "at_seconds" in keys:
            raise InputError("at_seconds: an injection happens now, or at at_round")
        if kind in (END, HEAL) and (stray := keys.keys() - ({"fault"} if kind == HEAL else set())):
            raise InputError(f"{min(stray)} has no meaning for {kind}")
        return cls(kind, keys)


def _key_and_value(word: str) -> tuple[str, Any]:
    key, value = parse_assignment(word)
    key = key.lower().replace("-", "_")
    if key in _NAMES and not isinstance(value, str):  # a router may be called 1e3, or true
        return key, word.partition("=")[2]
    if isinstance(value, int) and abs(value) >= 2**62:
        raise InputError(f"{key}: the number is too large")
    return key, value


class Moment(NamedTuple):
    """When an injection comes."""

    round: int  # that is open, or the next to open
    seconds: float | None = None  # into the traffic of a live emulation


class Amended(NamedTuple):
    """A run with one more injection."""

    asked: Config  # whose links may still be called "busiest", so that a link-up can say so too
    job: Job
    words: str  # what was done


def amend(job: Job, asked: Config, injection: Injection, now: Moment) -> Amended:
    """Plan a job anew with an injection, or raise InputError with the reason why it cannot be."""
    try:
        if injection.kind == HEAL:
            asked, words, round = _with_healing(asked, injection.keys.get("fault"), now.round)
        elif injection.kind in FAULTS:
            asked, words, round = _with_fault(asked, injection, now)
        else:
            asked, words, round = _with_event(asked, injection, now), "", 0
        if round and now.seconds is None and job.problem.follows_events(asked):
            asked = _lasting_until(asked, round)
        check_fit(asked, job.problem, job.problem.methods)
        with users_code(asked):
            job = job.amended(asked)
    except ConfigKeyError as error:  # its place in a list means nothing to the one who asked
        key = [part for part in error.key[2:] if isinstance(part, str)]
        raise InputError(": ".join([*key, error.cause])) from None
    if not words:
        event = job.config.events[-1]
        words = f"{event.kind} {event.where} at {event.when}"
    return Amended(asked, job, words)


def _with_event(config: Config, injection: Injection, now: Moment) -> Config:
    when = (
        _round_for(config, injection, now) if now.seconds is None else {"at_seconds": now.seconds}
    )
    event = validate(Event, injection.keys | {"kind": injection.kind} | when, ("events", 0))
    return config.model_copy(update={"events": [*config.events, event]})


def _with_fault(config: Config, injection: Injection, now: Moment) -> tuple[Config, str, int]:
    when: dict[str, float]
    if now.seconds is None or "at_round" in injection.keys:
        when = _round_for(config, injection, now)
    elif "at_seconds" in Fault.takes[injection.kind]:
        when = {"at_seconds": now.seconds}
    else:  # rounds stand still while the agents of a live emulation rest
        when = {"at_round": now.round}
    fault = validate(Fault, injection.keys | {"kind": injection.kind} | when, ("faults", 0))
    at = f"round {fault.at_round}" if fault.at_seconds is None else f"{fault.at_seconds:g} s"
    words = f"{fault_in_words(fault)} at {at}, as fault {len(config.faults)}"
    return config.model_copy(update={"faults": [*config.faults, fault]}), words, fault.at_round


def _round_for(config: Config, injection: Injection, now: Moment) -> dict[str, float]:
    round = injection.keys.get("at_round", now.round + 1)
    if type(round) is not int or round <= now.round:
        raise InputError(f"at_round: the next round that has not begun is {now.round + 1}")
    if round > config.options.max_rounds:
        raise InputError(f"round {round} comes after options.max_rounds")
    return {"at_round": round}


def _with_healing(config: Config, which: object, round: int) -> tuple[Config, str, int]:
    """End one fault, or all that would go on, with the open round."""
    chosen = [position for position in lasting_faults(config, round) if which in (None, position)]
    if not chosen:
        what = "no fault goes on that" if which is None else f"fault {which!r:.20} is none that"
        raise InputError(
            f"{what} can be healed; a link or a router comes back by link-up or node-up"
        )
    faults = list(config.faults)
    for position in chosen:
        start = max(faults[position].at_round, 1)
        round = max(round, start)
        if "until_round" in Fault.takes[faults[position].kind]:
            faults[position] = faults[position].model_copy(update={"until_round": round})
        else:
            faults[position] = faults[position].model_copy(update={"for_rounds": round - start + 1})
    healed = " and ".join(fault_in_words(faults[position]) for position in chosen)
    words = f"the end of the {healed} after round {round}"
    return config.model_copy(update={"faults": faults}), words, round + 1


def lasting_faults(config: Config, round: int) -> list[int]:
    """List the positions of the faults that go on after a round, but for those that time ends."""
    return [
        position
        for position, fault in enumerate(config.faults)
        if fault.kind != "kill" and "for_ms" not in fault.model_fields_set
        if fault.at_round <= round + 1 and (fault.last_round is None or fault.last_round > round)
    ]


def fault_in_words(fault: Fault) -> str:
    """Name a fault by its kind and by whom it hits."""
    return f"{fault.kind} of {'every agent' if fault.whom == '*' else fault.whom}"


def _lasting_until(config: Config, round: int) -> Config:
    """Keep a run going until a round, as it would otherwise end before its fault."""
    clock = config.clock.model_copy(update={"min_rounds": max(round, config.clock.min_rounds or 0)})
    return config.model_copy(update={"clock": clock})


def store(folder: RunFolder, amended: Config) -> None:
    """Write the injections into the folder's config, and into injected.toml.

    What `resume --set` has changed is for one attempt only, and stays out of both. But an injection
    may lie beyond the stored `max_rounds`, which must then grow.
    """
    table, fresh = (tomllib.loads(text) for text in (read_text(folder.config), to_toml(amended)))
    table |= {
        key: fresh[key] for key in ("revision", "relay_size", "faults", "events") if key in fresh
    }
    options, clock = table.setdefault("options", {}), table.setdefault("clock", {})
    options["max_rounds"] = max(options.get("max_rounds", 0), amended.options.max_rounds)
    if amended.clock.min_rounds:
        clock["min_rounds"] = amended.clock.min_rounds
    config = tomli_w.dumps(table)
    clock.pop("pace_ms", None)
    write_atomically(folder.injected, [(_HEADING + tomli_w.dumps(table)).encode()])
    write_atomically(folder.config, [config.encode()])
