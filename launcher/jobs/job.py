"""A job: a config, its instance and its plan, checked through before any process starts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from agent.loading import describe
from billboard.plan import Change, Control, Plan
from launcher import hosts
from launcher.formats.reader import read_instance, spare_columns
from launcher.jobs import events, faults, views
from launcher.jobs.config import Source, resolve, unused_keys
from launcher.jobs.folder import RunFolder
from launcher.jobs.planning import make_plan
from launcher.jobs.shares import ONE_EACH_LIMIT, group_size
from launcher.model.errors import BillboardError, ConfigKeyError, InputError, RunError
from launcher.model.instance import Instance
from launcher.model.result import Result
from launcher.model.settings import Config
from launcher.problems import registry
from launcher.problems.interface import Deal, Problem
from launcher.problems.plug_in import namesake_notices


@dataclass(frozen=True)
class Job:
    config: Config
    problem: Problem
    instance: Instance
    plan: Plan
    deal: Deal  # of the first epoch
    cluster: hosts.Cluster
    placement: list[str]  # each process's first host
    schedule: faults.Schedule

    @classmethod
    def read(cls, source: Source, graph: Any = None) -> "Job":
        config, problem = resolve(source)
        with blaming(source, config):
            spare = spare_columns(config)
            instance = read_instance(config.network, seed=config.seed, graph=graph, spare=spare)
            return cls.of(config, problem, problem.prepare(instance, config))

    @classmethod
    def reopen(cls, folder: RunFolder, overrides: Mapping[str, Any] | None = None) -> "Job":
        source = Source.stored(folder.config, overrides)
        config, problem = resolve(source)
        with blaming(source, config):
            return cls.of(config, problem, folder.read_instance())

    @classmethod
    def to_read(cls, folder: RunFolder) -> "Job":
        """Reopen a job only to look at it, for which its machines and its faults do not matter."""
        return cls.reopen(folder, {"faults": [], "cluster": {}})

    @classmethod
    def of(cls, config: Config, problem: Problem, instance: Instance) -> "Job":
        config = events.with_links_named(instance, config)
        cluster = hosts.cluster_for(config)
        if config.processes == "auto" and cluster.slots:
            config = config.model_copy(update={"processes": sum(cluster.slots)})
        plan, deal = make_plan(instance, config, problem)
        size = config.relay_size
        if size == "auto":  # without a global clock a relay has nothing to add up
            size = 0 if config.clock.mode == "free" else group_size(plan.processes, cluster.slots)
        config = config.model_copy(update={"relay_size": size})  # for good, once it is stored
        plan = replace(plan, group_size=size)
        placement = cluster.place(plan.processes, min(size or 1, plan.processes))
        cuts = cluster.can_partition and config.engine == "processes"
        schedule = faults.schedule(config, instance, plan, deal, placement, cuts)
        plan = replace(plan, faults=list(schedule.on_messages.values()))
        return cls(config, problem, instance, plan, deal, cluster, placement, schedule)

    def controlled(self, control: Control) -> "Job":
        """Return the same job, for a controller that gives its changes as it runs."""
        if self.config.clock.mode == "free" and self.plan.changes:
            raise InputError("under the free clock, a run cannot be given changes as it goes")
        return replace(self, plan=replace(self.plan, control=control))

    def staying(self) -> "Job":
        """Return the same job, for a run that rests once it has converged."""
        return replace(self, plan=replace(self.plan, stays=True))

    def amended(self, config: Config) -> "Job":
        """Return the job of a run under way, for its config with other faults or events."""
        anew = Job.of(config, self.problem, self.instance)
        plan = replace(anew.plan, stays=self.plan.stays)
        job = replace(self, config=anew.config, plan=plan, schedule=anew.schedule)
        return job if self.plan.control is None else job.controlled(self.plan.control)

    def change(self, epoch: int, instance: Instance) -> Change:
        """Make the change to another instance, which has been through `after_events`."""
        with users_code(self.config):
            later = self.problem.deal(instance, self.config)
        return views.change_between(self.deal, later, self.plan.seats, epoch)

    @property
    def agents(self) -> int:
        return sum(len(seat.members) for seat in self.plan.seats)

    def notices(self) -> list[str]:
        notices = [*self.instance.notices, *unused_keys(self.config)]
        with users_code(self.config):
            notices += self.problem.notices(self.instance, self.config)
        notices += namesake_notices(self.problem)
        if self.config.processes == "auto" and self.agents > ONE_EACH_LIMIT:
            notices.append(
                f"{self.agents:,} agents are more than {ONE_EACH_LIMIT:,}, so they are dealt out in"
                f" shares to {self.plan.processes} processes; --processes each or N overrides this"
            )
        if 0 < self.plan.relays < len(self.cluster.hosts):
            notices.append(
                f"hosts get whole groups, so only {self.plan.relays} of {len(self.cluster.hosts)}"
                f" have work; a relay_size below {self.plan.group_size} makes more groups"
            )
        return notices

    def title(self, process: int) -> str:
        return " ".join(self.plan.seats[seat].name for seat in self.plan.seats_of(process))


class FinishedRun(NamedTuple):
    """A run with its result. The instance is as the run's events and deaths left it."""

    folder: RunFolder
    config: Config
    problem: Problem
    instance: Instance
    result: Result

    @property
    def is_compact(self) -> bool:
        return self.config.output.flows == "compact"


@contextmanager
def users_code(config: Config) -> Iterator[None]:
    """Turn an error in a plug-in into a RunError.

    An error in a user's own problem is theirs to read, with its line and no traceback.
    """
    try:
        yield
    except (BillboardError, OSError):
        raise
    except Exception as error:
        if config.problem in registry.BUILT_IN:
            raise
        raise RunError(f"{Path(config.problem).name} failed: {describe(error)[0]}") from error


@contextmanager
def blaming(source: Source, config: Config) -> Iterator[None]:
    """Give the errors of preparing a job their place in the config."""
    try:
        with users_code(config):
            yield
    except ConfigKeyError as error:
        raise source.locate(error) from None
    except MemoryError:
        raise InputError("this instance does not fit in memory", config.network.source) from None
