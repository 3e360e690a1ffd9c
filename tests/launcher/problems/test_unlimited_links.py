"""A link that can never fill does not matter."""

from math import inf

import pytest

import launcher
from tests.helpers import simulate, write_tables

CORE = [("A", "B", 10), ("B", "C", 10), ("A", "C", 10)]
METHODS = pytest.mark.parametrize("method", ["fast", "paper"])


def through_access_links(folder, capacity, demand, **arguments):
    links = [("S", "A", capacity), *CORE, ("C", "T", capacity)]
    config = {"network": write_tables(folder, links, [("S", "T", demand)])}
    config["options"] = {"max_rounds": 3000}
    return simulate(folder, config, epsilon=0.5, processes=1, exact=True, **arguments)


@METHODS
@pytest.mark.parametrize(
    ("problem", "demand", "optimum"),
    [
        ("concurrent-flow", 100, 5),
        ("benefit-flow", 100, 20),
        ("benefit-flow", "", 20),
        ("flow-control", "", 10),
    ],
)
def test_its_size_changes_neither_the_optimum_nor_the_rounds(
    tmp_path, method, problem, demand, optimum
):
    results = [
        through_access_links(tmp_path, capacity, demand, problem=problem, method=method)
        for capacity in (1e3, 1e18, inf)
    ]
    for result in results:
        assert result.status == "converged" and result.exact.agrees
        assert result.exact.optimum == pytest.approx(optimum)
        assert result.rounds <= (50 if method == "fast" else 1.5 * results[0].rounds)
    assert launcher.verify(results[-1].folder).links[0].capacity is None


@METHODS
@pytest.mark.parametrize(
    ("problem", "optimum"), [("concurrent-flow", 0), ("benefit-flow", 7), ("flow-control", 7)]
)
@pytest.mark.parametrize("others", [[], [("A", "B", 1), ("B", "C", 1)]])
def test_a_demand_may_meet_no_limit_at_all(tmp_path, method, problem, optimum, others):
    config = {"network": write_tables(tmp_path, [("A", "C", inf), *others], [("A", "C", 7)])}
    result = simulate(tmp_path, config, problem=problem, method=method, epsilon=0.5, exact=True)
    assert result.status == "converged" and result.exact.optimum == pytest.approx(optimum)
    assert result.objective == pytest.approx(optimum, rel=0.01 if method == "fast" else 0.5)
    assert (result.folder / "report.html").exists()


@pytest.mark.parametrize("problem", ["benefit-flow", "flow-control"])
def test_a_benefit_without_end_is_refused(tmp_path, problem):
    config = {"network": write_tables(tmp_path, [("A", "B", inf)], [("A", "B", "")])}
    with pytest.raises(launcher.InputError, match=r"line 2: demand A -> B .* has no end"):
        simulate(tmp_path, config, problem=problem)
