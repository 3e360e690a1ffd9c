"""A `paper` run that will be very long says so at its start."""

import re

import pytest

from benchmarks.papers.epsilon import POLSKA, WORKSHOP
from launcher.jobs.config import Source
from launcher.jobs.job import Job
from tests.helpers import simulate


def notices(config, **overrides):
    return " ".join(Job.read(Source(config, {"method": "paper"} | overrides)).notices())


def rounds_in(notice):
    return [int(text.replace(",", "")) for text in re.findall(r"about ([\d,]+) rounds", notice)]


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        ("concurrent-flow", {}),
        ("benefit-flow", {}),
        ("link-measurement", {"max_hops": 6}),
        ("flow-control", {}),
        ("positive-lp", {"form": "trials"}),
    ],
)
def test_the_estimate_is_within_a_factor_of_two(tmp_path, problem, options):
    network = WORKSHOP if problem == "positive-lp" else POLSKA
    config = {"problem": problem, "network": network, "options": options | {"epsilon": 0.5}}
    estimate = rounds_in(notices(config, **{"options.max_rounds": 1}))[0]
    result = simulate(tmp_path, config, method="paper", processes=1)
    assert result.rounds / 2 <= estimate <= 2 * result.rounds
    assert "will take" not in (result.folder / "run.log").read_text()


def test_the_suggested_epsilon_needs_no_notice():
    config = {"problem": "positive-lp", "network": WORKSHOP, "options": {"form": "trials"}}
    quick = re.search(r"at epsilon = 0.1 .* minutes.* --epsilon (\S+) would", notices(config))[1]
    assert not notices(config, **{"options.epsilon": float(quick)})
    assert not notices(config | {"options": {}}, method="fast")


def test_a_run_that_no_epsilon_makes_quick_is_sent_to_the_fast_method(data):
    config = {"network": {"source": str(data / "repetita/Deltacom.graph")}}
    assert "so consider --method fast" in notices(config)


def test_all_trees_warns_of_many_sinks():
    network = {"source": "topohub:gabriel/500/0", "demands": "uniform:sinks=400"}
    config = {"problem": "reserved-delivery", "network": network}
    assert "80,000 trees" in notices(config, **{"options.algorithm": "all-trees"})
    assert "trees" not in notices(config)
