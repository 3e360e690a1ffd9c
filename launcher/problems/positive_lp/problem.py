"""A packing LP, or a covering LP as the packing that is its dual."""

from dataclasses import replace
from typing import Any

import numpy as np

from agent.programs.positive_lp import constant
from agent.programs.positive_lp.columns import TOP_UP_WIDTH
from billboard.plan import Total
from launcher.display.formatting import Table, figure
from launcher.model.details import (
    details_of,
)
from launcher.model.errors import InputError, Rejected, RunError
from launcher.model.instance import Floats, Instance, LinearProgram
from launcher.model.result import Answer, Result
from launcher.model.settings import Config
from launcher.problems.common import bartal_byers_raz, checks, packing
from launcher.problems.interface import Deal, Findings, Problem
from launcher.problems.presentation import MOST_ROWS, Presentation


class PositiveLp(Problem):
    Options = bartal_byers_raz.PackingOptions
    objective_kind = "other"

    def clocks(self, config: Config) -> tuple[str, ...]:
        return bartal_byers_raz.clocks(config)

    def prepare(self, instance: Instance, config: Config) -> Instance:
        if instance.program is None:
            raise InputError("positive-lp needs an MPS or a set-cover file", instance.network.file)
        return instance

    def deal(self, instance: Instance, config: Config) -> Deal:
        program = _program(instance)
        lp, roles = _packing(program), _roles(program)
        if config.method == "paper":
            deal = bartal_byers_raz.deal(lp, roles, config)
        else:
            importance = np.full(len(lp.capacity), 1 / len(lp.capacity))
            columns = packing.fast_columns(lp, roles)
            deal = packing.fast_deal(columns, lp.capacity, importance, roles, config)
            deal = deal.surviving_crashes()
        if program.constant:
            view = {**deal.referee_view, "constant": program.constant}
            deal = replace(deal, referee=constant.REFEREES[deal.referee], referee_view=view)
        return replace(self.topping_up(deal, lp, config), dual=not program.packing)

    def topping_up(self, deal: Deal, lp: packing.Packing, config: Config) -> Deal:
        """Let each column raise the price of its tightest row, which is the one that gives its cap.
        It learns the price at which that row `alone` would leave it no profit."""
        order = np.lexsort((lp.capacity[lp.row] / lp.value, lp.column))
        entry = order[np.unique(lp.column[order], return_index=True)[1]]
        tightest, alone = np.zeros(len(lp.benefit), np.int64), np.zeros(len(lp.benefit))
        tightest[lp.column[entry]], alone[lp.column[entry]] = lp.row[entry], 1 / lp.value[entry]
        alone *= lp.benefit * _price_units(lp, config)[tightest]
        own = {"tightest": tightest, "alone": alone, "is_free": lp.capacity[tightest] == 0}
        rows, columns = deal.agents
        own_rows: dict[str, Any] = {**columns.rows, "top up": tightest[:, None]}
        return replace(
            deal,
            agents=[rows, replace(columns, own={**columns.own, **own}, rows=own_rows)],
            channels=[*deal.channels, Total("top up", columns.role, (), rows.count, TOP_UP_WIDTH)],
            referee_view={**deal.referee_view, "tops_up": True},
        )

    def notices(self, instance: Instance, config: Config) -> list[str]:
        return bartal_byers_raz.notices(_packing(_program(instance)), config)

    def solution(
        self, program: LinearProgram, config: Config, findings: Findings
    ) -> tuple[Floats, Floats | None]:
        """Return the packing's rates and its prices, if the agents have found any yet."""
        lp = _packing(program)
        rate, _ = bartal_byers_raz.solution(lp, _roles(program), config, findings)
        price = None if findings.proof is None else findings.proof / _price_units(lp, config)
        return lp.fitted(rate), price

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        program = _program(instance)
        lp, (rate, cover) = _packing(program), self.solution(program, config, findings)
        variables, duals = (rate, cover) if program.packing else (cover, rate)
        packed = program.constant + (value := _dot(lp.benefit, rate))
        covered = None if cover is None else program.constant + max(value, _dot(lp.capacity, cover))
        objective, bound = (packed, covered) if program.packing else (covered, packed)
        if objective is None or variables is None:
            raise RunError("the run ended before it had an answer: no prices cover every row yet")
        return Answer(
            objective=objective,
            bound=bound,
            variables={**_named(program.columns, variables)},
            details={} if duals is None else {"duals": _named(program.rows, duals)},
        )

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        """Check that the variables and the duals are both feasible, so each bounds the other."""
        lp = _program(instance)
        x, sign = _vector(result.variables, lp.columns), 1 if lp.packing else -1
        activity = np.bincount(lp.entry_row, lp.entry_value * x[lp.entry_column], len(lp.rows))
        violated = sign * (activity - lp.limit) > checks.TOLERANCE * lp.limit
        if (row := checks.first(violated)) is not None:
            raise Rejected(f"row {lp.rows[row]} is violated")
        checks.require_equal("the objective", result.objective, lp.constant + _dot(lp.objective, x))
        if result.bound is None and "duals" not in details_of(result):
            return
        y = _vector(details_of(result).get("duals"), lp.rows)
        cost = np.bincount(lp.entry_column, lp.entry_value * y[lp.entry_row], len(lp.columns))
        infeasible = sign * (lp.objective - cost) > checks.TOLERANCE * lp.objective
        if (column := checks.first(infeasible)) is not None:
            raise Rejected(f"the duals are infeasible at column {lp.columns[column]}")

    def proven_bound(self, instance: Instance, config: Config, result: Result) -> float:
        lp = _program(instance)
        return lp.constant + _dot(lp.limit, _vector(details_of(result)["duals"], lp.rows))

    def maximises(self, instance: Instance) -> bool:
        return _program(instance).packing

    def summary(self, instance: Instance, result: Result) -> list[str]:
        program = _program(instance)
        kind = "packing LP reaches" if program.packing else "covering LP costs"
        size = f"{len(program.columns):,} variables and {len(program.rows):,} rows"
        return [f"The {kind} {figure(result.objective)}, with {size}."]

    def present(self, instance: Instance, result: Result) -> Presentation:
        program = _program(instance)
        values = _named(program.columns, _vector(result.variables, program.columns))
        terms = zip(program.columns, program.objective, strict=True)
        parts = {name: cost * values[name] for name, cost in terms}
        largest = sorted(parts, key=parts.__getitem__, reverse=True)[:MOST_ROWS]
        rows = [[name, figure(values[name]), figure(parts[name])] for name in largest]
        table = Table(
            ["Variable", "value", "in the objective"], rows, "variables.csv has them all."
        )
        return Presentation("", np.zeros(0), tables={"The variables that count most": table})

    def exact(self, instance: Instance, config: Config) -> float:
        program = _program(instance)
        return program.constant + _packing(program).optimum()


def _dot(cost: Floats, values: Floats) -> float:
    return float((cost * values).sum())


def _program(instance: Instance) -> LinearProgram:
    assert instance.program is not None
    return instance.program


def _roles(program: LinearProgram) -> packing.Roles:
    return packing.Roles("row", "column") if program.packing else packing.Roles("column", "row")


def _packing(lp: LinearProgram) -> packing.Packing:
    benefit, capacity, row, column = lp.objective, lp.limit, lp.entry_row, lp.entry_column
    if not lp.packing:
        benefit, capacity, row, column = capacity, benefit, column, row
    return packing.Packing(
        benefit, capacity, row, column, lp.entry_value, np.full(len(benefit), np.inf)
    )


def _price_units(lp: packing.Packing, config: Config) -> Floats:
    """Return the amount of each row that a price is for.

    The paper's programs price a row's whole capacity, and the fast ones a unit of it.
    """
    return np.where((lp.capacity > 0) & (config.method == "paper"), lp.capacity, 1.0)


def _named(names: list[str], values: Floats) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def _vector(values: object, names: list[str]) -> Floats:
    if not (isinstance(values, dict) and values.keys() == set(names)):
        raise Rejected("the variables or the duals are not those of the LP")
    numbers = [values[name] for name in names]
    checks.require(
        all(isinstance(n, int | float) and n >= 0 for n in numbers),
        "a value is negative or no number",
    )
    return np.array(numbers, float)
