"""An injection into a live emulation befalls the real packets."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

import launcher
from launcher.engines import inbox
from tests.launcher.testbed.test_live import live, part
from tests.processes import wait_for


@pytest.mark.parametrize("relay_size", [0, 1], ids=["direct", "through relays"])
def test_an_injected_failure_is_real_and_comes_before_a_planned_repair(
    testbed, tmp_path, relay_size
):
    repair = {"kind": "link-up", "source": "a", "target": "z", "at_seconds": 3.0}
    out = tmp_path / "run"

    def cut():
        with suppress(launcher.InputError, FileNotFoundError):  # until the traffic flows
            return inbox.inject(out, ["link-down", "source=a", "target=z"])
        return running.done()

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(live, tmp_path, seconds=4, events=[repair], relay_size=relay_size)
        wait_for(cut)
        inbox.inject(out, ["kill", "target=link/0", "restart_after_ms=0"])
        with pytest.raises(launcher.InputError, match="ends with its traffic"):
            inbox.inject(out, ["end"])
        run, emulation = running.result()
    failure, _ = emulation.agents.events
    assert failure.event == "link-down a → z"
    assert failure.lost > 0
    assert part(emulation.shortest_path, failure.at_seconds + 0.3, 3) < 0.8
    assert part(emulation.agents, 3.5, 4) > 0.9 or emulation.agents.disturbed
    assert [outage.name for outage in emulation.outages] == ["kill link/0"]
    assert [event.kind for event in run.result.events] == ["link-down", "link-up"]
    assert run.result.relays == 2 * relay_size
    assert launcher.verify(out).faults == {"kill": 1}
    assert launcher.replay(out).divergence is None
