"""Real packets follow policies, also on the way back from a waypoint."""

import pytest

from launcher.engines.progress import Progress
from launcher.jobs.config import Source
from launcher.testbed.emulate import emulate
from launcher.testbed.live.emulate import emulate_live
from tests.helpers import simulate
from tests.launcher.problems.segment_cases import Case, config_of, loads

# The policy goes from a to w and back, and then over two equal links to z.
CASE = Case([("a", "w", 1, 40), ("w", "a", 1, 40), *[("a", "z", 1, 10)] * 2], {("a", "z"): 16}, 2)


@pytest.fixture
def config(tmp_path):
    (given := tmp_path / "given.csv").write_text("source,target,waypoints\na,z,w\n")
    config = config_of(tmp_path, CASE)
    return config | {"network": config["network"] | {"policies": str(given)}}


def test_every_link_carries_what_ecmp_gives_it(testbed, tmp_path, config):
    found, _ = emulate(simulate(tmp_path, config).folder, 1, print)
    expected = loads(CASE, {("a", "z"): ["w"]})
    assert [row.planned for row in found.answer.links] == pytest.approx(expected, rel=0.01)
    if not found.answer.disturbed:
        assert [row.delivered for row in found.answer.links] == pytest.approx(expected, rel=0.05)


def test_live_traffic_arrives_by_way_of_the_waypoint(testbed, tmp_path, config):
    source = Source(config | {"live": {"seconds": 1}}, {})
    _, found = emulate_live(source, tmp_path / "run", Progress(True))
    assert found.agents.part_lost < (0.5 if found.agents.disturbed else 0.05)
