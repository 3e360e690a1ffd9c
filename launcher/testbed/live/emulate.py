"""A live emulation from start to end: the agents' trial, and then the same on shortest paths."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

from billboard.plan import Control
from launcher.engines.progress import Progress
from launcher.jobs import events
from launcher.jobs.config import Source
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import FinishedRun, Job, blaming
from launcher.model.emulation import LIVE_FILE, LIVE_TABLE, LiveEmulation, Outage
from launcher.model.errors import ConfigKeyError, InputError, RunError
from launcher.model.settings import Config, Event, LiveSettings
from launcher.problems.plug_in import has_its_own
from launcher.report import try_report
from launcher.runs.run import Companion, finish
from launcher.testbed import wiring
from launcher.testbed.emulate import save
from launcher.testbed.live import outcome
from launcher.testbed.live.controller import LiveController, traffic_of
from launcher.testbed.live.script import Script
from launcher.testbed.measuring import Testbed, testbed_command
from launcher.testbed.trial import LiveCounters


def emulate_live(
    source: Source, out: Path | None, progress: Progress, companion: Companion = nullcontext
) -> tuple[FinishedRun, LiveEmulation]:
    """Run a config while its agents steer packets.

    Return the verified run, and the measurements that its folder now holds too.
    """
    with progress.phase("prepare"):
        job, settings = _prepare(source, progress)
        command = testbed_command()
        folder = RunFolder.create(out, job.config, job.instance)
    with companion(folder.path), Testbed(command) as testbed:
        controller = LiveController(job, folder, progress, settings, testbed)
        run = finish(job, folder, progress, controller=controller)
        if progress.interrupted:
            raise KeyboardInterrupt
        if (script := controller.script) is None:
            raise RunError(f"no traffic was sent, as the run stopped: {run.result.reason}")
        counted = controller.counters()
    progress.say(f"Sending on shortest paths for {settings.seconds} s.")
    shortest = _on_shortest_paths(command, script, settings)
    interval = settings.interval_ms / 1000
    emulation = LiveEmulation(
        problem=Path(job.config.problem).name,
        rounds=run.result.rounds,
        seconds=settings.seconds,
        routers=len(job.instance.network.nodes),
        rate_unit=job.instance.network.rate_unit,
        delays=script.delays.basis,
        remark=script.remark,
        bits_per_unit=8 * script.scale,
        interval_seconds=interval,
        detection_seconds=settings.detection_ms / 1000,
        agents=outcome.course(script, counted, interval, controller.lag),
        shortest_path=outcome.course(script, shortest, interval),
        outages=list(_outages(run.config)),
        steady_from_seconds=counted.steady_from,
        commodities=outcome.commodities(
            script, counted, traffic_of(job, run.instance, run.result).flows
        ),
    )
    save(folder.path / LIVE_TABLE, "\n".join(emulation.csv_lines()))
    save(folder.path / LIVE_FILE, emulation.model_dump_json(indent=2))
    try_report(run)
    return run, emulation


def _prepare(source: Source, progress: Progress) -> tuple[Job, LiveSettings]:
    job = Job.read(source)
    settings, problem, instance = job.config.live or LiveSettings(), job.problem, job.instance
    config = job.config.model_copy(update={"live": settings})
    if not len(instance.demands) or has_its_own(problem, "probing"):
        raise InputError(
            f"{Path(config.problem).name} cannot be emulated live, as its agents route no traffic"
        )
    wiring.require_room(routers=len(instance.network.nodes), links=len(instance.network))
    with blaming(source, config):
        if config.engine != "processes":
            raise ConfigKeyError(("engine",), "a live emulation needs real processes")
        if any(event.at_round for event in config.events):
            progress.say("notice: events that have at_round are spread evenly over the traffic")
            config = _timed_in_seconds(config, settings.seconds)
        times = {("events", n): event.at_seconds for n, event in enumerate(config.events)}
        times |= {("faults", n): fault.at_seconds for n, fault in enumerate(config.faults)}
        for entry, at in times.items():
            if (at or 0) >= settings.seconds:
                cause = f"the traffic has ended by then, as live.seconds is {settings.seconds}"
                raise ConfigKeyError((*entry, "at_seconds"), cause)
        return Job.of(config, problem, instance).controlled(Control(watched=True)), settings


def _timed_in_seconds(config: Config, seconds: int) -> Config:
    """Spread events that have rounds evenly over the seconds.

    Rounds stand still while an answer holds, so they cannot time what happens to the traffic.
    """
    rounds = events.moments(config)
    timed = [
        Event(
            **event.model_dump(exclude_unset=True, exclude={"at_round"}),
            at_seconds=round(seconds * (rounds.index(event.moment) + 1) / (len(rounds) + 1), 3),
        )
        for event in config.events
    ]
    return config.model_copy(update={"events": timed})


def _outages(config: Config) -> Iterator[Outage]:
    for fault in config.faults:
        if fault.at_seconds is not None:
            ms = fault.restart_after_ms if fault.kind == "kill" else fault.for_ms
            until = None if ms is None else fault.at_seconds + ms / 1000
            name = f"{fault.kind} {fault.target}"
            yield Outage(name=name, from_seconds=fault.at_seconds, until_seconds=until)


def _on_shortest_paths(command: list[str], script: Script, settings: LiveSettings) -> LiveCounters:
    orders = script.on_shortest_paths(settings.detection_ms / 1000)
    with Testbed(command) as testbed:
        testbed.tell(script.trial(settings.seconds, orders))
        testbed.hear()  # that it has started
        return testbed.hear()
