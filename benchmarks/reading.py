"""Reading a million demands against release 0.2, and refusing what is past the limits."""

import gzip
import json
import random
import resource
import subprocess
import sys
import zipfile
from collections.abc import Iterable
from pathlib import Path

from benchmarks import harness
from benchmarks.harness import RELEASE_0_2, show

NODES = 1100

# In a process of its own, less what the imports alone cost.
READ = """
import json, sys, time
import scipy.sparse.csgraph
from launcher.formats import read_instance
from launcher.model.settings import NetworkSettings
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
settings = NetworkSettings(source=sys.argv[1], demands=sys.argv[2])
before, began = peak(), time.process_time()
read_instance(settings)
print(json.dumps([time.process_time() - began, peak() - before]))
"""

PAST_THE_LIMITS = {
    "600 MiB": ("", " " * 99 + "\n", 6_300_000),
    "links in a table": ("source,target\n", "a,b\n", 6_000_000),
    "links in a list": ("", "a b 1\n", 20_000_000),
    "links in GraphML": ("<graphml><graph>", '<edge source="a" target="b"/>\n', 6_000_000),
    "links in GML": ("graph [\n", "edge [ source 0 target 1 ]\n", 6_000_000),
    "links in JSON": ('{"nodes":[0,1],"edges":[', '{"source":0,"target":1},\n', 6_000_000),
    "links in SNDlib": ("NODES (\n)\nLINKS (\n", "L ( a b ) 1 0 0 0 ( )\n", 6_000_000),
    "nodes in a table": ("source,target\n", "hub,n{}\n", 1_100_000),
    "nodes in a list": ("", "hub n{}\n", 1_100_000),
    "nodes in GraphML": ("<graphml><graph>", '<node id="a"/>\n', 1_100_000),
    "demands in a table": ("source,target,demand\n", "r0c0,r0c1,1\n", 11_000_000),
    "demands in a matrix": ("", "1 ", 11_000_000),
    "demands in JSON": ("[", '["r0c0","r0c1",1],', 11_000_000),
}


def write(name: str, heading: str, rows: list[str]) -> Path:
    path = harness.scratch / name
    path.write_text("\n".join([heading, *rows]))
    return path


def packed(start: str, row: str, count: int, end: str = "") -> Path:
    """A gzipped file of so many rows. A {} in the row stands for the row's number."""
    path, each = harness.scratch / "past.gz", 100_000
    same = gzip.compress(row.encode() * each, 1)
    with path.open("wb") as file:
        file.write(gzip.compress(start.encode()))
        for first in range(0, count, each):
            rows = (row.replace("{}", str(number)) for number in range(first, first + each))
            file.write(gzip.compress("".join(rows).encode(), 1) if "{}" in row else same)
        file.write(gzip.compress(end.encode()))
    return path


def workbook(rows: Iterable[Iterable[object]]) -> Path:
    """Its sheet is written as plain XML, as openpyxl would take minutes."""
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    empty, path = harness.scratch / "empty.xlsx", harness.scratch / "past.xlsx"
    Workbook().save(empty)
    letters, name = list(map(get_column_letter, range(1, 4000))), "xl/worksheets/sheet1.xml"
    with zipfile.ZipFile(empty) as parts, zipfile.ZipFile(path, "w", zipfile.ZIP_STORED) as book:
        for part in set(parts.namelist()) - {name}:
            book.writestr(part, parts.read(part))
        with book.open(name, "w") as sheet:
            sheet.write(b"<worksheet><sheetData>")
            for line, row in enumerate(rows, 1):
                cells = "".join(
                    f'<c r="{letter}{line}" t="str"><v>{cell}</v></c>'
                    for letter, cell in zip(letters, row, strict=False)
                )
                sheet.write(f"<row>{cells}</row>".encode())
            sheet.write(b"</sheetData></worksheet>")
    return path


def refusal_seconds(*arguments: object) -> float:
    """The processor time in which `inspect` refuses an input, within 2 GiB of memory."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        [sys.executable, "-m", "launcher", "inspect", *map(str, arguments)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)),
        capture_output=True,
        text=True,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode != 2 or "the limit" not in done.stderr:
        print(done.stderr[-300:])
        return float("inf")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def refusals() -> None:
    for name, content in PAST_THE_LIMITS.items():
        path = packed(*content)
        arguments = ["torus", "--demands", path] if "demands" in name else [path]
        show(f"seconds to refuse {name}", refusal_seconds(*arguments), at_most=10)
    path = workbook([("source", "target"), *((f"a{n}", f"b{n}") for n in range(1_000_000))])
    show("seconds to refuse nodes in a workbook", refusal_seconds(path), at_most=10)
    seconds = refusal_seconds("torus", "--demands", workbook([[1] * 3200] * 3200))
    show("seconds to refuse demands in a workbook", seconds, at_most=10)


def demand(number: int, draw: random.Random) -> str:
    """Write a row of demands, whose pair is that of no other."""
    return f"n{number % NODES},n{(number + 1 + number // NODES) % NODES},{draw.uniform(1, 99):.2f}"


def cost(links: Path, demands: Path, release: Path | None = None) -> list[float]:
    """Measure the processor seconds and the MiB of one reading, here or in a release's folder."""
    command = [sys.executable, "-c", READ, links, demands]
    return json.loads(subprocess.check_output(command, cwd=release))


def main() -> None:
    refusals()
    links = write(
        "ring.csv", "source,target,capacity", [f"n{n},n{(n + 1) % NODES},1" for n in range(NODES)]
    )
    draw = random.Random(0)
    few, many = (
        write(f"{count}.csv", "source,target,demand", [demand(n, draw) for n in range(count)])
        for count in (100_000, 1_000_000)
    )
    turns = [  # so that a busy spell slows them all
        [cost(links, few), cost(links, many), cost(links, many, harness.release(RELEASE_0_2))]
        for _ in range(3)
    ]
    tenth, now, then = map(min, zip(*turns, strict=True))
    for at, (what, unit) in enumerate([("time", "s"), ("memory", "MiB")]):
        figures = f"{what}: {now[at]:.2f} {unit}"
        show(f"{figures} over {tenth[at]:.2f} for a tenth", now[at] / tenth[at], at_most=12)
        show(f"{figures} over {then[at]:.2f} in release 0.2", now[at] / then[at], at_most=1)
