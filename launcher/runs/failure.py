"""The record of why a run failed, so that its replay cannot pass for that of a sound one."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from launcher.jobs.folder import RunFolder, write_atomically
from launcher.model.errors import Rejected, RunError

FILE = "failure.json"


@contextmanager
def recording_failure(folder: RunFolder) -> Iterator[None]:
    """Write down why the run fails, if it does."""
    (folder.path / FILE).unlink(missing_ok=True)
    try:
        yield
    except (RunError, Rejected) as error:
        record_failure(folder, str(error))
        raise


def record_failure(folder: RunFolder, cause: str) -> None:
    """Write down why the run has failed."""
    with suppress(OSError):  # a full disk may be the failure
        write_atomically(folder.path / FILE, [json.dumps({"format": 1, "error": cause}).encode()])


def failure_of(folder: RunFolder) -> str | None:
    """Say why the run failed, if it is known to have. The first release kept no record."""
    if (folder.path / FILE).exists():
        with suppress(ValueError, LookupError, TypeError):
            return str(json.loads((folder.path / FILE).read_bytes())["error"])
        return f"{FILE} is damaged, so the cause is unknown"
    if (folder.path / "rejected.json").exists() and not folder.result.exists():
        return "the answer failed its check"
    return None
