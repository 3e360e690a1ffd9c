"""One `srun` step for each host, in the launcher's allocation or in one that it asks for."""

import logging
import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from launcher.hosts.lease import lease
from launcher.hosts.local import SHELL, find_tool
from launcher.hosts.remote import Remote
from launcher.model.errors import RunError
from launcher.model.settings import ClusterSettings

log = logging.getLogger("billboard")

# One task that may use the whole of its node, and does not wait for other steps.
STEP = ["--nodes=1", "--ntasks=1", "--ntasks-per-node=1", "--overlap", "--whole", "--cpu-bind=none"]
# The launcher's environment, which srun would keep from the hosts under `sbatch --export=NONE`.
EXPORT = "--export=ALL"
# The starts of the user's options, and those of ours that srun refuses beside each.
_CLASHES = {"--exclus": {"--overlap", "--whole"}, "--exa": {"--whole"}}
# Options with which the user says how much of a node to take.
_SHARE = re.compile(r"-[cnsO]|--(cpus-per|ntasks|mincpus|exclusive|oversubscribe|overcommit)")


def _tool(name: str) -> str:
    return find_tool(name, "slurm-client")


def _show(text: str) -> None:
    log.info("%s", text, extra={"shown": True})


class Slurm(Remote):
    """A host may take any time to start, as a Prolog may. Slurm has its own limits for that."""

    def __init__(self, settings: ClusterSettings) -> None:
        self._job = os.environ.get("SLURM_JOB_ID")
        self._step_options = settings.slurm_options if self._job else []
        self._named = bool(settings.hosts or self._job)
        super().__init__(settings)

    def unnamed_hosts(self) -> list[str]:
        if self._job is None:
            return [f"n{number}" for number in range(1, (self.settings.nodes or 1) + 1)]
        listed = subprocess.run(
            [_tool("scontrol"), "show", "hostnames"], capture_output=True, text=True
        )
        if not listed.stdout.split():
            raise RunError(
                f"cannot list the nodes of Slurm job {self._job}: {listed.stderr.strip()}"
            )
        return listed.stdout.split()[: self.settings.nodes]

    def real_name(self, host: str, reported: str) -> str:
        return host if self._named else reported

    @contextmanager
    def opened(self, folder: Path) -> Iterator[None]:
        if self._job is not None:
            yield
            return
        nodes = [f"--nodes={len(self.hosts)}"]
        nodes += [f"--nodelist={','.join(self.hosts)}"] if self._named else []
        if not any(map(_SHARE.match, self.settings.slurm_options)):
            nodes.append("--exclusive")  # a cluster that deals out cores would give one a node
        options = ["--job-name=billboard", "--no-kill", *nodes, *self.settings.slurm_options]
        _show(f"asking Slurm for {len(self.hosts)} nodes; Ctrl-C withdraws the request")
        salloc = [_tool("salloc"), *options]
        with lease(salloc, "$SLURM_JOB_ID", "Slurm gave no allocation", _show) as self._job:
            yield

    def host_command(self, host: str) -> list[str]:
        node = f"--nodelist={host}" if self._named else f"--relative={self.hosts.index(host)}"
        ours = [option for option in STEP if not self._clashes(option)]
        step = [f"--jobid={self._job}", node, *ours, EXPORT, "--chdir=/", "--job-name=billboard"]
        python = self.settings.python
        if python and "/" in python and os.access(python, os.X_OK):
            python = str(Path(python).absolute())  # a cluster's machines share their folders
        script = self.host_script(python)
        return [_tool("srun"), *step, *self._step_options, "--", SHELL, "-c", script]

    def _clashes(self, ours: str) -> bool:
        starts = tuple(start for start, refused in _CLASHES.items() if ours in refused)
        return any(option.startswith(starts) for option in self._step_options)

    def was_turned_away(self, last_words: str) -> bool:
        """Say whether the host was turned away, as by a busy controller, or a Prolog that outlasts
        the patience of `srun` itself."""
        return "Socket timed out" in last_words
