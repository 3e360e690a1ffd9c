"""A stored run keeps the programs that made it, when a later release has others."""

import pytest

import launcher
from launcher.problems import registry
from launcher.problems.concurrent_flow.problem import ConcurrentFlow
from tests.helpers import simulate, write_tables


class Later(ConcurrentFlow):
    """Its agents are dealt twice the capacities, and so take other steps."""

    def deal(self, instance, config):
        deal = super().deal(instance, config)
        deal.agents[0].own["capacity"] = 2 * instance.network.capacity
        return deal


def test_a_stored_run_replays_with_its_own_revision(tmp_path, monkeypatch):
    name, config = "concurrent-flow", {"network": write_tables(tmp_path)}
    folder, revision = simulate(tmp_path, config).folder, registry.newest_revision(name)
    earlier = [*registry.SUPERSEDED.get(name, ()), registry.BUILT_IN[name]]
    monkeypatch.setitem(registry.BUILT_IN, name, f"{__name__}:Later")
    assert launcher.replay(folder).divergence
    monkeypatch.setitem(registry.SUPERSEDED, name, earlier)
    assert registry.newest_revision(name) == revision + 1
    assert launcher.replay(folder).divergence is None


def test_a_revision_from_a_later_release_is_refused(tmp_path):
    with pytest.raises(launcher.InputError, match="revision 99 needs a later release"):
        simulate(tmp_path, {"network": write_tables(tmp_path), "revision": 99})
