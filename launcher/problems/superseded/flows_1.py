"""Revision 1 of the flow problems: paths held hop by hop, and a price on every link."""

from dataclasses import replace
from math import inf

from agent.programs.superseded import benefit_flow_1, concurrent_flow_1, concurrent_paper_1
from launcher.model.instance import Instance
from launcher.model.settings import Config
from launcher.problems.common.packing import Packing
from launcher.problems.flow_control.problem import FlowControl
from launcher.problems.interface import Deal
from launcher.problems.superseded.flows_2 import BenefitFlow2, ConcurrentFlow2
from launcher.problems.superseded.packing_1 import earlier, shrunk


class ConcurrentFlow1(ConcurrentFlow2):
    holds_trees = False
    plain = ConcurrentFlow2.plain._replace(commodity=concurrent_flow_1.Commodity)

    def paper_deal(self, instance: Instance, config: Config) -> Deal:
        return replace(super().paper_deal(instance, config), referee=concurrent_paper_1.Phases)


class BenefitFlow1(BenefitFlow2):
    holds_trees = False
    plain = BenefitFlow2.plain._replace(commodity=benefit_flow_1.Commodity)
    fitted = staticmethod(shrunk)

    def fast_deal(self, instance: Instance, config: Config) -> Deal:
        return earlier(super().fast_deal(instance, config), config)

    def most_traffic(self, instance: Instance, config: Config) -> float:
        return inf


class FlowControl1(FlowControl):
    fitted = staticmethod(shrunk)

    def deal(self, instance: Instance, config: Config) -> Deal:
        return earlier(super().deal(instance, config), config)

    def relaxed(self, lp: Packing) -> Packing:
        return lp
