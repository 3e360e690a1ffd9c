"""The agents make their answers feasible. The launcher may only scale one by a common factor."""

import numpy as np
import pytest

import launcher
from launcher.problems import registry
from tests.helpers import simulate
from tests.launcher.problems.test_packing import POLSKA, write_mps

LATE = {
    "clock": {"mode": "deadline", "deadline_ms": 1},
    "faults": [{"kind": "delay", "probability": 0.1, "ms": 10}],
}
WAYS = {
    "fast": {},
    "deadline": LATE,
    "paper": {"method": "paper", "options": {"epsilon": 0.9}},
    "free": {"method": "paper", "options": {"epsilon": 0.9}, "clock": {"mode": "free"}},
}
# The last variable costs nothing, and is alone in meeting the last row.
MATRIX = np.array([[1.0, 2, 0, 0], [3, 1, 1, 0], [0, 1, 4, 0], [1, 0, 0, 0.5]])


def run_with_findings(tmp_path, monkeypatch, problem, config, **arguments):
    kind, found = type(registry.find(problem, registry.newest_revision(problem))), []
    assemble = kind.assemble
    monkeypatch.setattr(kind, "assemble", lambda *given: found.append(given[3]) or assemble(*given))
    return simulate(tmp_path, config, problem=problem, **arguments), found[0]


@pytest.mark.parametrize("way", WAYS)
def test_the_agents_own_prices_cover_every_row(tmp_path, monkeypatch, way):
    cost, need = np.array([2, 3, 5, 0]), np.array([4, 5, 1, 7])
    file = write_mps(tmp_path / "lp.mps", False, cost, need, MATRIX)
    result, found = run_with_findings(tmp_path, monkeypatch, "positive-lp", WAYS[way], network=file)
    values = found.proof / (np.where(cost, cost, 1) if result.method == "paper" else 1)
    assert list(result.variables.values()) == values.tolist()
    assert (MATRIX @ values >= need * (1 - 1e-12)).all()
    assert (result.objective, result.bound) == pytest.approx((found.bound, found.objective))


@pytest.mark.parametrize("way", ["fast", "deadline"])
def test_a_connections_rate_is_its_own_but_for_one_factor(tmp_path, monkeypatch, way):
    arguments = POLSKA | {"processes": 20}
    result, found = run_with_findings(tmp_path, monkeypatch, "flow-control", WAYS[way], **arguments)
    rate = found.column("connection", len(result.flows))
    factor = result.objective / rate.sum()
    assert result.flows.totals() == pytest.approx(factor * rate)
    assert factor == pytest.approx(1) or way == "deadline"
    assert result.status == "converged" and result.objective == pytest.approx(found.objective)


@pytest.mark.parametrize("way", ["fast", "deadline", "paper"])
def test_the_benefit_is_the_one_that_the_referee_saw(tmp_path, monkeypatch, way):
    arguments = POLSKA | {"processes": 20}
    result, found = run_with_findings(tmp_path, monkeypatch, "benefit-flow", WAYS[way], **arguments)
    assert result.status == "converged" and result.objective == pytest.approx(found.objective)


def test_the_launcher_makes_up_no_prices_for_a_run_that_has_none_yet(tmp_path):
    config = WAYS["free"] | {"problem": "positive-lp", "options": {"max_rounds": 20}}
    packing = write_mps(tmp_path / "packing.mps", True, [1] * 4, [1] * 4, MATRIX)
    result = simulate(tmp_path, config, network=packing)
    assert launcher.verify(result.folder).bound is None and result.objective > 0
    covering = write_mps(tmp_path / "covering.mps", False, [1] * 4, [1] * 4, MATRIX)
    with pytest.raises(launcher.RunError, match="before it had an answer"):
        simulate(tmp_path, config, network=covering)
