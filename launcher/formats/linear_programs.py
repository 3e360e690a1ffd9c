"""Packing and covering LPs, from MPS and from OR-Library's set-cover files."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np

from launcher.formats import mps
from launcher.formats.raw import Origin, counted
from launcher.formats.text import line_at
from launcher.model.errors import InputError
from launcher.model.instance import Floats, LinearProgram

SET_COVER = re.compile(r"\s*[0-9]+[ \t]+[0-9]+[ \t]*\n[0-9\s]{0,2000}(\Z|[0-9\s]{2000})")


def read_set_cover(text: str, file: str) -> LinearProgram:
    """Rows m, columns n, n costs; then for each row a count and so many columns, from 1."""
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


def read_mps(text: str, origin: Origin) -> LinearProgram:
    lp, file, notices = mps.parse(text, origin), origin.file, origin.notices
    rows, columns, matrix = list(lp.row_names_), list(lp.col_names_), lp.a_matrix_
    row, value = np.array(matrix.index_, np.int64), np.array(matrix.value_, float)
    if not len(value) or (len(rows), len(columns)) != (lp.num_row_, lp.num_col_):
        raise InputError("the LP has no entries, or repeats a name", file)
    column = np.repeat(np.arange(len(columns)), np.diff(matrix.start_))

    def refuse(kind: str, faulty: np.ndarray, cause: str) -> None:
        if faulty.any():
            name = (rows if kind == "row" else columns)[faulty.argmax()]
            line = re.search(rf"(?m)^[ \t].*?(?<!\S){re.escape(name)}(?!\S)", text)
            cause = f"not a packing or covering LP: {kind} {name} {cause}"
            raise InputError(cause, file, line_at(text, line.start()) if line else None)

    gain = np.array(lp.col_cost_) * (1 if lp.sense_.name == "kMaximize" else -1)
    packing = bool((gain > 0).sum() > (gain < 0).sum())
    refuse(
        "column",
        ~np.isfinite(gain) | (gain < 0 if packing else gain > 0),
        "has a cost of the wrong sign",
    )
    if not gain.any() or not np.isfinite(lp.offset_):
        raise InputError("the objective is empty, or its constant is infinite", file)
    constant = float(lp.offset_)
    if packing != (lp.sense_.name == "kMaximize"):
        constant = 0 - constant
        notices.append(
            "the LP minimises negative costs, so it is solved as the maximum of their opposites"
            if packing
            else "the LP maximises negative gains, so the minimum of their opposites is found"
        )

    positive, negative = (np.bincount(row, side, len(rows)) > 0 for side in (value > 0, value < 0))
    low = np.where(negative, -np.array(lp.row_upper_), lp.row_lower_)
    high = np.where(negative, -np.array(lp.row_lower_), lp.row_upper_)
    mixed, is_filled = positive & negative, positive | negative
    free = np.isposinf(high) & (np.isneginf(low) | (packing & ~mixed & (low <= 0)))
    refuse("row", mixed & ~free, "has entries of both signs")
    if free.any():
        notices.append(f"left out {counted(free.sum(), 'row')} that can never bind")
        kept = ~free[row]
        row, column, value = (np.cumsum(~free) - 1)[row[kept]], column[kept], value[kept]
        rows = list(compress(rows, ~free))
        low, high, is_filled = low[~free], high[~free], is_filled[~free]
    if packing:
        refuse("row", (low > 0) | (high < 0), "is not of the form a·x ≤ b with b ≥ 0")
    else:
        refuse("row", np.isfinite(high) | (low == np.inf), "is not of the form a·x ≥ b")
        refuse("row", (low > 0) & ~is_filled, "cannot be covered by any column")

    kinds = np.array([kind.name for kind in lp.integrality_] or ["kContinuous"] * len(columns))
    whole, upper, value = kinds == "kInteger", np.array(lp.col_upper_), np.abs(value)
    refuse("column", ~whole & (kinds != "kContinuous"), "is semi-continuous")
    lower = np.array(lp.col_lower_)
    refuse("column", (lower < 0) | (packing & (lower > 0)), "has a lower bound other than 0")
    refuse("column", upper < lower, "has an upper bound below its lower bound")
    if whole.any():
        notices.append(
            f"integrality is relaxed for {whole.sum():,} columns; the answer is fractional"
        )
    if packing:
        unlimited = (np.bincount(column, minlength=len(columns)) == 0) & np.isinf(upper)
        refuse("column", unlimited & (gain > 0), "is in no row, so the LP is unbounded")
        program = LinearProgram(True, rows, columns, gain, high, row, column, value, file, constant)
        return _with_bounds_as_rows(program, upper, np.isfinite(upper))

    low = np.maximum(low, 0)
    enough = np.zeros(len(columns))  # with which a column alone covers its rows
    np.maximum.at(enough, column, low[row] / value)
    binding = upper < enough
    refuse("column", binding & ~(whole & (upper == 1)), "has an upper bound that could bind")
    if binding.any():
        notices.append(f"the upper bound of 1 on {binding.sum():,} binary columns is relaxed too")
    program = LinearProgram(False, rows, columns, gain, low, row, column, value, file, constant)
    return _with_bounds_as_rows(program, lower, lower > 0)


def _with_bounds_as_rows(lp: LinearProgram, bound: Floats, binds: np.ndarray) -> LinearProgram:
    if not len(bounded := np.flatnonzero(binds)) + len(lp.entry_value):
        raise InputError("nothing limits the LP's variables", lp.file)
    return replace(
        lp,
        rows=lp.rows + [f"bound of {lp.columns[column]}" for column in bounded],
        objective=np.abs(lp.objective),
        limit=np.r_[lp.limit, bound[bounded]],
        entry_row=np.r_[lp.entry_row, len(lp.rows) + np.arange(len(bounded))],
        entry_column=np.r_[lp.entry_column, bounded],
        entry_value=np.r_[lp.entry_value, np.ones(len(bounded))],
    )
