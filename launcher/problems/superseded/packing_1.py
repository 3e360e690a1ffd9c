"""Revision 1 of the packing problems, whose answers the launcher repaired after the rounds."""

from dataclasses import replace
from typing import Any

import numpy as np

from agent.programs.flow_control import paper
from agent.programs.positive_lp import constant, fast
from agent.programs.superseded import packing_1
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Instance, LinearProgram
from launcher.model.settings import Config
from launcher.model.utilisation import utilisation
from launcher.problems.common import bartal_byers_raz, packing
from launcher.problems.interface import Deal, Findings
from launcher.problems.positive_lp.problem import PositiveLp, _packing, _roles

EARLIER: dict[Any, Any] = {
    fast.Column: packing_1.Column,
    fast.Bounds: packing_1.Bounds,
    constant.Bounds: packing_1.BoundsWithConstant,
    paper.Connection: packing_1.Connection,
}


class PositiveLp1(PositiveLp):
    def topping_up(self, deal: Deal, lp: packing.Packing, config: Config) -> Deal:
        return earlier(deal, config)

    def solution(
        self, program: LinearProgram, config: Config, findings: Findings
    ) -> tuple[Floats, Floats]:
        lp = _packing(program)
        rate, price = bartal_byers_raz.solution(lp, _roles(program), config, findings)
        load, overload = lp.loads(rate), np.ones(len(rate))
        by_row = np.divide(load, lp.capacity, out=np.ones(len(load)), where=load > lp.capacity)
        np.maximum.at(overload, lp.column, by_row[lp.row])
        return rate / overload, _topped_up(lp, np.zeros(len(load)) if price is None else price)


def earlier(deal: Deal, config: Config) -> Deal:
    """Give the same deal to the programs of revision 1."""
    (rows, columns), clock = deal.agents, {"under_deadline": config.clock.mode == "deadline"}
    program = EARLIER.get(columns.program, columns.program)
    channels: list[Any] = deal.channels
    return Deal(
        [rows, replace(columns, program=program, common={**columns.common, **clock})],
        [replace(one, width=3) if one.name == "sums" else one for one in channels],
        EARLIER.get(deal.referee, deal.referee),
        {**deal.referee_view, **clock},
    )


def shrunk(instance: Instance, flows: Flows, capacity: Floats) -> Flows:
    """Return each path divided by its worst overload, and then each commodity cut to its cap."""
    owner = flows.owner
    overload = np.maximum(1, utilisation(flows.loads(len(instance.network)), capacity))
    flows = flows.with_rates(flows.rate / flows.tree.along(overload, np.maximum))
    excess = np.maximum(1, flows.totals()[owner] / packing.caps_of(instance)[owner])
    return flows.with_rates(flows.rate / excess)


def _topped_up(lp: packing.Packing, price: Floats) -> Floats:
    """Find prices under which no column profits: each that does raises the price of its tightest
    row.

    That costs exactly the slack which the referee's bound has counted.
    """
    missing = np.maximum(0, lp.benefit - lp.costs(price))
    by_tightness = np.lexsort((lp.capacity[lp.row] / lp.value, lp.column))
    tightest = by_tightness[np.unique(lp.column[by_tightness], return_index=True)[1]]
    return price + np.bincount(
        lp.row[tightest], missing[lp.column[tightest]] / lp.value[tightest], len(price)
    )
