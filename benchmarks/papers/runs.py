"""One run on the sim engine, of which only the result is kept."""

import tempfile
from typing import Any

import launcher


def simulate(config: dict[str, Any], **arguments: Any) -> launcher.Result:
    with tempfile.TemporaryDirectory() as out:
        return launcher.run(config, engine="sim", processes=1, quiet=True, out=out, **arguments)
