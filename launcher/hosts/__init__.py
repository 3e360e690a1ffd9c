"""Where agents run. The launchers differ only in how they start `python -m agent.host`."""

from launcher.hosts.local import Cluster
from launcher.hosts.manual import Manual
from launcher.hosts.namespaces import Namespaces
from launcher.hosts.slurm import Slurm
from launcher.hosts.ssh import Ssh
from launcher.model.settings import Config

__all__ = ["Cluster", "cluster_for"]

LAUNCHERS = {
    "local": Cluster,
    "ssh": Ssh,
    "slurm": Slurm,
    "manual": Manual,
    "namespaces": Namespaces,
}


def cluster_for(config: Config) -> Cluster:
    """Make the cluster of the config's launcher."""
    return LAUNCHERS[config.cluster.launcher](config.cluster)
