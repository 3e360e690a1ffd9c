"""`billboard inject`."""

import time
from pathlib import Path

import click

from launcher.display.terminal import say
from launcher.engines import inbox
from launcher.model.errors import InputError

START_SECONDS = 3.0  # for a run that has only just made its folder


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
@click.argument("kind")
@click.argument("keys", nargs=-1, metavar="[KEY=VALUE]...")
def inject(run_dir: Path, kind: str, keys: tuple[str, ...]) -> None:
    """Give a run that is going on a fault or an event, in its next round.

    KIND and the keys are those of [[faults]] and [[events]] in a config. `heal` ends the faults
    that would go on, and `end` ends a run that stays. Exit status 2 if the run refuses.

    \b
    Examples:
      billboard inject runs/first link-down source=Denver target=Houston
      billboard inject runs/first kill target=commodity/7 restart_after_ms=2000
      billboard inject runs/first drop probability=0.2
      billboard inject runs/first heal
      billboard inject runs/first end
    """
    if not (run_dir / "config.toml").is_file():
        raise InputError("not a run folder: it has no config.toml", run_dir)
    if (run_dir / "changes.bin").exists():
        raise InputError("this is a study, and only a single run takes injections", run_dir)
    give_up = time.monotonic() + START_SECONDS
    while True:
        try:
            say(inbox.inject(run_dir, [kind, *keys]))
            return
        except inbox.NotRunning:
            if (run_dir / "journal.bin").exists() or time.monotonic() > give_up:
                raise
            time.sleep(0.1)
