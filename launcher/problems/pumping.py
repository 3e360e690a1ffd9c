"""Dealing out a packing problem to the programs of Bartal, Byers and Raz."""

from dataclasses import replace
from math import log
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from agent.programs import pumping, pumping_free
from billboard.plan import Mailbox, Total
from launcher.config import KeyProblem
from launcher.instance import Floats
from launcher.problem import Agents, Deal, Findings
from launcher.problems import flow
from launcher.problems.packing import Cast, Packing
from launcher.settings import Config, LinearOptions

LARGEST_LOG_GAMMA = 300.0  # beyond it, entries leave the range of a float


class PumpingOptions(LinearOptions):
    r: Annotated[float, Field(gt=0, le=1)] | None = None  # above 1, rates can be infeasible
    form: Literal["normal", "special", "trials"] = "normal"

    only_for: ClassVar[dict[str, str]] = LinearOptions.only_for | {"r": "paper", "form": "paper"}


def clocks(config: Config) -> tuple[str, ...]:
    if config.method == "fast":
        return "lockstep", "deadline"
    return ("lockstep",) if flow.options(config).form == "trials" else ("lockstep", "free")


def _standard_form(packing: Packing) -> Packing:
    """Benefits and capacities of 1. Columns that can gain nothing lose their entries."""
    lp = packing.with_caps_as_rows()
    kept = ((lp.benefit > 0) & (lp.reach() > 0))[lp.column]
    row, column = lp.row[kept], lp.column[kept]
    value = lp.value[kept] / (lp.benefit[column] * lp.capacity[row])
    return Packing(np.ones(len(lp.benefit)), np.ones(len(lp.capacity)), row, column, value, lp.cap)


def _common_parameters(lp: Packing, options: Any) -> dict[str, Any]:
    """What the paper takes as known to all: m, ε, r, and bounds on the entries."""
    rows, epsilon, trials = len(lp.capacity), options.epsilon, 1
    base, entries = max(2.0, rows / epsilon), lp.value if len(lp.value) else np.ones(1)
    scale: float | None
    if options.form == "normal":
        scale, log_gamma = float(entries.max()), log(entries.max() / entries.min())
    elif options.form == "special":
        scale, log_gamma = base / (lp.reach().max() or 1.0), 2 * log(base)  # ν = mβ/ε
    else:
        trials = pumping.trial_count(epsilon)
        scale, log_gamma = None, (trials + 2) * log(base)
    if log_gamma > LARGEST_LOG_GAMMA:
        raise KeyProblem(
            ("options", "form"), "its entries would underflow; use 'special', or a larger epsilon"
        )
    constants = pumping.Constants.of(epsilon, options.r or epsilon, rows, log_gamma)
    return {"constants": constants, "scale": scale, "trials": trials, "base": base}


def deal(packing: Packing, cast: Cast, config: Config) -> Deal:
    lp = _standard_form(packing)
    common, entries = _common_parameters(lp, config.options), lp.by_column()
    size, trials = len(lp.capacity), common["trials"]
    rows_at = None
    if cast.rows_at is not None and cast.columns_at is not None:  # a cap sits with its connection
        rows_at = np.r_[cast.rows_at, cast.columns_at[np.isfinite(packing.cap)]]
    rows = Agents(cast.rows, pumping.Router, size, common, at=rows_at)
    columns = Agents(
        cast.columns, pumping.Connection, len(lp.benefit), common, entries, at=cast.columns_at
    )
    if config.clock.mode == "free":
        return _without_a_clock(rows, columns, lp)
    both = cast.rows, cast.columns
    per_row = [
        Total("weight", cast.rows, (cast.columns,), size, trials + 1),
        Total("load", cast.columns, both, size, trials),
    ]
    if common["scale"] is None:
        per_row.append(Total("beta", cast.columns, (cast.columns,), size, combine="min"))
        per_row.append(Total("group", cast.columns, both, size, trials, "min"))
    return Deal(
        [
            replace(rows, rows={total.name: "own" for total in per_row}),
            replace(columns, rows={total.name: entries["rows"] for total in per_row}),
        ],
        [
            *per_row,
            Total("sums", cast.columns, width=3),
            Total("least", cast.columns, combine="min"),
        ],
        pumping.Phases,
        common | {"rows": cast.rows},
    )


def _without_a_clock(rows: Agents, columns: Agents, lp: Packing) -> Deal:
    entries = lp.by_row()
    return Deal(
        [
            replace(rows, program=pumping_free.Router, own=entries, rows={"weight": "own"}),
            replace(columns, program=pumping_free.Connection),
        ],
        [
            Mailbox("weights", rows.role, columns.role, entries["rows"]),
            Mailbox("rates", columns.role, rows.role, columns.own["rows"]),
            Total("weight", rows.role, size=rows.count),
            *(Total(name, columns.role) for name in ("value", "finished", "slack")),
            Total("least", columns.role, combine="min"),
        ],
        pumping_free.Finish,
        {"columns": columns.count},
    )


def solution(
    packing: Packing, cast: Cast, config: Config, findings: Findings
) -> tuple[Floats, Floats | None]:
    """The columns' rates and the rows' prices, of either method, in the packing's own units."""
    rate, price = findings.column(cast.columns, len(packing.benefit)), findings.proof
    if config.method == "fast":
        return rate, price
    rate = _over(rate, packing.benefit)
    return rate, None if price is None else _over(price[: len(packing.capacity)], packing.capacity)


def _over(values: Floats, units: Floats) -> Floats:
    return np.divide(values, units, out=np.zeros(len(values)), where=units > 0)
