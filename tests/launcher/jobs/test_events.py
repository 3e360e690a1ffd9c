"""Events that name a router, the busiest link or a random one."""

import pytest

import launcher
from tests.helpers import simulate, write_tables


def run(folder, *events, **arguments):
    timed = [{"at_round": 5 * number} | event for number, event in enumerate(events, 1)]
    return simulate(folder, {"network": write_tables(folder), "events": timed}, **arguments)


def down(result):
    return {link.source + link.target for link in result.links if link.capacity == 0}


def test_a_router_takes_its_links_and_its_demands_with_it(tmp_path):
    result = run(tmp_path, {"kind": "node-down", "node": "C"})
    assert down(result) == {"AC", "CA", "CD", "DC", "BC", "CB"}
    assert [entry.what for entry in result.excluded] == ["demand C -> B"]
    assert result.objective == pytest.approx(1.2)
    assert launcher.verify(result.folder).events[0].source == "C"


def test_a_link_that_failed_by_itself_stays_down_when_its_router_returns(tmp_path):
    link = {"kind": "link-down", "source": "A", "target": "C"}
    result = run(tmp_path, link, *({"kind": k, "node": "C"} for k in ("node-down", "node-up")))
    assert down(result) == {"AC", "CA"}


def test_the_busiest_link_fails_and_the_same_one_comes_back(tmp_path):
    fails, returns = ({"kind": kind, "link": "busiest"} for kind in ("link-down", "link-up"))
    result = run(tmp_path, fails, fails, returns)
    # Split evenly, A -> D puts 4.5 on the links of 5. Without A-C, B -> D has 12 of 10.
    assert [e.source + e.target for e in result.events] == ["AC", "BD", "BD"]
    assert down(launcher.verify(result.folder)) == {"AC", "CA"}


def test_a_random_link_follows_the_seed(tmp_path):
    event = {"kind": "link-down", "link": "random"}
    chosen = [min(down(run(tmp_path, event, seed=seed))) for seed in (0, 0, 1, 2, 3)]
    assert chosen[0] == chosen[1]
    assert len(set(chosen)) > 1


@pytest.mark.parametrize(
    ("events", "complaint"),
    [
        ([{"kind": "link-down"}], "needs source and target, or link"),
        ([{"kind": "link-down", "link": "random", "source": "A"}], "not both"),
        ([{"kind": "link-up", "link": "busiest"}], "no earlier link-down"),
        ([{"kind": "node-down", "node": "E"}], "no node is named 'E'"),
        ([{"kind": "node-down", "node": "A", "at_seconds": 1}], "at_round, or else at_seconds"),
    ],
)
def test_an_unclear_event_is_refused(tmp_path, events, complaint):
    with pytest.raises(launcher.InputError, match=complaint):
        run(tmp_path, *events)
