"""However a result's numbers are edited, `verify` accepts no false objective or bound."""

import json
import math
from functools import reduce
from operator import getitem
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import launcher
from launcher.model.result import relative_gap
from launcher.problems.registry import BUILT_IN
from tests.helpers import simulate, write_tables
from tests.launcher.problems import segment_cases

LINKS = [("A", "B", 10), ("B", "D", 10), ("A", "C", 5), ("C", "D", 5), ("B", "C", 2)]
DEMANDS = [("A", "D", 9), ("A", "B", 8), ("A", "C", 3)]
OPTIONS = {
    "link-measurement": {"max_hops": 4},
    "probe-assignment": {"stations": ["A", "D"]},
    "reserved-delivery": {"k": 0.1},
}
# By hand. Probes: each of four links needs a probe of one hop. Delivery: see `delivery_cost`.
KNOWN_OPTIMA = {"probe-assignment": 4}


def delivery_cost(loads):
    return sum(load + 0.1 * math.sqrt(load) for load in loads)


# D's 9 goes by way of B, which has the larger flow to share. No bandwidth binds in that problem.
KNOWN_OPTIMA["reserved-delivery"] = delivery_cost([17, 9, 3])


def value_of(problem, result):
    """The objective of the answer that a result holds, with none of the product's code."""
    paths = [path for flow in result["flows"] for path in flow["paths"]]
    loads = [
        sum(path["rate"] * path["links"].count(arc) for path in paths)
        for arc in range(len(result["links"]))
    ]
    if problem == "concurrent-flow":
        return max(load / k["capacity"] for load, k in zip(loads, result["links"], strict=True))
    if problem == "segment-routing":
        arcs = [(k["source"], k["target"], 1, k["capacity"]) for k in result["links"]]
        case = SimpleNamespace(arcs=arcs, demands={(s, t): amount for s, t, amount in DEMANDS})
        steered = segment_cases.policies_of(SimpleNamespace(details=result["details"]))
        return max(segment_cases.loads(case, steered) / [arc[3] for arc in arcs])
    if problem == "reserved-delivery":
        return delivery_cost(loads)
    if problem == "probe-assignment":
        return sum(2 if {*probe.values()} == {"A", "D"} else 1 for probe in result["probes"])
    if problem == "positive-lp":
        return 3 * result["variables"]["X"] + 5 * result["variables"]["Y"]
    return sum(path["rate"] for path in paths)


LP = """NAME
OBJSENSE
    MAX
ROWS
 N  GAIN
 L  R1
 L  R2
COLUMNS
    X  GAIN  3  R1  1
    X  R2  3
    Y  GAIN  5  R1  4
    Y  R2  2
RHS
    RHS  R1  12  R2  18
ENDATA
"""


@pytest.fixture(scope="module", params=BUILT_IN)
def stopped(request, tmp_path_factory):
    """A problem, a run of it that stopped at its first answers, and its optimum."""
    problem, folder = request.param, tmp_path_factory.mktemp("stopped")
    roomy = [(a, b, 100) for a, b, _ in LINKS]
    network = write_tables(folder, roomy if problem == "reserved-delivery" else LINKS, DEMANDS)
    if problem == "positive-lp":
        (folder / "lp.mps").write_text(LP)
        network = {"source": str(folder / "lp.mps")}
    for rounds in range(2, 200):
        options = OPTIONS.get(problem, {}) | {"max_rounds": rounds}
        config = {"problem": problem, "network": network, "options": options, "processes": 1}
        try:
            result = simulate(folder, config, exact=problem not in KNOWN_OPTIMA)
            break
        except launcher.RunError as error:
            assert "before it had an answer" in str(error)
    for table in result.folder.glob("*.csv"):  # which would give a forgery away
        table.unlink()
    optimum = KNOWN_OPTIMA.get(problem) or result.exact.optimum
    stored = json.loads((result.folder / "result.json").read_text()) | {"exact": None}
    if problem == "reserved-delivery":  # it stopped before it had cost shares, so add some
        shares = {"shares": {"B": 1.0, "D": 2.0}, "others": 0.1}
        stored["details"]["cost_shares"] = [{"link": arc} | shares for arc in (0, 2, 4)]
    if problem == "probe-assignment":  # its first answer is optimal here, so add a needless probe
        stored["probes"].append({"station": "A", "target": "D"})
        stored["objective"] += 2
    else:
        assert result.status == "stopped"
    return problem, result.folder, json.dumps(stored), optimum


def numbers_in(value, at=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from numbers_in(value[key], (*at, key))
    elif type(value) in (int, float):
        yield at


def is_proof(place):
    return "price" in place or "duals" in place or ("cost_shares" in place and "link" not in place)


FLOATS = st.one_of(
    st.floats(allow_nan=False, allow_infinity=False),
    st.builds(math.ldexp, st.floats(0.5, 1, exclude_max=True), st.integers(-1074, 1024)),
    st.sampled_from([0.0, 5e-324, 2.0**53, 2.0**59, 1e308, 1.7e308]),
)


def judge(stopped, result):
    problem, folder, _, optimum = stopped
    result["gap"] = relative_gap(result["objective"], result["bound"])
    (folder / "result.json").write_text(json.dumps(result))
    try:
        launcher.verify(folder)
    except launcher.BillboardError:
        return False
    assert result["objective"] == pytest.approx(value_of(problem, result), rel=1e-8)
    sign = 1 if problem in ("benefit-flow", "flow-control", "positive-lp") else -1
    assert sign * (optimum - result["bound"]) <= 1e-8 * optimum
    return True


def test_the_honest_result_passes(stopped):
    assert judge(stopped, json.loads(stopped[2]))


@settings(max_examples=60)
@given(data=st.data())
def test_no_edit_proves_a_falsehood(stopped, data):
    result, optimum = json.loads(stopped[2]), stopped[3]
    places = list(numbers_in(result))
    prices = list(filter(is_proof, places))
    chosen = data.draw(
        st.just(prices)
        | st.lists(st.sampled_from(prices), min_size=1)
        | st.lists(st.sampled_from(places), min_size=1, max_size=3)
    )
    common = data.draw(st.none() | FLOATS)
    for *within, last in chosen:
        reduce(getitem, within, result)[last] = data.draw(FLOATS) if common is None else common
    tempting = [result["objective"], 1.001 * optimum, 0.999 * optimum, result["bound"]]
    result["bound"] = data.draw(st.sampled_from(tempting))
    judge(stopped, result)


@pytest.mark.parametrize("price", [5e-324, 2.0**59, 1e308])
def test_extreme_prices_do_not_prove_the_objective_optimal(stopped, price):
    honest = json.loads(stopped[2])
    prices = list(filter(is_proof, numbers_in(honest)))
    for chosen in [prices, *([one] for one in prices)]:
        result = json.loads(stopped[2]) | {"bound": honest["objective"]}
        for *within, last in chosen:
            reduce(getitem, within, result)[last] = price
        judge(stopped, result)
