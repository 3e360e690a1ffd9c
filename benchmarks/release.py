"""The whole command with two processes, against that of the first release."""

from statistics import median

from benchmarks.harness import Live, first_release, repetita, show

NETWORKS = ("Cogentco", "rf1239")
REPEATS = 5


def main() -> None:
    released = first_release()
    for name in NETWORKS:
        words = "--network", repetita(name), "--processes", 2
        commands = [
            (words, released),
            (words, None),
            ((*words, "--set=output.flows=compact"), None),
        ]
        turns = [  # so that a busy spell slows them all
            [Live(*arguments, source=source).finish().seconds for arguments, source in commands]
            for _ in range(REPEATS)
        ]
        then, now, compact = map(median, zip(*turns, strict=True))
        show(f"{name}: {now:.2f} s; first release {then:.2f} s; ratio", now / then, at_most=0.6)
        show(f"  with compact output {compact:.2f} s; ratio", compact / then)
