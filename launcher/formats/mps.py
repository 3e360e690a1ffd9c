"""MPS files. HiGHS parses them, once we have settled the objective, where dialects differ."""

import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from launcher.formats.raw import Origin
from launcher.formats.text import line_at
from launcher.model.instance import Floats, Indices

# A section's word, and its value on the same line or the next.
_SECTION = r"(?im)^[ \t]?{}\b[ \t:]*(?:\n(?:\*.*\n|[ \t]*\n)*[ \t]*)?(?!ROWS\b)(\S+).*$"
_SENSE, _NAME = re.compile(_SECTION.format("OBJSENSE?")), re.compile(_SECTION.format("OBJNAME"))
# PuLP writes "*SENSE:Maximize", and others write much the same.
_SENSE_COMMENT = re.compile(
    r"(?im)^\*[ \t*]*(?:(?:obj(?:ective)?[ _]?)?(?:sense|direction)|objective)\W*(max|min)"
    r"|^\*[ \t*]*(max|min)(?:imi[sz]e|imi[sz]ation)?(?: problem)?[ \t]*$"
    r"|^\*[ \t]*Objective:.*\((max|min)imum\)|^\*<meta origsense>[ \t]*(max|min)"
)
_FREE_ROW = re.compile(r"(?m)^[ \t]+[Nn][ \t]+(\S+).*\n")
_TINY = re.compile(r"\|values?\| in \[.*(?:below|less than)")
_OPTIONS = {"log_to_console": False, "small_matrix_value": 1e-12, "large_matrix_value": np.inf}
_LIFT = 2.0**400  # HiGHS drops entries of 1e-12 and less. A power of two lifts them exactly.


@dataclass(frozen=True)
class Model:
    """Any LP: the best cost·x + constant, with low ≤ Ax ≤ high and lower ≤ x ≤ upper."""

    maximises: bool
    constant: float
    rows: list[str]
    low: Floats
    high: Floats
    columns: list[str]
    cost: Floats
    lower: Floats
    upper: Floats
    kinds: np.ndarray  # HiGHS's word for each column, such as "kInteger"
    row: Indices  # the entries of A
    column: Indices
    value: Floats

    def select(self, rows: np.ndarray, columns: np.ndarray) -> "Model":
        """Keep the rows and the columns that are flagged."""
        kept = rows[self.row] & columns[self.column]
        return replace(
            self,
            rows=list(compress(self.rows, rows)),
            low=self.low[rows],
            high=self.high[rows],
            columns=list(compress(self.columns, columns)),
            **{name: getattr(self, name)[columns] for name in ("cost", "lower", "upper", "kinds")},
            row=(np.cumsum(rows) - 1)[self.row[kept]],
            column=(np.cumsum(columns) - 1)[self.column[kept]],
            value=self.value[kept],
        )


def parse(text: str, origin: Origin) -> Model:
    """Parse an MPS file of any LP."""
    if not re.search(r"(?m)^ENDATA", text):
        raise origin.error("the MPS file has no ENDATA; is it cut short?", line_at(text, len(text)))
    maximises = _maximises(text, origin)
    text = _with_objective_first(_SENSE.sub("", text), origin)
    (highs, complaints), lift = _read_by_highs(text), 1.0
    if any(map(_TINY.search, complaints)):
        (highs, complaints), lift = _read_by_highs(_lifted(text)), _LIFT
    if any(map(_TINY.search, complaints)):
        raise origin.error("a coefficient is too small to read; scale its row up")
    if complaints:
        raise origin.error(f"not valid MPS: {complaints[0]}")
    if highs.getHessianNumNz():
        raise origin.error("the objective is quadratic")
    lp = highs.getLp()
    rows, columns, matrix = list(lp.row_names_), list(lp.col_names_), lp.a_matrix_
    if not len(matrix.value_) or (len(rows), len(columns)) != (lp.num_row_, lp.num_col_):
        raise origin.error("the LP has no entries, or repeats a name")
    return Model(
        maximises=maximises,
        constant=float(lp.offset_),
        rows=rows,
        low=np.array(lp.row_lower_),
        high=np.array(lp.row_upper_),
        columns=columns,
        cost=np.array(lp.col_cost_),
        lower=np.array(lp.col_lower_),
        upper=np.array(lp.col_upper_),
        kinds=np.array([kind.name for kind in lp.integrality_] or ["kContinuous"] * len(columns)),
        row=np.array(matrix.index_, np.int64),
        column=np.repeat(np.arange(len(columns)), np.diff(matrix.start_)),
        value=np.array(matrix.value_, float) / lift,
    )


def _read_by_highs(text: str) -> tuple[Any, list[str]]:
    """Return HiGHS and its complaints, as it passes over some faults with only a warning."""
    import highspy

    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:  # HiGHS reads only files, by their ending
        model, log = Path(folder, "model.mps"), Path(folder, "log")
        # Its reader of the fixed format can loop for ever on a blank line.
        model.write_bytes("\n".join([*filter(str.strip, text.split("\n")), ""]).encode())
        for option, value in (_OPTIONS | {"log_file": str(log)}).items():
            highs.setOptionValue(option, value)
        failed = highs.readModel(str(model)) == highspy.HighsStatus.kError
        said = log.read_text(errors="replace").replace(str(model), "the file")
    complaints = re.findall(r"(?:ERROR|WARNING): *+(?!.*fixed format)(.*)", said)
    return highs, complaints or ["HiGHS cannot read it"] * failed


def _maximises(text: str, origin: Origin) -> bool:
    """Say whether the LP maximises, by a section's word or else by a comment's."""
    comment = _SENSE_COMMENT.search(text)
    remarked = comment[comment.lastindex or 1].lower() if comment else None
    stated = set()
    for section in _SENSE.finditer(text):
        if not (word := re.fullmatch(r"(?i)(max|min)(imi[sz]e|imum|imi[sz]ation)?", section[1])):
            cause = f"OBJSENSE should be MAX or MIN, not {section[1]!r:.40}"
            raise origin.error(cause, line_at(text, section.start(1)))
        stated.add(word[1].lower())
    if len(stated) > 1:
        raise origin.error("OBJSENSE says both MAX and MIN")
    if comment and stated != {remarked}:
        verdict = "is overruled by OBJSENSE" if stated else "is taken as the objective's sense"
        origin.notice(f"the comment {comment[0]!r:.60} {verdict}", line_at(text, comment.start()))
    return (stated or {remarked}) == {"max"}


def _with_objective_first(text: str, origin: Origin) -> str:
    """Remove all free rows but the objective, as HiGHS takes the first."""
    named = _NAME.search(text)
    text = _NAME.sub("", text)
    head, columns, tail = text.partition("\nCOLUMNS")
    free = _FREE_ROW.findall(head + "\n")
    objective = named[1] if named else "".join(free[:1])
    if named and objective not in free:
        raise origin.error(f"OBJNAME names {objective!r:.40}, which is no row of type N")
    if not (others := [name for name in free if name != objective]):
        return text
    origin.notice(f"the objective is row {objective}; other free rows are not used: {others[:5]}")
    head = _FREE_ROW.sub("", head + "\n")
    head = re.sub(r"(?m)^ROWS[ \t]*$", lambda _: f"ROWS\n N  {objective}", head, count=1)
    body, bounds, rest = tail.partition("\nBOUNDS")
    unused = set(others)
    body = _with_entries(body, lambda row, number: "" if row in unused else number)
    return head.rstrip("\n") + columns + body + bounds + rest


def _lifted(text: str) -> str:
    """Multiply every entry of the matrix by `_LIFT`."""
    free = _FREE_ROW.findall(text.partition("\nCOLUMNS")[0] + "\n")

    def lifted(row: str, number: str) -> str:
        try:
            return number if row in free else repr(float(number.lower().replace("d", "e")) * _LIFT)
        except ValueError:  # a marker of integer columns
            return number

    section = r"(?ms)^COLUMNS.*?(?=^(?:RHS|RANGES|BOUNDS|ENDATA)\b)"
    return re.sub(section, lambda found: _with_entries(found[0], lifted), text, count=1)


def _with_entries(sections: str, change: Callable[[str, str], str]) -> str:
    """Rewrite each entry's number, given its row. An entry whose new number is "" is removed."""
    lines = []
    for line in sections.split("\n"):
        words = line.split() if line[:1].isspace() else []
        start = len(words) % 2  # the name of a column or of a set of right-hand sides
        entries = list(zip(words[start::2], words[start + 1 :: 2], strict=True))
        if (changed := [(row, change(row, number)) for row, number in entries]) != entries:
            kept = [word for entry in changed if entry[1] for word in entry]
            line = "    " + "  ".join(words[:start] + kept) if kept else ""
        lines.append(line)
    return "\n".join(lines)
