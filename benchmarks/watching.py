"""What an open page costs a run, how soon it shows a round, and the server's memory."""

import json
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median, quantiles
from typing import Any
from urllib.request import ProxyHandler, build_opener

import psutil

from benchmarks.harness import Live, config_file, keep_going, repetita, show
from benchmarks.meters import MIB, cpu_seconds
from billboard.journal import Journal
from launcher.model.python import python_module

REPEATS, STRETCH_SECONDS = 3, 6.0
LONG_RUN = 20_000

# It notes when each round has been painted.
_NOTE_ROUNDS = """() => {
  window.painted = [];
  new MutationObserver(() => {
    const round = +document.body.dataset.round;
    requestAnimationFrame(() => painted.push([round, Date.now() / 1000]));
  }).observe(document.body, { attributes: true });
}"""


@contextmanager
def server_of(run_dir: Path) -> Iterator[tuple[psutil.Process, str]]:
    command = [*python_module("launcher"), "watch", str(run_dir), "--no-browser"]
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server, server.stdout.readline().strip()
        finally:
            server.terminate()


def fetch_frame(address: str, query: str = "") -> bytes:
    with build_opener(ProxyHandler({})).open(address.replace("/?", "/frame?") + query) as reply:
        return reply.read()


def stretch(journal: Journal) -> dict[int, float]:
    """Follow a run for a while, and return when each round first came into its journal."""
    list(journal.new_records())
    came: dict[int, float] = {}
    end = time.time() + STRETCH_SECONDS
    while time.time() < end:
        for _, tally in journal.new_records():
            came.setdefault(tally.round, time.time())
        time.sleep(0.01)
    return dict(list(came.items())[1:])  # the first may have begun earlier


def round_seconds(came: dict[int, float]) -> float:
    return (came[max(came)] - came[min(came)]) / (max(came) - min(came))


def with_a_page(browser: Any) -> None:
    network = {"source": "topohub:sndlib/germany50", "default_capacity": 1000}
    config = {"network": network, "events": keep_going("Aachen", "Koeln", 100_000)}
    live = Live(config_file(config | {"processes": "each"}))
    live.reach_tick(10)
    journal, ratios, delays, parts = Journal(live.out / "journal.bin"), [], [], []
    with server_of(live.out) as (server, address):
        for _ in range(REPEATS):
            alone = round_seconds(stretch(journal))
            page = browser.new_page(viewport={"width": 1400, "height": 980})
            page.goto(address)
            page.locator(".badge").wait_for()
            page.wait_for_timeout(1000)  # until it has been laid out
            page.evaluate(_NOTE_ROUNDS)
            family = psutil.Process().children(recursive=True)
            chromium = [each for each in family if "chrom" in each.name()]
            everyone = [server], chromium, live.titled("billboard ")
            groups = [[each.pid for each in some] for some in everyone]
            before = list(map(cpu_seconds, groups))
            came = stretch(journal)
            spent = [cpu_seconds(pids) - start for pids, start in zip(groups, before, strict=True)]
            page.wait_for_timeout(1000)
            painted = page.evaluate("painted")
            page.close()
            ratios.append(round_seconds(came) / alone)
            parts.append(spent)
            delays += [min(at for shown, at in painted if shown >= r) - came[r] for r in came]
    assert live.finish(interrupt=True).result["processes"] == 838
    show("838 agent processes: a round with a page open, over one without", median(ratios), 1.1)
    serving, browsing, running = (
        1000 * median(cpu) / STRETCH_SECONDS for cpu in zip(*parts, strict=True)
    )
    show("  CPU in each second: the run, ms", running)
    show("  the server, ms", serving)
    show("  the browser, which draws with no graphics card, ms", browsing)
    show("  from the journal to the screen: median, s", median(delays))
    show("  from the journal to the screen: 95th percentile, s", quantiles(delays, n=20)[-1])
    show("  from the journal to the screen: longest, s", max(delays), 0.5)


def memory() -> None:
    config = {
        "engine": "sim",
        "processes": 1,
        "network": {"source": "topohub:sndlib/abilene", "default_capacity": 750_000},
        "clock": {"pace_ms": 1},
        "events": keep_going("ATLAng", "HSTNng", LONG_RUN),
    }
    live, sizes = Live(config_file(config)), {}
    live.reach_tick(2)
    with server_of(live.out) as (server, address):
        while (round := json.loads(fetch_frame(address))["round"]) < LONG_RUN:
            fetch_frame(address, f"&round={round // 2}")
            sizes[round] = server.memory_info().rss / MIB
            time.sleep(0.2)
    live.finish()
    early = next(size for round, size in sizes.items() if round >= LONG_RUN / 10)
    show(f"the server's memory at round {LONG_RUN // 10:,}, MiB", early)
    show(f"  at round {LONG_RUN:,}, over that", sizes[max(sizes)] / early, 1.05)


def large_map() -> None:
    run = Live("--network", repetita("Cogentco"), "--engine", "sim", "--processes", 1).finish()
    with server_of(run.out) as (server, address):
        fetch_frame(address)
        before, rounds = cpu_seconds([server.pid]), range(1, run.result["rounds"] + 1)
        sizes = [len(fetch_frame(address, f"&round={round}")) for round in rounds]
        spent = cpu_seconds([server.pid]) - before
    show(
        "Cogentco: the server's CPU for a frame with its plots, ms", 1000 * spent / len(rounds), 50
    )
    show("  a frame, kB", max(sizes) / 1000)


def main() -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        with_a_page(driver.chromium.launch(executable_path=chromium))
    memory()
    large_map()
