"""A process that holds a resource until its input ends, so no longer than the launcher lives."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from launcher.model.errors import RunError

RELEASE_SECONDS = 3.0


@contextmanager
def lease(command: list[str], greeting: str, failure: str) -> Iterator[str]:
    """Run a shell under `command`. Yields the expansion of `greeting` once that shell runs."""
    shell = ["sh", "-c", f'echo "ready {greeting}"; exec cat']
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            [*command, *shell],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            start_new_session=True,
        ) as process,
    ):
        assert process.stdin and process.stdout
        try:
            line = next((line for line in process.stdout if line.startswith("ready ")), None)
            if line is None:
                errors.seek(0)
                raise RunError(f"{failure}: {errors.read().decode(errors='replace').strip()}")
            yield line.removeprefix("ready ").strip()
        finally:
            process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(RELEASE_SECONDS)
            process.terminate()
