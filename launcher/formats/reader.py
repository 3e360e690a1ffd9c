"""A network that is read once, and any number of sets of demands for it."""

import gc
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

import numpy as np

from launcher.formats import connectivity, normalise, series, sources, traffic
from launcher.formats.names import Directory
from launcher.formats.objects import Given
from launcher.formats.raw import Origin, Rows
from launcher.formats.tables.book import first_demands
from launcher.formats.values.quantities import rate_name, ratio_of_volumes
from launcher.model.errors import InputError
from launcher.model.instance import Demands, Exclusion, Instance, LinearProgram, Network
from launcher.model.notices import Evidence, Notice
from launcher.model.settings import Config, NetworkSettings

OPTIONAL_COLUMNS = frozenset({"length", "delay_ms", "benefit", "cost"})  # for some problem


def spare_columns(config: Config) -> frozenset[str]:
    """Return the columns whose faults need not stop a run.

    A built-in problem's options declare their `needed_columns`. A plug-in may need any, and a
    fault may go by the links' delays.
    """
    spare = OPTIONAL_COLUMNS - set(getattr(config.options, "needed_columns", OPTIONAL_COLUMNS))
    return spare - {"length", "delay_ms"} if config.faults else spare


def read_instance(
    settings: NetworkSettings, *, seed: int = 0, graph: Any = None, spare: Container[str] = ()
) -> Instance:
    """Read what the sources hold. Whether that is enough, each problem decides for itself.

    `graph` is a network in memory, or a `Given`. A fault in a `spare` column is only a notice.
    """
    given = graph if isinstance(graph, Given) else Given(graph)
    reader = NetworkReader(settings, seed, given, spare)
    return reader.instance(settings.demands if given.demands is None else given.demands)


class NetworkReader:
    """Reads the network at once. Each call of `instance` then reads only demands."""

    def __init__(
        self,
        settings: NetworkSettings,
        seed: int = 0,
        given: Given | None = None,
        spare: Container[str] = (),
    ) -> None:
        given, self._seed = given or Given(), seed
        self.origin = origin = Origin(settings.source, settings, [], spare=spare)
        self._program: LinearProgram | None = None
        self._excluded: list[Exclusion] = []
        with _guarded(settings.source):
            raw = sources.read_network(given.network, seed, origin)
            if isinstance(raw, LinearProgram):
                self._program, self._network = raw, _no_network(raw.file)
                return
            if (nodes := settings.nodes if given.nodes is None else given.nodes) is not None:
                sources.place_nodes(raw, nodes, origin)
            self._network = normalise.network_of(raw, origin.named(raw.links.file), self._excluded)
        if parts := connectivity.describe_parts(self._network):
            origin.named(raw.links.file).notice(parts)
        self._own_demands, self._unread = raw.demands, raw.unread
        self._unit, self._written_unit = raw.links.unit, raw.links.written_unit
        self._states_capacities = not np.isnan(raw.links.column("capacity")).all()
        self.directory = Directory(raw.nodes, raw.ids)

    def matrices(self, demands: Any = None) -> Iterator[tuple[str, Instance]]:
        """Yield the instance with each matrix of a series, and its label. One alone has none."""
        if self._program is not None:
            raise self.origin.error("a study needs a network, and this is a linear program")
        with _guarded(demands if isinstance(demands, str) else "the given demands"):
            if demands is None and self._unread:
                own = series.in_parts(self._unread, self.directory, self.origin, asked=False)
                found = own or [("", Rows(self.origin.file, [], [], []))]
            else:
                source = self._own_demands if demands is None else demands
                found = series.matrices_in(source, self.directory, self.origin)
            for label, rows in found:
                yield label, self.instance(rows)
                self.origin.notices.clear()  # each is told once

    def instance(self, demands: Any = None) -> Instance:
        """Return the network with the demands of a file, a generator or an object, or its own."""
        notices, count = self.origin.notices, len(self.origin.notices)
        demands = fspath(demands) if isinstance(demands, PathLike) else demands
        try:
            with _guarded(demands if isinstance(demands, str) else "the given demands"):
                instance = self._with(demands)
            return replace(instance, notices=list(dict.fromkeys(instance.notices)))
        finally:
            del notices[count:]  # they were about these demands alone

    def _with(self, source: Any) -> Instance:
        network, origin = self._network, self.origin
        demands, excluded = _no_demands(network.file), list(self._excluded)
        if self._program is not None:
            if source is not None or origin.settings.nodes is not None:
                raise origin.error("a linear program takes no demands and no nodes")
            return Instance(network, demands, self._program, notices=origin.notices)
        is_generated = isinstance(source, str) and sources.scheme(source) in traffic.MODELS
        if not is_generated and (rows := self._rows(source)):
            origin = origin.named(rows.file)
            demands = normalise.demands_of(rows, self.directory, network, origin, excluded)
            network, demands = self._in_one_unit(demands, rows, origin)
        instance = Instance(network, demands, excluded=excluded, notices=origin.notices)
        if origin.settings.disconnected == "largest":
            instance = connectivity.largest_component(instance)
        if is_generated:
            generated = traffic.generate(source, instance.network, self._seed, instance.notices)
            instance = replace(instance, demands=generated)
        if (scale := origin.settings.scale or 1) == 1:
            return instance
        text = f"network.scale multiplies every demand by {scale:g}"
        instance.notices.append(Notice(text, key="network.scale"))
        return replace(instance, demands=_scaled(instance.demands, scale))

    def _rows(self, source: Any) -> Rows | None:
        if source is None:
            return self._own_demands or first_demands(self._unread, self.directory, asked=False)
        if isinstance(source, Rows):
            return source
        return sources.read_demands(source, self.directory, self.origin)

    def _in_one_unit(self, demands: Demands, rows: Rows, origin: Origin) -> tuple[Network, Demands]:
        """Convert the demands to the links' unit. If the links state none, adopt the demands'."""
        network, unit, written = self._network, rows.unit, (rows.written_unit, self._written_unit)
        if not (unit or self._unit) and (ratio := ratio_of_volumes(*written) or 1) != 1:
            return network, _converted(demands, (ratio, 1), written, origin)
        if unit == self._unit or np.isnan(demands.amount).all():
            return network, demands
        if unit and self._unit:
            names = rate_name(unit), network.rate_unit
            return network, _converted(demands, (unit, self._unit), names, origin)
        name = rate_name(unit or self._unit)
        stated, other = ("demands", "capacities") if unit else ("capacities", "demands")
        if self._states_capacities or origin.settings.default_capacity:
            origin.guess(f"the {stated} are in {name}, so the {other} are taken as {name} too")
            origin.settle(f"unit of the {other}", name, Evidence.GUESSED, f"as of the {stated}")
        return replace(network, rate_unit=name), demands


def _converted(
    demands: Demands, sizes: tuple[float, float], units: tuple[str, str], origin: Origin
) -> Demands:
    origin.notice(f"the demands are converted from {units[0]} to {units[1]}")
    return _scaled(demands, *sizes)


def _scaled(demands: Demands, factor: float, divisor: float = 1) -> Demands:
    with np.errstate(over="raise"):
        return replace(demands, amount=demands.amount * factor / divisor)


def _no_network(file: str) -> Network:
    none, zero = np.zeros(0, np.int64), np.zeros(0)
    return Network([], none, none, zero, zero, zero, zero, np.zeros((0, 2)), False, file, none)


def _no_demands(file: str) -> Demands:
    none, zero = np.zeros(0, np.int64), np.zeros(0)
    return Demands(none, none, zero, zero, zero, file, none)


@contextmanager
def _guarded(file: str) -> Iterator[None]:
    """Turn Python's own limits into errors about the file. Also pause the collector, which would
    walk the rows read so far again and again, and find nothing to free."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    except MemoryError as error:
        error.__traceback__ = None  # which holds all that was read
        raise InputError("it does not fit in memory", file) from None
    except RecursionError:
        raise InputError("it is nested past the limit", file) from None
    except (ValueError, OverflowError, FloatingPointError) as error:
        if isinstance(error, ValueError) and "integer string conversion" not in str(error):
            raise
        raise InputError("it holds a number that is too large to work with", file) from None
    finally:
        if was_on:
            gc.enable()
