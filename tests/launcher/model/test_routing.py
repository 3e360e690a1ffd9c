from dataclasses import replace

import numpy as np
import pytest

from launcher import Flows, Routing
from launcher.problems.common.flow import triangle

DIRECT, ROUNDABOUT = [5], [0, 2]  # from a to c


def with_demands(instance, targets, amounts):
    columns = {"source": np.zeros(len(targets), int), "target": np.array(targets)}
    return replace(instance, demands=replace(instance.demands, **columns, amount=np.array(amounts)))


@pytest.fixture
def routing():
    """Two demands from a to c, which send 1 and 3 in all on two paths."""
    instance = with_demands(triangle(), [2, 2], [3.0, 1.0])
    flows = Flows.of(instance, [[(DIRECT, 1.0), (ROUNDABOUT, 2.0)], [(ROUNDABOUT, 1.0)]])
    return Routing.of(instance.network, flows)


def test_the_flows_of_a_pair_are_merged(routing):
    assert (routing.source.tolist(), routing.target.tolist()) == ([0], [2])
    assert routing.fraction.tolist() == [0.75, 0.25] and routing.weights().tolist() == [75, 25]


def test_it_carries_other_demands(routing):
    flows = routing.carry(with_demands(triangle(), [1, 2, 2], [5.0, 8.0, 0.0]))
    assert [flow.paths for flow in flows] == [[], [(ROUNDABOUT, 6), (DIRECT, 2)], []]


@pytest.mark.parametrize(("failed", "paths"), [([2], [(DIRECT, 8)]), ([2, 5], [])])
def test_it_spreads_a_demand_over_its_surviving_paths(routing, failed, paths):
    instance = with_demands(triangle(), [2], [8.0])
    network = replace(instance.network, capacity=1.0 - np.isin(np.arange(6), failed))
    assert routing.carry(replace(instance, network=network))[0].paths == paths
