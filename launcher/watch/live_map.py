"""The report's map, coloured by the totals of a round."""

from bisect import bisect_right
from functools import lru_cache
from typing import Any

import numpy as np

from billboard.channels import read_totals
from launcher.jobs import events
from launcher.jobs.job import Job, users_code
from launcher.model.instance import Network
from launcher.problems.presentation import Presentation, Presenter
from launcher.report import network_map
from launcher.watch.course import Course, Standing
from launcher.watch.happenings import epoch_rounds


class LiveMap:
    def __init__(self, job: Job) -> None:
        self._job, self._is_drawable = job, network_map.is_drawable(job.instance.network)
        self._epoch = lru_cache(maxsize=4)(self._epoch_anew)

    def draw(self, course: Course, standing: Standing) -> dict[str, Any] | None:
        """Lay out the map for map.html. Each arc gets its half of a link, whatever it carries."""
        if not self._is_drawable:
            return None
        network, shown = self._shown(course, standing)
        even = Presentation(
            "utilisation",
            np.zeros(len(network)),
            marked=shown.marked,
            node_values=shown.node_values,
        )
        drawn = network_map.draw_map(network, even, with_key=False)
        return drawn._asdict() | {"routes": None, "scenes": None, "scales": []}

    def paint(self, course: Course, standing: Standing) -> dict[str, Any] | None:
        """Return the colours and the words of each arc and router, and the key."""
        if not self._is_drawable:
            return None
        network, shown = self._shown(course, standing)
        colouring = network_map.colour_map(network, shown)
        fields = "id", "colour", "width", "down", "tip"
        return {
            "arcs": [[arc[field] for field in fields] for arc in colouring.arcs],
            "fills": [colouring.fills.get(name) for name in network.nodes],
            "labels": network_map.labels_of(network, shown) if shown.node_values else None,
            "key": colouring.key,
        }

    def _shown(self, course: Course, standing: Standing) -> tuple[Network, Presentation]:
        job = self._job
        epoch = bisect_right(epoch_rounds(job.config, course.changes), standing.tally.round)
        network, presenter = self._epoch(epoch)
        if presenter is None:
            return network, Presentation("", np.zeros(len(network)))
        with users_code(job.config):
            return network, presenter(read_totals(job.plan, course.totals(standing)))

    def _epoch_anew(self, epoch: int) -> tuple[Network, Presenter | None]:
        job = self._job
        with users_code(job.config):
            instance = events.final_instance(job.instance, job.config, job.problem, epoch, [])
            return instance.network, job.problem.present_totals(instance, job.config)
