"""Packing and covering LPs, from MPS and from OR-Library's set-cover files."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from launcher.formats.text import line_at
from launcher.model.errors import InputError
from launcher.model.instance import Floats, LinearProgram

MPS = re.compile(r"(?m)^ROWS[ \t]*$")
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


def _parse_mps(text: str, file: str) -> Any:
    import highspy

    if not re.search(r"(?m)^ENDATA", text):
        raise InputError(
            "the MPS file has no ENDATA; is it cut short?", file, line_at(text, len(text))
        )
    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:  # HiGHS reads only files, by their ending
        model, log = Path(folder, "model.mps"), Path(folder, "log")
        model.write_bytes(text.encode())
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("log_file", str(log))
        status = highs.readModel(str(model))
        # It passes over some faults with only a warning, and would solve another problem.
        complaints = re.findall(r"(?:ERROR|WARNING): *(.*)", log.read_text(errors="replace"))
    complaints = [complaint for complaint in complaints if "fixed format" not in complaint]
    if status == highspy.HighsStatus.kError or complaints:
        raise InputError(f"not valid MPS: {(complaints or ['HiGHS cannot read it'])[0]}", file)
    if highs.getHessianNumNz():
        raise InputError("the objective is quadratic", file)
    return highs.getLp()


def read_mps(text: str, file: str, notices: list[str]) -> LinearProgram:
    lp = _parse_mps(text, file)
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
    if lp.offset_ or not gain.any():
        raise InputError("the objective is empty or has a constant term", file)
    if packing and lp.sense_.name != "kMaximize":
        notices.append(
            "the LP minimises negative costs, so it is solved as the maximum of their opposites"
        )

    positive, negative = (np.bincount(row, side, len(rows)) > 0 for side in (value > 0, value < 0))
    refuse("row", positive & negative, "has entries of both signs")
    low = np.where(negative, -np.array(lp.row_upper_), lp.row_lower_)
    high = np.where(negative, -np.array(lp.row_lower_), lp.row_upper_)
    if packing:
        refuse(
            "row", (low > 0) | (high < 0) | np.isinf(high), "is not of the form a·x ≤ b with b ≥ 0"
        )
    else:
        refuse("row", np.isfinite(high) | (low == np.inf), "is not of the form a·x ≥ b")
        refuse("row", (low > 0) & ~(positive | negative), "cannot be covered by any column")

    kinds = np.array([kind.name for kind in lp.integrality_] or ["kContinuous"] * len(columns))
    whole, upper, value = kinds == "kInteger", np.array(lp.col_upper_), np.abs(value)
    refuse("column", ~whole & (kinds != "kContinuous"), "is semi-continuous")
    refuse("column", (np.array(lp.col_lower_) != 0) | (upper < 0), "has a lower bound other than 0")
    if whole.any():
        notices.append(
            f"integrality is relaxed for {whole.sum():,} columns; the answer is fractional"
        )
    if packing:
        unlimited = (np.bincount(column, minlength=len(columns)) == 0) & np.isinf(upper)
        refuse("column", unlimited & (gain > 0), "is in no row, so the LP is unbounded")
        return _with_bounds_as_rows(
            LinearProgram(True, rows, columns, gain, high, row, column, value, file), upper
        )

    low = np.maximum(low, 0)
    enough = np.zeros(len(columns))  # with which a column alone covers its rows
    np.maximum.at(enough, column, low[row] / value)
    binding = upper < enough
    refuse("column", binding & ~(whole & (upper == 1)), "has an upper bound that could bind")
    if binding.any():
        notices.append(f"the upper bound of 1 on {binding.sum():,} binary columns is relaxed too")
    return LinearProgram(False, rows, columns, np.abs(gain), low, row, column, value, file)


def _with_bounds_as_rows(lp: LinearProgram, upper: Floats) -> LinearProgram:
    bounded = np.flatnonzero(np.isfinite(upper))
    return LinearProgram(
        packing=True,
        rows=lp.rows + [f"bound of {lp.columns[column]}" for column in bounded],
        columns=lp.columns,
        objective=np.abs(lp.objective),
        limit=np.r_[lp.limit, upper[bounded]],
        entry_row=np.r_[lp.entry_row, len(lp.rows) + np.arange(len(bounded))],
        entry_column=np.r_[lp.entry_column, bounded],
        entry_value=np.r_[lp.entry_value, np.ones(len(bounded))],
        file=lp.file,
    )
