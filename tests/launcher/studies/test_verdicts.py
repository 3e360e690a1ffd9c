"""A verdict says what it holds for. Each case here once got a sentence that misled."""

from pathlib import Path

import pytest

import launcher
from tests.helpers import simulate, write_tables
from tests.launcher.report.conftest import read_csv

CASES = Path(__file__).with_name("cases")
QUICK = {"engine": "sim", "quiet": True}
TODAY = "On today's routing (shortest paths with ECMP)"


def tables(case, demands="demands.csv"):
    return {"network": CASES / case / "links.csv", "demands": CASES / case / demands}


def test_todays_routers_overload_where_the_agents_do_not(tmp_path):
    inputs = {"network": CASES / "isp.xlsx", "processes": 1}
    study = launcher.failures(**inputs, rank="today", out=tmp_path, **QUICK)
    assert study.verdict[0] == (
        f"{TODAY}, 8 of 23 failures overload a link; on the agents' routing, none does."
    )
    assert study.verdict[1].startswith("On today's routing, the worst failure is MAN-cr1–LDS-cr1")
    assert study.verdict[1].endswith("at 167%.")
    ranked = [float(row["ecmp"]) for row in read_csv(tmp_path / "failures.csv")]
    assert ranked == sorted(ranked, reverse=True)
    assert 'class="badge bad">overloaded today' in (tmp_path / "report.html").read_text()


def test_a_dead_agent_comes_first_and_no_link_is_blamed(tmp_path):
    config = {
        "clock": {"mode": "deadline", "deadline_ms": 10},
        "faults": [{"kind": "kill", "target": "commodity/0", "at_round": 30}],
    }
    study = launcher.failures(config, **tables("dead-agent-blamed-on-link"), out=tmp_path, **QUICK)
    assert study.verdict[0].startswith("commodity/0 (A -> B) died, so ")
    assert study.verdict[0].endswith("leave out its demand, which is up to 96.2% of all.")
    assert study.verdict[1].startswith(f"{TODAY}, with all demand, 5 of 5 failures overload a link")
    assert "on the agents' routing, without that demand" in study.verdict[1]
    assert "cut" not in " ".join(study.verdict)
    assert not any(step.lost_demand for step in study.steps)


def test_the_worst_matrix_of_a_benefit_flow_turns_away_the_most(tmp_path):
    inputs = tables("benefit-worst-matrix", "day.csv")
    study = launcher.series(**inputs, problem="benefit-flow", gap=1e-4, out=tmp_path, **QUICK)
    assert study.verdict[0].startswith(
        "The worst of 2 matrices is noon, where the agents turn away 60 (66.7% of all demand)"
    )


def test_a_limit_on_the_paths_is_named_and_no_smaller_gap_is_advised(tmp_path):
    inputs = tables("smaller-gap-advice") | {"set": {"options.max_paths": 1}}
    verdict = launcher.failures(**inputs, out=tmp_path, **QUICK).verdict
    assert (
        "For 5 of the agents' overloads, the limit max_paths = 1 may be the cause, as the bound"
        " shows no overload."
    ) in verdict
    assert "The agents' paths keep to max_paths = 1." in verdict
    assert "Warning: 6 of 6 answers missed an aim: the gap." in verdict
    assert "smaller gap" not in " ".join(verdict)


def test_failures_under_one_matrix_say_which(tmp_path):
    study = launcher.failures(**tables("failures-peak-matrix", "d.csv"), out=tmp_path, **QUICK)
    assert "none of 3 failures overloads a link under the matrix 08:00." in study.verdict[0]
    assert any("--every-matrix tries them all" in sentence for sentence in study.verdict)


def test_failures_under_every_matrix_find_the_overload_and_resume(tmp_path):
    def stop(step):
        if step.step == 4:
            raise StopIteration

    inputs = tables("failures-peak-matrix", "d.csv") | QUICK
    part = launcher.failures(**inputs, every_matrix=True, out=tmp_path, on_step=stop)
    assert part.verdict[0].startswith("After 4 of 6: ")
    study = launcher.resume_study(tmp_path, quiet=True)
    assert "3 of 3 failures overload a link under any of 2 matrices" in study.verdict[0]
    assert "On the agents' routing, the worst failure is A–B under 20:00, at 120%." in study.verdict
    assert [row["matrix"] for row in read_csv(tmp_path / "failures.csv")] == [
        *["20:00"] * 3,
        *["08:00"] * 3,
    ]
    assert launcher.verify_study(tmp_path) == study


def test_every_matrix_needs_a_series(tmp_path):
    with pytest.raises(launcher.InputError, match="needs a series"):
        launcher.failures(**tables("smaller-gap-advice"), every_matrix=True, out=tmp_path, **QUICK)


def test_a_deployable_run_that_has_to_split_warns_of_it(tmp_path, capsys):
    result = simulate(tmp_path, **tables("smaller-gap-advice"), deployable=True, quiet=False)
    warning = "The routing splits 100% of the demands; the aim was at most 4%."
    assert f"warning: {warning}" in capsys.readouterr().err
    assert f"Warning: {warning}" in (result.folder / "report.html").read_text()


OWN_PARTS = """
from dataclasses import replace
import numpy as np
from launcher import Axis, Chart, Line, Reaction
from launcher.problems.concurrent_flow.problem import ConcurrentFlow

class Own(ConcurrentFlow):
    def present(self, instance, result):
        chart = Chart("Own chart", Axis("x"), Axis("y"), [Line("", np.arange(3.0), np.ones(3))])
        return replace(super().present(instance, result), charts={"own": chart})

    def listings(self, instance, result):
        return {"peaks": (["what", "value"], [["peak", result.objective]])}

    def reaction(self, instance, result, earlier):
        return Reaction(columns={"rise": result.objective - earlier.objective} if earlier else {})
"""


def test_a_problem_adds_its_own_chart_table_and_column(tmp_path):
    (tmp_path / "own.py").write_text(OWN_PARTS)
    config = {"network": write_tables(tmp_path), "problem": f"{tmp_path}/own.py:Own"}
    folder = simulate(tmp_path, config).folder
    assert "Own chart" in (folder / "plots/own.svg").read_text()
    (folder / "peaks.csv").write_text("what,value\npeak,0.01\n")
    with pytest.raises(launcher.Rejected, match=r"peaks\.csv, line 2: value is given as '0\.01'"):
        launcher.verify(folder)
    study = launcher.failures(config, out=tmp_path / "study", **QUICK)
    rises = [float(row["rise"]) for row in read_csv(study.folder / "failures.csv")]
    assert rises == [step.objective - study.intact.objective for step in study.steps]
    assert study.verdict[-1].startswith("Every answer passed the plug-in's own check")
