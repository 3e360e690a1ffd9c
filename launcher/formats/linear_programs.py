"""Packing and covering LPs, from MPS and from OR-Library's set-cover files."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from launcher.display.formatting import counted
from launcher.formats import mps
from launcher.formats.mps import Model
from launcher.formats.raw import Origin
from launcher.formats.text import line_at
from launcher.model.errors import InputError
from launcher.model.instance import Floats, LinearProgram

Refuse = Callable[[str, np.ndarray, str], None]


def read_set_cover(text: str, file: str) -> LinearProgram:
    """Read m rows, n columns and n costs, and for each row a count and so many columns."""
    tokens = list(re.finditer(r"\S+", text))

    def fail(at: int, cause: str) -> InputError:
        return InputError(cause, file, line_at(text, tokens[min(at, len(tokens) - 1)].start()))

    for at, token in enumerate(tokens):
        if not re.fullmatch("[0-9]{1,15}", token[0]):
            raise fail(at, f"{token[0]!r:.40} is not a whole number")
    numbers = [int(token[0]) for token in tokens]
    rows, columns = numbers[:2]
    at, entries = 2 + columns, []
    for row in range(rows):
        if at >= len(numbers) or at + numbers[at] >= len(numbers):
            raise fail(at, f"the set-cover file ends in row {row + 1} of {rows}")
        covering = numbers[at + 1 : at + 1 + numbers[at]]
        if not covering or not all(1 <= column <= columns for column in covering):
            raise fail(at, f"row {row + 1} needs some columns between 1 and {columns}")
        entries += [(row, column - 1) for column in sorted(set(covering))]
        at += 1 + len(covering)
    if at < len(numbers) or not entries:
        raise fail(at, f"expected a set-cover file of exactly {rows} rows, and at least one")
    entry_row, entry_column = np.array(entries).T.copy()
    names = [f"r{i + 1}" for i in range(rows)], [f"x{j + 1}" for j in range(columns)]
    costs = np.array(numbers[2 : 2 + columns], float)
    return LinearProgram(
        False, *names, costs, np.ones(rows), entry_row, entry_column, np.ones(len(entries)), file
    )


def read_network(text: str, origin: Origin) -> LinearProgram:
    """Read an MPS file, which must hold a packing or a covering LP."""
    lp = _without_constants(mps.parse(text, origin), origin)

    def refuse(model: Model, kind: str, faulty: np.ndarray, cause: str) -> None:
        if faulty.any():
            name = (model.rows if kind == "row" else model.columns)[faulty.argmax()]
            line = re.search(rf"(?m)^[ \t].*?(?<!\S){re.escape(name)}(?!\S)", text)
            cause = f"not a packing or covering LP: {kind} {name} {cause}"
            raise origin.error(cause, line_at(text, line.start()) if line else None)

    lp = _with_positive_costs(lp, partial(refuse, lp), origin)
    lp = _with_positive_rows(lp, partial(refuse, lp), origin)
    whole = lp.kinds == "kInteger"
    refuse(lp, "column", ~whole & (lp.kinds != "kContinuous"), "is semi-continuous")
    is_raised = (lp.lower < 0) | (lp.maximises & (lp.lower > 0))
    refuse(lp, "column", is_raised, "has a lower bound other than 0")
    refuse(lp, "column", lp.upper < lp.lower, "has an upper bound below its lower bound")
    if whole.any():
        origin.notice(
            f"integrality is relaxed for {whole.sum():,} columns; the answer is fractional"
        )
    return (_packing if lp.maximises else _covering)(lp, partial(refuse, lp), origin)


def _without_constants(lp: Model, origin: Origin) -> Model:
    """Move fixed columns to the objective's constant, which Pyomo and Gurobi write as one."""
    in_row = np.bincount(lp.row, minlength=len(lp.rows))
    in_column = np.bincount(lp.column, minlength=len(lp.columns))
    level = np.where((in_column == 0) & (lp.lower == lp.upper), lp.lower, 0)
    fixes = (in_row[lp.row] == 1) & (in_column[lp.column] == 1) & (lp.low == lp.high)[lp.row]
    level[lp.column[fixes]] = lp.low[lp.row[fixes]] / lp.value[fixes]
    fixed = (level != 0) & (lp.lower <= level) & (level <= lp.upper)
    if not fixed.any():
        return lp
    example = lp.columns[fixed.argmax()]
    origin.notice(f"columns that are only fixed, such as {example}, count as a constant")
    rows = np.bincount(lp.row, fixed[lp.column], len(lp.rows)) == 0
    constant = lp.constant + float(lp.cost[fixed] @ level[fixed])
    return replace(lp.select(rows, ~fixed), constant=constant)


def _with_positive_costs(lp: Model, refuse: Refuse, origin: Origin) -> Model:
    """Make a packing LP maximise, and a covering LP minimise."""
    gain = lp.cost if lp.maximises else -lp.cost
    packing = bool((gain > 0).sum() > (gain < 0).sum())
    is_wrong = ~np.isfinite(gain) | (gain < 0 if packing else gain > 0)
    refuse("column", is_wrong, "has a cost of the wrong sign")
    if not gain.any() or not np.isfinite(lp.constant):
        raise origin.error("the objective is empty, or its constant is infinite")
    if packing == lp.maximises:
        return replace(lp, cost=np.abs(gain))
    origin.notice(
        "the LP minimises negative costs, so it is solved as the maximum of their opposites"
        if packing
        else "the LP maximises negative gains, so the minimum of their opposites is found"
    )
    return replace(lp, maximises=packing, cost=np.abs(gain), constant=0 - lp.constant)


def _with_positive_rows(lp: Model, refuse: Refuse, origin: Origin) -> Model:
    """Turn rows of negative entries round, and leave out those that can never bind."""
    sides = (lp.value > 0, lp.value < 0)
    positive, negative = (np.bincount(lp.row, side, len(lp.rows)) > 0 for side in sides)
    low, high = np.where(negative, -lp.high, lp.low), np.where(negative, -lp.low, lp.high)
    mixed = positive & negative
    free = np.isposinf(high) & (np.isneginf(low) | (lp.maximises & ~mixed & (low <= 0)))
    refuse("row", mixed & ~free, "has entries of both signs")
    if free.any():
        origin.notice(f"left out {counted(free.sum(), 'row')} that can never bind")
    lp = replace(lp, low=low, high=high, value=np.abs(lp.value))
    return lp.select(~free, np.ones(len(lp.columns), bool))


def _packing(lp: Model, refuse: Refuse, origin: Origin) -> LinearProgram:
    refuse("row", (lp.low > 0) | (lp.high < 0), "is not of the form a·x ≤ b with b ≥ 0")
    unlimited = (np.bincount(lp.column, minlength=len(lp.columns)) == 0) & np.isinf(lp.upper)
    refuse("column", unlimited & (lp.cost > 0), "is in no row, so the LP is unbounded")
    return _program(lp, lp.high, lp.upper, np.isfinite(lp.upper), origin)


def _covering(lp: Model, refuse: Refuse, origin: Origin) -> LinearProgram:
    refuse("row", np.isfinite(lp.high) | (lp.low == np.inf), "is not of the form a·x ≥ b")
    is_empty = np.bincount(lp.row, minlength=len(lp.rows)) == 0
    refuse("row", (lp.low > 0) & is_empty, "cannot be covered by any column")
    low = np.maximum(lp.low, 0)
    enough = np.zeros(len(lp.columns))  # with which a column alone covers its rows
    np.maximum.at(enough, lp.column, low[lp.row] / lp.value)
    binding, is_binary = lp.upper < enough, (lp.kinds == "kInteger") & (lp.upper == 1)
    refuse("column", binding & ~is_binary, "has an upper bound that could bind")
    if binding.any():
        origin.notice(f"the upper bound of 1 on {binding.sum():,} binary columns is relaxed too")
    return _program(lp, low, lp.lower, lp.lower > 0, origin)


def _program(
    lp: Model, limit: Floats, bound: Floats, binds: np.ndarray, origin: Origin
) -> LinearProgram:
    """Make the program, with one more row for each bound that `binds`."""
    if not len(bounded := np.flatnonzero(binds)) + len(lp.value):
        raise origin.error("nothing limits the LP's variables")
    return LinearProgram(
        packing=lp.maximises,
        rows=lp.rows + [f"bound of {lp.columns[column]}" for column in bounded],
        columns=lp.columns,
        objective=lp.cost,
        limit=np.r_[limit, bound[bounded]],
        entry_row=np.r_[lp.row, len(lp.rows) + np.arange(len(bounded))],
        entry_column=np.r_[lp.column, bounded],
        entry_value=np.r_[lp.value, np.ones(len(bounded))],
        file=origin.file,
        constant=lp.constant,
    )
