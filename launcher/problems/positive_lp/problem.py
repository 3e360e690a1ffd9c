"""A packing LP, or a covering LP as the packing that is its dual."""

from dataclasses import replace

import numpy as np

from agent.programs.positive_lp import constant
from launcher.display.formatting import figure, table
from launcher.model.errors import InputError, Rejected
from launcher.model.instance import Floats, Instance, LinearProgram
from launcher.model.result import Answer, Result
from launcher.model.settings import Config
from launcher.problems.common import bartal_byers_raz, checks, packing
from launcher.problems.interface import Deal, Findings, Problem

MOST_SHOWN = 6


class PositiveLp(Problem):
    Options = bartal_byers_raz.PackingOptions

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
            columns = packing.fast_columns(lp, roles, config)
            deal = packing.fast_deal(columns, lp.capacity, importance, roles, config)
        if program.constant:
            view = {**deal.referee_view, "constant": program.constant}
            deal = replace(deal, referee=constant.REFEREES[deal.referee], referee_view=view)
        return replace(deal, dual=not program.packing)

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        program = _program(instance)
        lp = _packing(program)
        rate, price = bartal_byers_raz.solution(lp, _roles(program), config, findings)
        rate = lp.shrunk(rate)
        cover = _topped_up(lp, np.zeros(len(lp.capacity)) if price is None else price)
        packed = _dot(lp.benefit, rate)
        covered = max(packed, _dot(lp.capacity, cover))
        variables, duals = (rate, cover) if program.packing else (cover, rate)
        return Answer(
            objective=program.constant + (packed if program.packing else covered),
            bound=program.constant + (covered if program.packing else packed),
            variables=dict(zip(program.columns, variables.tolist(), strict=True)),
            details={"duals": dict(zip(program.rows, duals.tolist(), strict=True))},
        )

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        """The variables and the duals are both feasible, so each bounds the other."""
        lp = _program(instance)
        x, y = _vector(result.variables, lp.columns), _vector(result.details.get("duals"), lp.rows)
        activity = np.bincount(lp.entry_row, lp.entry_value * x[lp.entry_column], len(lp.rows))
        cost = np.bincount(lp.entry_column, lp.entry_value * y[lp.entry_row], len(lp.columns))
        sign = 1 if lp.packing else -1
        violated = sign * (activity - lp.limit) > checks.TOLERANCE * lp.limit
        if (row := checks.first(violated)) is not None:
            raise Rejected(f"row {lp.rows[row]} is violated")
        infeasible = sign * (lp.objective - cost) > checks.TOLERANCE * lp.objective
        if (column := checks.first(infeasible)) is not None:
            raise Rejected(f"the duals are infeasible at column {lp.columns[column]}")
        checks.require_equal("the objective", result.objective, lp.constant + _dot(lp.objective, x))

    def proven_bound(self, instance: Instance, config: Config, result: Result) -> float:
        lp = _program(instance)
        return lp.constant + _dot(lp.limit, _vector(result.details["duals"], lp.rows))

    def maximises(self, instance: Instance) -> bool:
        return _program(instance).packing

    def summary(self, instance: Instance, result: Result) -> list[str]:
        program = _program(instance)
        terms = zip(program.columns, program.objective, strict=True)
        parts = {name: cost * result.variables[name] for name, cost in terms}
        largest = sorted(parts, key=parts.__getitem__, reverse=True)[:MOST_SHOWN]
        rows = [[name, figure(result.variables[name]), figure(parts[name])] for name in largest]
        kind = "packing LP reaches" if program.packing else "covering LP costs"
        size = f"{len(program.columns):,} variables and {len(program.rows):,} rows"
        return [
            f"The {kind} {figure(result.objective)}, with {size}.",
            "",
            *table(["Variable", "value", "in the objective"], rows),
        ]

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


def _topped_up(lp: packing.Packing, price: Floats) -> Floats:
    """Prices under which no column profits: each that does raises the price of its tightest row.
    That costs exactly the slack which the referee's bound has counted."""
    missing = np.maximum(0, lp.benefit - lp.costs(price))
    by_tightness = np.lexsort((lp.capacity[lp.row] / lp.value, lp.column))
    tightest = by_tightness[np.unique(lp.column[by_tightness], return_index=True)[1]]
    return price + np.bincount(
        lp.row[tightest], missing[lp.column[tightest]] / lp.value[tightest], len(price)
    )


def _vector(values: object, names: list[str]) -> Floats:
    if not (isinstance(values, dict) and values.keys() == set(names)):
        raise Rejected("the variables or the duals are not those of the LP")
    numbers = [values[name] for name in names]
    checks.require(
        all(isinstance(n, int | float) and n >= 0 for n in numbers),
        "a value is negative or no number",
    )
    return np.array(numbers, float)
