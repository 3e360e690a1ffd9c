"""Dealing out a packing problem to the programs of Bartal, Byers and Raz."""

from dataclasses import replace
from math import log
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from agent.programs.flow_control import paper, paper_free
from billboard.plan import Mailbox, Total
from launcher.model.errors import ConfigKeyError
from launcher.model.instance import Floats
from launcher.model.settings import Config, LinearOptions
from launcher.problems.common import long_runs
from launcher.problems.common.packing import Packing, Roles
from launcher.problems.interface import Agents, Deal, Findings, options_of

LARGEST_LOG_GAMMA = 300.0  # beyond it, entries leave the range of a float
PUMPS = 1.1  # measured: rounds for each pump of one rate, as rates do not all grow at once


class PackingOptions(LinearOptions):
    r: Annotated[float, Field(gt=0, le=1)] | None = None  # above 1, rates can be infeasible
    form: Literal["normal", "special", "trials"] = "normal"

    only_for: ClassVar[dict[str, str]] = LinearOptions.only_for | {"r": "paper", "form": "paper"}
    needed_columns: ClassVar[set[str]] = {"benefit"}


def clocks(config: Config) -> tuple[str, ...]:
    """Return the clocks under which the configured method and form are sound."""
    if config.method == "fast":
        return "lockstep", "deadline"
    return (
        ("lockstep",)
        if options_of(config, PackingOptions).form == "trials"
        else ("lockstep", "free")
    )


def _standard_form(packing: Packing) -> Packing:
    """Scale a packing to benefits and capacities of 1. Columns that can gain nothing lose their
    entries."""
    lp = packing.with_caps_as_rows()
    kept = ((lp.benefit > 0) & (lp.reach() > 0))[lp.column]
    row, column = lp.row[kept], lp.column[kept]
    value = lp.value[kept] / (lp.benefit[column] * lp.capacity[row])
    return Packing(np.ones(len(lp.benefit)), np.ones(len(lp.capacity)), row, column, value, lp.cap)


def _common_parameters(lp: Packing, options: PackingOptions) -> dict[str, Any]:
    """Return what the paper takes as known to all: m, ε, r, and bounds on the entries."""
    rows, epsilon, trials = len(lp.capacity), options.epsilon, 1
    base, entries = max(2.0, rows / epsilon), lp.value if len(lp.value) else np.ones(1)
    scale: float | None
    if options.form == "normal":
        scale, log_gamma = float(entries.max()), log(entries.max() / entries.min())
    elif options.form == "special":
        scale, log_gamma = base / (lp.reach().max() or 1.0), 2 * log(base)  # ν = mβ/ε
    else:
        trials = paper.trial_count(epsilon)
        scale, log_gamma = None, (trials + 2) * log(base)
    if log_gamma > LARGEST_LOG_GAMMA:
        raise ConfigKeyError(
            ("options", "form"), "its entries would underflow; use 'special', or a larger epsilon"
        )
    constants = paper.Constants.of(epsilon, options.r or epsilon, rows, log_gamma)
    return {"constants": constants, "scale": scale, "trials": trials, "base": base}


def notices(packing: Packing, config: Config) -> list[str]:
    """Warn of a run that will be very long.

    A round ends a phase or pumps, and a rate is pumped from its start to about its end.
    """
    if config.method != "paper":
        return []
    lp, options = _standard_form(packing), options_of(config, PackingOptions)
    crowd = np.bincount(lp.row).max(initial=1)

    def rounds(epsilon: float) -> float:
        asked = options.model_copy(update={"epsilon": epsilon})
        constants = _common_parameters(lp, asked)["constants"]
        return constants.phases + PUMPS * log(crowd * constants.phi / epsilon) / log(constants.pump)

    trials = _common_parameters(lp, options)["trials"]
    agents = len(lp.capacity) + len(lp.benefit)
    return long_runs.notices(config, long_runs.Effort(rounds, agents, trials * len(lp.value)))


def deal(packing: Packing, roles: Roles, config: Config) -> Deal:
    """Make the rows the paper's routers, and the columns its connections."""
    lp = _standard_form(packing)
    common, entries = _common_parameters(lp, options_of(config, PackingOptions)), lp.by_column()
    size, trials = len(lp.capacity), common["trials"]
    ends = (roles.rows_at, roles.columns_at), (roles.rows_to, roles.columns_to)
    at, to = (  # a cap sits with its connection
        None if own is None or capped is None else np.r_[own, capped[np.isfinite(packing.cap)]]
        for own, capped in ends
    )
    rows = Agents(roles.rows, paper.Router, size, common, at=at, to=to)
    columns = Agents(roles.columns, paper.Connection, len(lp.benefit), common, entries)
    columns = replace(columns, at=roles.columns_at, to=roles.columns_to)
    if config.clock.mode == "free":
        return _without_a_clock(rows, columns, lp)
    both = roles.rows, roles.columns
    per_row = [
        Total("weight", roles.rows, (roles.columns,), size, trials + 1),
        Total("load", roles.columns, both, size, trials),
    ]
    if common["scale"] is None:
        per_row.append(Total("beta", roles.columns, (roles.columns,), size, combine="min"))
        per_row.append(Total("group", roles.columns, both, size, trials, "min"))
    return Deal(
        [
            replace(rows, rows={total.name: "own" for total in per_row}),
            replace(columns, rows={total.name: entries["rows"] for total in per_row}),
        ],
        [
            *per_row,
            Total("sums", roles.columns, width=2 + trials),
            Total("least", roles.columns, combine="min"),
        ],
        paper.Phases,
        common | {"rows": roles.rows},
    )


def _without_a_clock(rows: Agents, columns: Agents, lp: Packing) -> Deal:
    entries = lp.by_row()
    return Deal(
        [
            replace(rows, program=paper_free.Router, own=entries, rows={"weight": "own"}),
            replace(columns, program=paper_free.Connection),
        ],
        [
            Mailbox("weights", rows.role, columns.role, entries["rows"]),
            Mailbox("rates", columns.role, rows.role, columns.own["rows"]),
            Total("weight", rows.role, size=rows.count),
            *(Total(name, columns.role) for name in ("value", "finished", "slack")),
            Total("least", columns.role, combine="min"),
        ],
        paper_free.Finish,
        {"columns": columns.count},
    )


def solution(
    packing: Packing, roles: Roles, config: Config, findings: Findings
) -> tuple[Floats, Floats | None]:
    """Return the columns' rates and the rows' prices, in the packing's own units."""
    rate, price = findings.column(roles.columns, len(packing.benefit)), findings.proof
    if config.method == "fast":
        return rate, price
    rate = _over(rate, packing.benefit)
    return rate, None if price is None else _over(price[: len(packing.capacity)], packing.capacity)


def _over(values: Floats, units: Floats) -> Floats:
    return np.divide(values, units, out=np.zeros(len(values)), where=units > 0)
