"""MPS files. HiGHS parses them, once we have settled the objective, where dialects differ."""

import re
import tempfile
from pathlib import Path
from typing import Any

from launcher.formats.raw import Origin
from launcher.formats.text import line_at

SIGN = re.compile(r"(?m)^ROWS[ \t]*$")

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
_OPTIONS = {
    "log_to_console": False,
    "small_matrix_value": 1e-12,  # the least that it allows
    "large_matrix_value": 1e30,
}


def parse(text: str, origin: Origin) -> Any:
    """The file as an LP of HiGHS."""
    import highspy

    if not re.search(r"(?m)^ENDATA", text):
        raise origin.error("the MPS file has no ENDATA; is it cut short?", line_at(text, len(text)))
    maximises = _maximises(text, origin)
    text = _with_objective_first(_SENSE.sub("", text), origin)
    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:  # HiGHS reads only files, by their ending
        model, log = Path(folder, "model.mps"), Path(folder, "log")
        model.write_bytes(text.encode())
        for option, value in (_OPTIONS | {"log_file": str(log)}).items():
            highs.setOptionValue(option, value)
        status = highs.readModel(str(model))
        # It passes over some faults with only a warning, and would solve another problem.
        complaints = re.findall(r"(?:ERROR|WARNING): *(.*)", log.read_text(errors="replace"))
    complaints = [complaint for complaint in complaints if "fixed format" not in complaint]
    if tiny := re.search(r"\|value\| in \[(\S+),.*(?:below|less than)", "\n".join(complaints)):
        raise origin.error(f"the coefficient {tiny[1]} is too small to read; scale its row up")
    if status == highspy.HighsStatus.kError or complaints:
        raise origin.error(f"not valid MPS: {(complaints or ['HiGHS cannot read it'])[0]}")
    if highs.getHessianNumNz():
        raise origin.error("the objective is quadratic")
    senses = highspy.ObjSense
    highs.changeObjectiveSense(senses.kMaximize if maximises else senses.kMinimize)
    return highs.getLp()


def _maximises(text: str, origin: Origin) -> bool:
    """A section's word counts before a comment's."""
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
    """HiGHS takes the first free row as the objective. It need not see the others."""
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
    head = SIGN.sub(lambda _: f"ROWS\n N  {objective}", _FREE_ROW.sub("", head + "\n"), count=1)
    return head.rstrip("\n") + columns + _without_rows(tail, set(others))


def _without_rows(sections: str, names: set[str]) -> str:
    """Without the entries of these rows in COLUMNS, RHS and RANGES."""
    body, bounds, rest = sections.partition("\nBOUNDS")
    lines = []
    for line in body.split("\n"):
        words = line.split()
        start = len(words) % 2  # the name of a column or of a set of right-hand sides
        if line[:1].isspace() and names.intersection(words[start::2]):
            pairs = zip(words[start::2], words[start + 1 :: 2], strict=True)
            kept = [word for pair in pairs if pair[0] not in names for word in pair]
            line = "    " + "  ".join(words[:start] + kept) if kept else ""
        lines.append(line)
    return "\n".join(lines) + bounds + rest
