"""Revision 2 of concurrent flow and benefit flow: every circuit by itself."""

from launcher.problems.benefit_flow.problem import BenefitFlow
from launcher.problems.concurrent_flow.problem import ConcurrentFlow


class ConcurrentFlow2(ConcurrentFlow):
    knows_bundles = False


class BenefitFlow2(BenefitFlow):
    knows_bundles = False
