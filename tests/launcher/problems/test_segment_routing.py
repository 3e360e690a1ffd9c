import csv
from itertools import pairwise

import numpy as np
import pytest

import launcher
from billboard.journal import Journal
from launcher.problems.segment_routing.problem import SegmentRouting
from launcher.report.summary import summarise
from launcher.runs.verification import verified
from tests.helpers import simulate, tamper
from tests.launcher.problems.segment_cases import (
    Case,
    check_seed,
    config_of,
    loads,
    optimum,
    policies_of,
    random_case,
)


def two_way(*links):
    return [arc for u, v, *rest in links for arc in ((u, v, *rest), (v, u, *rest))]


# Three senders share the link A-D, with a detour through B and one through C.
FAN = Case(
    two_way(
        ("A", "D", 1, 10),
        *((u, v, 1, 10) for u, v in ("AB", "BD", "AC", "CD")),
        *((sender, "A", 1, 100) for sender in "XYZ"),
    ),
    {("X", "D"): 6, ("Y", "D"): 6, ("Z", "D"): 6},
    3,
)
UNEVEN = FAN._replace(demands={("X", "D"): 6, ("Y", "D"): 5, ("Z", "D"): 4, ("A", "D"): 3})
ABILENE = {
    "problem": "segment-routing",
    "processes": 3,
    "network": {"source": "topohub:sndlib/abilene", "demands": "gravity", "default_capacity": 100},
}


def with_policies(folder, config, *rows):
    (folder / "given.csv").write_text("\n".join(["source,target,waypoints", *rows]))
    return config | {"network": config["network"] | {"policies": str(folder / "given.csv")}}


def rows_in(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def said(result):
    return " ".join(" ".join(summarise(verified(result.folder))).split())


@pytest.fixture(scope="module")
def abilene(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("abilene"), ABILENE)


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_and_the_loads_agree_with_an_independent_milp_and_ecmp(tmp_path, seed):
    assert check_seed(tmp_path, seed, max_rounds=80) >= 1 - 1e-5


def test_two_policies_spread_three_demands_over_three_routes(tmp_path):
    result = simulate(tmp_path, config_of(tmp_path, FAN))
    assert result.objective == pytest.approx(0.6)
    assert result.gap <= 0.01
    assert sorted(row["waypoints"] for row in rows_in(result.folder / "policies.csv")) == ["B", "C"]


def test_one_large_demand_is_proven_optimal_by_its_widest_list(tmp_path):
    result = simulate(tmp_path, config_of(tmp_path, FAN._replace(demands={("X", "D"): 9})))
    assert result.bound == pytest.approx(0.9)  # split three ways, it would give 0.3
    assert not policies_of(result)


def test_a_run_that_cannot_reach_the_gap_ends_at_the_optimum_and_says_so(tmp_path):
    result = simulate(tmp_path, config_of(tmp_path, UNEVEN), exact=True)
    assert result.objective == pytest.approx(0.7)
    assert result.exact.optimum == pytest.approx(0.7)
    assert "The run ended when it stopped improving" in said(result)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_exact_agrees_with_the_independent_milp(tmp_path, seed):
    case = random_case(seed)
    result = simulate(tmp_path, config_of(tmp_path, case, max_rounds=3), exact=True)
    assert result.exact.optimum == pytest.approx(optimum(case), rel=1e-5)


@pytest.mark.parametrize(("most", "peak"), [(0, 1.8), (1, 1.2), (2, 0.6)])
def test_max_policies_caps_their_number(tmp_path, most, peak):
    result = simulate(tmp_path, config_of(tmp_path, FAN, max_policies=most), exact=True)
    assert len(policies_of(result)) == most
    assert result.objective == pytest.approx(peak)
    assert result.exact.optimum == pytest.approx(peak)


def test_a_policy_in_place_makes_way_for_a_better_one_under_the_cap(tmp_path):
    case = FAN._replace(demands={("X", "D"): 6, ("Y", "D"): 6, ("D", "Z"): 1})
    config = with_policies(tmp_path, config_of(tmp_path, case, max_policies=1), "D,Z,B")
    assert simulate(tmp_path, config).objective == pytest.approx(0.6)


def test_more_policies_in_place_than_the_cap_allows_are_cut_down(tmp_path):
    config = with_policies(tmp_path, config_of(tmp_path, UNEVEN, max_policies=1), "Z,D,C", "X,D,B")
    assert policies_of(simulate(tmp_path, config)) == {("X", "D"): ["B"]}


@pytest.mark.parametrize("case", [FAN, UNEVEN], ids=["within the gap", "stopped improving"])
def test_given_its_own_policies_a_run_changes_nothing(tmp_path, case):
    config = config_of(tmp_path, case)
    first = simulate(tmp_path, config).folder / "policies.csv"
    again = simulate(tmp_path, config, set={"network.policies": first})
    assert (again.folder / "policies.csv").read_bytes() == first.read_bytes()
    assert "The answer changes nothing." in said(again)


def test_a_real_network_keeps_its_own_policies_too(tmp_path, abilene):
    again = simulate(tmp_path, ABILENE, set={"network.policies": abilene.folder / "policies.csv"})
    assert policies_of(abilene)
    assert policies_of(again) == policies_of(abilene)


def test_policies_in_place_stay_unless_they_are_in_the_way(tmp_path):
    given = "X,D,B", "Y,D,B", "D,X,C"  # the last has no demand
    result = simulate(tmp_path, with_policies(tmp_path, config_of(tmp_path, FAN), *given))
    assert result.objective == pytest.approx(0.6)
    assert result.details["changed_policies"] == 1
    assert policies_of(result)["D", "X"] == ["C"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        pytest.param("Y,D,Q", "unknown node 'Q'", id="unknown waypoint"),
        pytest.param("X,D,C", "is given twice", id="pair twice"),
        pytest.param("Y,D,B>B", "names a router twice", id="loop"),
        pytest.param("Y,D,A>B>C", "has 4 segments, and options.max_segments is 3", id="too long"),
    ],
)
def test_a_bad_policy_is_refused_with_its_line(tmp_path, row, cause):
    with pytest.raises(launcher.InputError, match=rf"given.csv, line 3: .*{cause}"):
        simulate(tmp_path, with_policies(tmp_path, config_of(tmp_path, FAN), "X,D,B", row))


def test_another_problem_refuses_policies(tmp_path):
    config = with_policies(tmp_path, config_of(tmp_path, FAN)) | {"options": {}}
    with pytest.raises(launcher.InputError, match="concurrent-flow has no policies"):
        simulate(tmp_path, config, problem="concurrent-flow")


def test_the_segment_ids_are_those_of_the_waypoints_and_the_target(tmp_path):
    ids = {name: 16001 + number for number, name in enumerate("ABCDXYZ")}
    (nodes := tmp_path / "nodes.csv").write_text(
        "name,sid\n" + "".join(f"{name},{sid}\n" for name, sid in ids.items())
    )
    rows = rows_in(
        simulate(tmp_path, config_of(tmp_path, FAN), nodes=nodes).folder / "policies.csv"
    )
    assert sorted(row["segment_ids"] for row in rows) == ["16002>16004", "16003>16004"]


def test_demands_of_one_pair_share_one_policy(tmp_path):
    config = config_of(tmp_path, FAN)
    (tmp_path / "demands.csv").write_text("source,target,demand\nX,D,3\nY,D,4\nX,D,5\n")
    assert simulate(tmp_path, config).objective == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        pytest.param(lambda r: r["details"]["policies"].pop(), "the load of", id="one left out"),
        pytest.param(
            lambda r: r["details"]["policies"][0].update(waypoints=["A", "B", "C"]),
            "too many segments",
            id="too long",
        ),
        pytest.param(
            lambda r: r["details"]["policies"][0].update(waypoints=[7]),
            "not a list of policies",
            id="no name",
        ),
        pytest.param(
            lambda r: r["details"].update(changed_policies=0), "changed_policies", id="changes"
        ),
        pytest.param(lambda r: r.update(bound=0.7, gap=0), "overstated", id="bound"),
    ],
)
def test_a_forged_result_is_rejected(tmp_path, change, complaint):
    result = simulate(tmp_path, config_of(tmp_path, UNEVEN, max_rounds=60))
    tamper(result, change)
    with pytest.raises(launcher.Rejected, match=complaint):
        launcher.verify(result.folder)


def test_the_report_plots_the_peak_from_todays_routing_to_the_answer(tmp_path):
    run = verified(simulate(tmp_path, config_of(tmp_path, FAN)).folder)
    shown = run.problem.present(run.instance, run.result)
    assert shown.charts["policies"].series[0].y == pytest.approx([1.8, 1.2, 0.6])
    assert sorted(filter(None, shown.route_notes)) == ["via B", "via C"]
    assert (run.folder.path / "plots/policies.svg").exists()


def test_a_few_paths_stand_for_a_billion_that_ecmp_takes(tmp_path):
    arcs = [(f"n{u}", f"n{v}", 1, 10) for u, v in pairwise(range(20)) for _ in range(3)]
    case = Case(arcs, {("n0", "n19"): 3}, 2)
    run = verified(simulate(tmp_path, config_of(tmp_path, case)).folder)
    flows = SegmentRouting().traffic(run.instance, run.result).flows
    assert len(flows.rate) <= len(arcs)
    assert flows.loads(len(arcs)) == pytest.approx(np.ones(len(arcs)))


def test_after_an_event_only_the_policy_through_the_lost_router_changes(tmp_path):
    case = FAN._replace(arcs=FAN.arcs + two_way(("A", "E", 1, 10), ("E", "D", 1, 10)))
    config = with_policies(tmp_path, config_of(tmp_path, case), "X,D,B", "Y,D,C")
    events = [{"kind": "node-down", "node": "B", "at_round": 30}]
    found = policies_of(simulate(tmp_path, config | {"events": events}))
    assert found["Y", "D"] == ["C"]
    assert sorted(found.values()) == [["C"], ["E"]]


def test_before_is_what_the_same_policies_give_once_the_routers_have_reconverged(tmp_path):
    config = with_policies(tmp_path, config_of(tmp_path, FAN), "X,D,B", "Y,D,C")
    fail, out = {"duct": [("B", "D"), ("D", "B")]}, tmp_path / "study"
    launcher.failures(config, fail=fail, engine="sim", quiet=True, out=out)
    left = FAN._replace(arcs=[arc for arc in FAN.arcs if set(arc[:2]) != {"B", "D"}])
    load = loads(left, {("X", "D"): ["B"], ("Y", "D"): ["C"]})
    (row,) = rows_in(out / "failures.csv")
    assert float(row["before"]) == pytest.approx(max(load / [arc[3] for arc in left.arcs]))
    assert float(row["changed_policies"]) == 0  # nothing does better than 120%


def test_a_series_changes_policies_only_when_the_traffic_needs_it(tmp_path):
    config = config_of(tmp_path, FAN)
    senders = {1: "XY", 2: "XY", 3: "XYZ", 4: "X"}
    rows = [f"{time},{sender},D,6" for time, some in senders.items() for sender in some]
    (tmp_path / "demands.csv").write_text("\n".join(["time,source,target,demand", *rows]))
    study = launcher.series(config, engine="sim", quiet=True, out=tmp_path / "study")
    assert [step.figures["changed_policies"] for step in study.steps] == [1, 0, 1, 0]
    assert [step.objective for step in study.steps] == pytest.approx([0.6] * 4)


@pytest.mark.parametrize(
    "fault",
    [
        pytest.param({"kind": "drop", "probability": 0.1}, id="loss"),
        pytest.param({"kind": "kill", "target": "commodity/7", "restart_after_ms": 5}, id="agent"),
        pytest.param({"kind": "kill", "target": "billboard", "restart_after_ms": 5}, id="board"),
    ],
)
def test_a_fault_during_the_bidding_leaves_the_answer_as_it_is(tmp_path, abilene, fault):
    faults, clock = [fault | {"at_round": abilene.rounds - 8}], {"snapshot_rounds": 7}
    result = simulate(tmp_path, ABILENE | {"faults": faults, "clock": clock})
    assert all(result.faults.values())
    assert result.details == abilene.details


@pytest.mark.parametrize("target", ["commodity/0", "link/0"])
def test_an_agent_may_crash_during_the_bidding_and_return(tmp_path, target):
    config = config_of(tmp_path, FAN, max_policies=2) | {"processes": "each"}
    rounds = simulate(tmp_path, config).rounds
    crash = {"kind": "crash", "target": target, "at_round": rounds - 4, "for_rounds": 9}
    result = simulate(tmp_path, config | {"faults": [crash]})
    assert result.objective == pytest.approx(0.6)
    assert launcher.replay(result.folder).divergence is None


def test_relays_change_nothing_but_the_last_bits(tmp_path, abilene):
    result = simulate(tmp_path, ABILENE | {"relay_size": 2})
    assert result.relays
    assert result.details == abilene.details


def test_the_journal_leaves_out_claims_that_stand_and_still_replays(abilene):
    ticks = [closing.totals for closing, _ in Journal(abilene.folder / "journal.bin").records()]
    assert sum("claims" in totals for totals in ticks) < abilene.rounds / 3
    assert launcher.replay(abilene.folder).divergence is None


def test_a_detour_over_unlimited_links_empties_the_others(tmp_path):
    arcs = two_way(("A", "D", 1, 10), ("A", "B", 1, "inf"), ("B", "D", 1, "inf"))
    assert simulate(tmp_path, config_of(tmp_path, Case(arcs, {("A", "D"): 5}, 2))).objective == 0


def test_under_a_deadline_bidding_waits_for_a_slow_agent_and_keeps_the_cap(tmp_path):
    slow = [{"kind": "delay", "target": "commodity/1", "ms": 12}]
    clock = {"mode": "deadline", "deadline_ms": 5}
    config = config_of(tmp_path, FAN, max_policies=2) | {"faults": slow, "clock": clock}
    assert simulate(tmp_path, config, processes="each").objective == pytest.approx(0.6)


def test_under_a_deadline_the_others_outlive_a_commodity(tmp_path):
    death = [{"kind": "kill", "target": "commodity/0", "at_round": 4}]
    clock = {"mode": "deadline", "deadline_ms": 5}
    config = config_of(tmp_path, FAN) | {"faults": death, "clock": clock}
    result = simulate(tmp_path, config, processes="each")
    assert result.dead == ["commodity/0"]
    assert len(policies_of(result)) == 1


def test_the_exact_optimum_does_not_undercut_a_tight_bound_by_the_solvers_tolerance(tmp_path):
    """The best is to send n1's 14 by way of n0, which is far better than today's routing."""
    (tmp_path / "links.csv").write_text(
        "source,target,capacity,weight\n"
        "n0,n1,4.028362572553811,3\nn0,n3,58.51134311310352,1\n"
        "n1,n2,1.696578628019175,1\nn2,n3,30.66573504624209,2\n"
    )
    (tmp_path / "demands.csv").write_text("source,target,demand\nn0,n2,8\nn1,n3,14\nn3,n0,23\n")
    network = {"source": str(tmp_path / "links.csv"), "demands": str(tmp_path / "demands.csv")}
    config = {"problem": "segment-routing", "network": network, "options": {"max_segments": 3}}
    exact = simulate(tmp_path, config, exact=True).exact
    assert exact.optimum == pytest.approx(14 / 4.028362572553811, rel=1e-8)
    assert exact.agrees
