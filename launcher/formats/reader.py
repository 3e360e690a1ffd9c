"""A network that is read once, and any number of sets of demands for it."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

import numpy as np

from launcher.formats import connectivity, normalise, objects, sources, traffic
from launcher.formats.names import Directory
from launcher.formats.objects import Given
from launcher.formats.raw import Origin, Rows
from launcher.formats.values.units import rate_name, ratio_of_volumes
from launcher.model.errors import InputError
from launcher.model.instance import Demands, Exclusion, Instance, LinearProgram, Network
from launcher.model.settings import NetworkSettings


def read_instance(settings: NetworkSettings, *, seed: int = 0, graph: Any = None) -> Instance:
    """What the sources hold. Whether that is enough, each problem decides for itself.
    `graph` is a network in memory, or a `Given` that may hold demands and nodes too."""
    given = graph if isinstance(graph, Given) else Given(graph)
    reader = NetworkReader(settings, seed, given)
    return reader.instance(settings.demands if given.demands is None else given.demands)


class NetworkReader:
    """Reads the network at once. Each call of `instance` then reads only demands."""

    def __init__(
        self, settings: NetworkSettings, seed: int = 0, given: Given | None = None
    ) -> None:
        given, self._seed = given or Given(), seed
        self._origin = origin = Origin(settings.source, settings, [])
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
            origin.notices.append(parts)
        self._own_demands, self._unit = raw.demands, raw.links.unit
        self._written_unit = raw.links.written_unit
        self._states_capacities = not np.isnan(raw.links.column("capacity")).all()
        self.directory = Directory(raw.nodes, raw.ids, origin.notices)

    @property
    def has_network(self) -> bool:
        """False for a linear program, which has no `directory` of nodes."""
        return self._program is None

    def instance(self, demands: Any = None) -> Instance:
        """The network with these demands: a file, a generator, `Rows`, or a Python object such as
        a dict or an array. With None, they are those that the network's own source holds."""
        notices, count = self._origin.notices, len(self._origin.notices)
        demands = fspath(demands) if isinstance(demands, PathLike) else demands
        try:
            with _guarded(demands if isinstance(demands, str) else objects.DEMANDS):
                instance = self._with(demands)
            return replace(instance, notices=list(dict.fromkeys(instance.notices)))
        finally:
            del notices[count:]  # they were about these demands alone

    def _with(self, source: Any) -> Instance:
        network, origin = self._network, self._origin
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
        return instance

    def _rows(self, source: Any) -> Rows | None:
        if source is None:
            return self._own_demands
        if isinstance(source, Rows):
            return source
        return sources.read_demands(source, self.directory, self._origin)

    def _in_one_unit(self, demands: Demands, rows: Rows, origin: Origin) -> tuple[Network, Demands]:
        """That of the links, or if they state none that of the demands."""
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
            origin.notices.append(
                f"the {stated} are in {name}, so the {other} are taken as {name} too"
            )
        return replace(network, rate_unit=name), demands


def _converted(
    demands: Demands, sizes: tuple[float, float], units: tuple[str, str], origin: Origin
) -> Demands:
    origin.notice(f"the demands are converted from {units[0]} to {units[1]}")
    with np.errstate(over="raise"):
        return replace(demands, amount=demands.amount * sizes[0] / sizes[1])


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
