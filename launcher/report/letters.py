"""The picture of a run's letters: a lane for each router, and an arrow for each letter."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from launcher.display.formatting import counted, shorten
from launcher.jobs.correspondence import Correspondence, Passage, correspondence
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.model.charts import Axis, Chart, Mark, Stroke, Strokes
from launcher.model.errors import InputError
from launcher.model.settings import Config
from launcher.report import as_html, summary
from launcher.report.document import Conclusion, Document, Plot, Section

MOST_LETTERS, MOST_LANES, LONGEST_CONTENT = 1500, 24, 120
BEFORE, AFTER = 1, 5  # the rounds that are shown around a moment of interest
FREE_ROUNDS_A_BEAT = 4  # about so many, as each letter is a step there
LOST_AT = 0.6  # of its way, where a lost letter's cross is drawn

Span = tuple[int, int]  # the first round and the last

_KINDS = {
    "delivered": Strokes("delivered", "#8b97a8", "arrow", width=0.8),
    "late": Strokes("late", "#e69f00", "arrow"),
    "duplicated": Strokes("duplicated", "#0072b2", "arrow", width=2.6),
    "lost": Strokes("lost", "#c0182b", "cross"),
    "crashed": Strokes("crashed", "#1b2330", "plain", width=7),
}


def moments_of(config: Config) -> list[int]:
    """List the rounds in which a config's faults and events start, and its crashes end."""
    rounds = [max(1, fault.at_round) for fault in config.faults]
    rounds += [event.at_round for event in config.events if event.at_round]
    rounds += [f.last_round + 1 for f in config.faults if f.kind == "crash" and f.last_round]
    return sorted(rounds) or [1]


def spans_around(moments: Iterable[int], config: Config) -> list[Span]:
    """Choose the spans that show some rounds with what leads up to them and what follows."""
    scale = FREE_ROUNDS_A_BEAT if config.clock.mode == "free" else 1
    spans: list[Span] = []
    for moment in sorted(moments):
        first, last = max(1, moment - scale * BEFORE), moment + scale * AFTER
        if spans and first <= spans[-1][1] + 1 and last - spans[-1][0] <= 3 * scale * AFTER:
            first = spans.pop()[0]
        spans.append((first, last))
    return spans


def write_page(job: Job, folder: RunFolder, span: Span) -> Path:
    """Write the page of the letters in a span of rounds. The run need not have a result."""
    if not job.plan.mailboxes:
        raise InputError("this run sends no letters", folder.path)
    shown = section(job, folder, span, f"letters-{span[0]}-{span[1]}")
    if not shown.plots:
        raise InputError(f"no letter was sent in rounds {span[0]} to {span[1]}", folder.path)
    path, subject = folder.path / "letters.html", summary.subject(job.config, job.instance)
    headline = Conclusion([f"The letters from round {span[0]:,} on."])
    as_html.write_page(path, Document(subject, headline, sections=[shown]))
    return path


def section(job: Job, folder: RunFolder, span: Span, name: str = "letters") -> Section:
    """Make the section that shows the letters of a span, and says what it had to leave out."""
    found = correspondence(job, folder.journal(), *span, MOST_LETTERS)
    rounds = [round for round in found.starts if round >= span[0]]
    if not rounds:
        return Section()
    start, end = found.starts[rounds[0]], found.starts[rounds[-1]]
    outages = [outage for outage in found.outages if outage.start <= end and outage.end >= start]
    if not (found.passages or outages):
        return Section()
    lanes, left_out = _lanes(found, [outage.place for outage in outages])
    is_free = job.config.clock.mode == "free"
    step = job.config.clock.round_ms / 2 if is_free else 1.0  # that an unread letter is drawn over
    edge = max([end, *(passage.sent for passage in found.passages)]) + step
    strokes: dict[str, list[Stroke]] = {kind: [] for kind in _KINDS}
    for position, passage in enumerate(found.passages):
        if passage.sender in lanes and passage.recipient in lanes:
            kind, stroke = _stroke(passage, position in found.under_way, lanes, step, edge)
            strokes[kind].append(stroke)
    for place, since, until in outages:
        if place in lanes:
            ends = max(since, start), lanes[place], min(until, edge), lanes[place]
            strokes["crashed"].append(Stroke(*ends, f"{place} is down"))
    chart = Chart(
        f"Letters sent in rounds {rounds[0]:,} to {rounds[-1]:,}",
        Axis("milliseconds" if is_free else "round", whole=not is_free, tight=True),
        Axis("", names=list(lanes)),
        [],
        _marks(job.config, found, rounds),
        strokes=[_KINDS[kind]._replace(each=each) for kind, each in strokes.items() if each],
    )
    sentences = ["Point at a letter to read it."]
    if left_out:
        sentences.append(f"It leaves out {counted(left_out, 'router')} that met fewer faults.")
    if len(found.passages) > MOST_LETTERS and rounds[-1] < span[1]:
        sentences.append("It ends early, as more letters could not be told apart.")
    return Section("Letters", sentences, plots=[Plot(name, [chart], wide=True)])


def _lanes(found: Correspondence, crashed: list[str]) -> tuple[dict[str, int], int]:
    """Give a lane to the routers that met the most faults, and then to their correspondents."""
    hits: Counter[str] = Counter(dict.fromkeys(crashed, len(found.passages) + 1))
    for passage in found.passages:
        hits.update(dict.fromkeys((passage.sender, passage.recipient), int(passage.is_struck)))
    chosen = [name for name, count in hits.most_common(MOST_LANES // 2) if count]
    chosen = chosen or list(hits)[:1]
    recipients: dict[str, dict[str, None]] = {}
    for passage in found.passages:
        recipients.setdefault(passage.sender, {})[passage.recipient] = None
    for name in chosen:  # which grows, breadth first
        if len(chosen) < MOST_LANES:
            chosen += [other for other in recipients.get(name, ()) if other not in chosen]
    names = sorted(list(dict.fromkeys([*chosen, *hits]))[:MOST_LANES], reverse=True)
    return {name: lane for lane, name in enumerate(names)}, len(hits) - len(names)


def _stroke(
    passage: Passage, is_under_way: bool, lanes: dict[str, int], step: float, edge: float
) -> tuple[str, Stroke]:
    """Return what became of a letter, and its arrow. One that leaves the picture is cut off."""
    kind, part = "delivered", 1.0
    read = passage.read[0] if passage.read else passage.sent + step
    if not (passage.read or is_under_way):
        kind, part = "lost", LOST_AT
    elif passage.copies > 1:
        kind = "duplicated"
    elif passage.delay_ms:
        kind = "late"
    if read > edge:
        part = (edge - passage.sent) / (read - passage.sent)
    start, end = lanes[passage.sender], lanes[passage.recipient]
    fate = f"{passage.delay_ms:g} ms late" if kind == "late" else kind
    tip = f"Round {passage.round}, {passage.sender} → {passage.recipient}, {fate}: "
    tip += shorten(repr(passage.content), LONGEST_CONTENT)
    head = passage.sent + part * (read - passage.sent), start + part * (end - start)
    return kind, Stroke(passage.sent, start, *head, tip)


def _marks(config: Config, found: Correspondence, rounds: list[int]) -> list[Mark]:
    marks = []
    for event in config.events:
        if event.at_round is not None and event.at_round in rounds:
            time = found.starts[event.at_round]
            marks.append(Mark(f"{event.kind} {event.where}", time, time))
    return marks
