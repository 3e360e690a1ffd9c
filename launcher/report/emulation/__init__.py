"""Emulations for people: on the terminal, and as sections of report.html."""

import json
from pathlib import Path
from typing import Any

from launcher.model.emulation import (
    EMULATION_FILE,
    LIVE_FILE,
    Emulation,
    LiveEmulation,
    ProbeEmulation,
    TrafficEmulation,
)
from launcher.report.charts import draw_all
from launcher.report.emulation import live, probes, traffic
from launcher.report.emulation.account import Account

KINDS: dict[str, type[Emulation]] = {
    "traffic": TrafficEmulation,
    "probes": ProbeEmulation,
    "live": LiveEmulation,
}


def account_of(emulation: Emulation) -> Account:
    if isinstance(emulation, LiveEmulation):
        return live.account(emulation)
    if isinstance(emulation, ProbeEmulation):
        return probes.account(emulation)
    assert isinstance(emulation, TrafficEmulation)
    return traffic.account(emulation)


def sections(folder: Path, rounds: int) -> list[dict[str, Any]]:
    """A section for each emulation in a run folder, whose result is of so many rounds."""
    files = (folder / name for name in (LIVE_FILE, EMULATION_FILE))
    accounts = [_stored_account(file, rounds) for file in files if file.exists()]
    return [found._asdict() | {"plots": draw_all(dict(found.charts))} for found in accounts]


def _stored_account(file: Path, rounds: int) -> Account:
    try:
        stored = json.loads(file.read_bytes())
        emulation = KINDS[stored.get("kind", "traffic")].model_validate(stored)
        found = account_of(emulation)
    except (OSError, ValueError, LookupError, AttributeError, TypeError, ArithmeticError):
        return Account("Emulation", [f"{file.name} is damaged, or is of a later release."], [])
    if emulation.rounds not in (None, rounds):
        found.sentences.insert(1, f"It is of the answer after round {emulation.rounds:,}.")
    return found
