"""Revision 2 of concurrent flow and benefit flow: no bundles, no routing in place, and rounding in
waves."""

from dataclasses import replace
from math import inf

from agent.programs.benefit_flow import fast as benefit_fast
from agent.programs.concurrent_flow import fast
from agent.programs.positive_lp.fast import Bounds, Row
from agent.programs.superseded import benefit_flow_2, concurrent_flow_2
from agent.programs.superseded.survey_2 import SURVEY_WIDTH
from billboard.plan import Total
from launcher.model.instance import Instance
from launcher.model.settings import Config
from launcher.problems.benefit_flow.problem import BenefitFlow
from launcher.problems.common.flow import RoutingOptions
from launcher.problems.common.routed import Programs, RoutedProblem
from launcher.problems.concurrent_flow.problem import ConcurrentFlow
from launcher.problems.interface import Deal, options_of


class RoutedProblem2(RoutedProblem):
    is_superseded = True

    def deploying(self, deal: Deal, instance: Instance, config: Config) -> Deal:
        options = options_of(config, RoutingOptions)
        view = {
            "gap": options.gap / 2,
            "allowed_gap": options.gap,
            "max_stretch": options.max_stretch or inf,
            "limited": bool(options.limits),
        }
        channels = [*deal.channels, Total("survey", "commodity", width=SURVEY_WIDTH)]
        return replace(deal, channels=channels, referee_view={**deal.referee_view, **view})


class ConcurrentFlow2(ConcurrentFlow, RoutedProblem2):
    plain = Programs(fast.Link, fast.Commodity, fast.Bounds)
    deployable = Programs(
        concurrent_flow_2.Link, concurrent_flow_2.Commodity, concurrent_flow_2.Referee
    )


class BenefitFlow2(BenefitFlow, RoutedProblem2):
    plain = Programs(Row, benefit_fast.Commodity, Bounds)
    deployable = Programs(Row, benefit_flow_2.Commodity, benefit_flow_2.Referee)
