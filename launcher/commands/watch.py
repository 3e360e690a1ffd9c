"""`billboard watch`, and the flag with which a run starts it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import TimeoutExpired

import click

from launcher.display.terminal import tell
from launcher.engines import prestart
from launcher.model.python import python_module

EXIT_SECONDS = 3.0

watch_option = click.option(
    "--watch", is_flag=True, help="Show the run in the browser, as `billboard watch` does."
)


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="P",
    help="The port on 127.0.0.1; by default any free one.",
)
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
def watch(run_dir: Path, port: int, no_browser: bool) -> None:
    """Show a run in the browser, while it goes or after it has ended, until Ctrl-C.

    The first line of output is the page's address. Whoever has it can inject faults into the run.

    \b
    Examples:
      billboard watch runs/first
      ssh -t -L 8800:localhost:8800 HOST billboard watch runs/first --port 8800 --no-browser
    """
    from launcher.watch.process import serve

    serve(run_dir, port, opens_browser=not no_browser)


@contextmanager
def watching(run_dir: Path) -> Iterator[None]:
    """Serve a run's page from a process that ends with its input, and so with this one."""
    server = prestart.start([*python_module("launcher.watch.process"), str(run_dir.absolute())])
    assert server.stdin and server.stdout and server.stderr
    with server:
        try:
            if address := server.stdout.readline().decode().strip():
                tell(f"watch it at {address}")  # and not in the log, which others may read
            else:
                cause = server.stderr.read().decode(errors="replace").strip().rpartition("\n")[2]
                tell(f"warning: the run goes on without its page: {cause}")
            yield
        finally:
            try:
                server.stdin.close()
                with suppress(TimeoutExpired):
                    server.wait(EXIT_SECONDS)
            finally:
                server.kill()
