"""A run round by round, from its journal."""

from collections.abc import Iterator

from billboard.journal import Journal, Tally
from launcher.model.result import Recovery, relative_gap
from launcher.model.settings import Config


def rounds_of(journal: Journal) -> list[Tally]:
    """Where the run stood at the end of each round."""
    return list({tally.round: tally for _, tally in journal.records()}.values())


def csv_lines(rounds: list[Tally]) -> Iterator[bytes]:
    yield b"round,seconds,objective,bound,gap,messages,bytes\n"
    for tally in rounds:
        gap = None if tally.objective is None else relative_gap(tally.objective, tally.bound)
        figures = ("" if x is None else repr(x) for x in (tally.objective, tally.bound, gap))
        row = tally.round, f"{tally.seconds:.6f}", *figures, tally.messages, tally.bytes
        yield f"{','.join(map(str, row))}\n".encode()


def recoveries(
    config: Config, changes: list[int], settled: dict[int, int], rounds: list[Tally]
) -> list[Recovery]:
    """For the events at the rounds in `changes`, how long the run took to meet its target again."""
    ended = {tally.round: tally.seconds for tally in rounds}
    found = []
    for event in sorted(config.events, key=lambda event: event.at_round):
        if event.at_round in changes:
            met, before = settled.get(changes.index(event.at_round) + 1), event.at_round - 1
            found.append(
                Recovery(
                    **event.model_dump(include={"kind", "source", "target", "at_round"}),
                    rounds=None if met is None else met - before,
                    seconds=None if met is None else ended[met] - ended[before],
                )
            )
    return found
