"""Emulations for people: on the terminal, and as sections of report.html."""

import json
from dataclasses import replace
from pathlib import Path

from launcher.model.emulation import (
    EMULATION_FILE,
    LIVE_FILE,
    Emulation,
    LiveEmulation,
    ProbeEmulation,
    TrafficEmulation,
)
from launcher.report.document import Section
from launcher.report.emulation import live, probes, traffic

KINDS: dict[str, type[Emulation]] = {
    "traffic": TrafficEmulation,
    "probes": ProbeEmulation,
    "live": LiveEmulation,
}


def section_of(emulation: Emulation) -> Section:
    """Make the section on an emulation of any kind."""
    if isinstance(emulation, LiveEmulation):
        return live.section(emulation)
    if isinstance(emulation, ProbeEmulation):
        return probes.section(emulation)
    assert isinstance(emulation, TrafficEmulation)
    return traffic.section(emulation)


def sections(folder: Path, rounds: int) -> list[Section]:
    """Make a section for each emulation in a run folder, whose result is of so many rounds."""
    files = (folder / name for name in (LIVE_FILE, EMULATION_FILE))
    return [_stored_section(file, rounds) for file in files if file.exists()]


def _stored_section(file: Path, rounds: int) -> Section:
    try:
        stored = json.loads(file.read_bytes())
        emulation = KINDS[stored.get("kind", "traffic")].model_validate(stored)
        found = section_of(emulation)
    except (OSError, ValueError, LookupError, AttributeError, TypeError, ArithmeticError):
        return Section("Emulation", [f"{file.name} is damaged, or is of a later release."])
    if emulation.rounds in (None, rounds):
        return found
    headline, *others = found.sentences
    outdated = f"It is of the answer after round {emulation.rounds:,}."
    return replace(found, sentences=[headline, outdated, *others])
